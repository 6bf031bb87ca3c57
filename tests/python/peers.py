"""The other side of a Python client under test."""

import contextlib
import json
from types import SimpleNamespace

from conform.raw import PATIENCE
from support import listening, table


@contextlib.contextmanager
def built_in(hybridge, folder, half, model, *flags, **options):
    """A half of a model, listening. After the block, it has its `code`, `errors` and results."""
    if isinstance(model, str):
        (folder / "model.toml").write_text(model)
        model = folder / "model.toml"
    out = folder / "out"
    with listening(hybridge, half, model, "--out", out, *flags, **options) as (process, address):
        peer = SimpleNamespace(address=address, process=process, out=out)
        yield peer
        peer.errors = process.communicate(timeout=PATIENCE)[1]
        peer.code = process.returncode
    if (out / "summary.json").exists():
        peer.summary = json.loads((out / "summary.json").read_text())
        peer.rows, peer.events = table(out / "signals.csv"), table(out / "events.csv")


def tags(peer, name):
    """The exact time and the microstep of each occurrence of an event."""
    return [(event["time"], int(event["microstep"])) for event in peer.events if event["event"] == name]
