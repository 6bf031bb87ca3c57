import pytest
from compatibility.releases import RELEASES, build_release, unpack


@pytest.fixture(scope="session", params=RELEASES)
def commit(request):
    """Each release in turn."""
    return request.param


@pytest.fixture(scope="session")
def release(commit, tmp_path_factory):
    """The files of each release in turn."""
    return unpack(commit, tmp_path_factory.mktemp("release"))


@pytest.fixture(scope="session")
def first_release(tmp_path_factory):
    """The files of the first release. Since they never change, tests break copies of them to try a guard."""
    return unpack(RELEASES[0], tmp_path_factory.mktemp("first-release"))


@pytest.fixture(scope="session")
def released_binary(commit, tmp_path_factory):
    """The command of each release in turn."""
    folder = tmp_path_factory.mktemp("released-binary")
    # With an example, the dependencies get the features that `cargo test` has already compiled them with.
    return build_release(commit, folder, "build", "--bins", "--examples") / "debug/hybridge"
