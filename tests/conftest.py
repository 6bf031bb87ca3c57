import os
from pathlib import Path

import pytest
from support import ROOT


@pytest.fixture(scope="session")
def hybridge():
    """The binary under test."""
    return Path(os.environ.setdefault("HYBRIDGE", str(ROOT / "target/release/hybridge"))).resolve()


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """In CI, a test that would be skipped fails."""
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome = "failed"
    return report
