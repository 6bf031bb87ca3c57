"""Seeds each target's corpus from the repository's own models, and from short runs of them."""

import re
import struct
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from xml.etree import ElementTree

ROOT = Path(__file__).resolve().parent.parent
FILE_HEAD = 12
FRAME_HEAD = 12
# Short runs, so that a mutation is likely to hit something that matters.
JOURNAL_BYTES = 4096


def save(target: str, seeds: Iterable[bytes]) -> None:
    folder = ROOT / "fuzz/corpus" / target
    folder.mkdir(parents=True, exist_ok=True)
    for index, seed in enumerate(sorted(set(seeds))):
        (folder / f"seed-{index}").write_bytes(seed)


def uppaal() -> Iterator[bytes]:
    for folder in (ROOT / "verification", ROOT / "crates/verify/tests/models"):
        for path in folder.glob("*.q"):
            yield from path.read_bytes().split(b"\n\n")
        for path in folder.glob("*.xml"):
            yield path.read_bytes()
            for text in ElementTree.parse(path).getroot().itertext():
                yield from text.strip().encode().split(b"\n\n")


def expressions() -> Iterator[bytes]:
    for path in [*ROOT.glob("examples/*/*.toml"), *ROOT.glob("tests/cases/*/*.toml")]:
        yield path.read_bytes()
        yield from re.findall(rb'"([^"\n]+)"', path.read_bytes())


def tables() -> Iterator[bytes]:
    for path in (ROOT / "tests/cases/tables").iterdir():
        if path.suffix not in (".toml", ".json"):
            yield path.read_bytes()


def systems() -> Iterator[bytes]:
    for path in (ROOT / "fuzz/seeds").glob("*.ss[dvm]"):
        yield path.read_bytes()


def journals(hybridge: str) -> Iterator[bytes]:
    for path in ROOT.glob("tests/cases/*/*.toml"):
        for sync in ("canonical", "optimistic"):
            with tempfile.TemporaryDirectory() as out:
                command = [hybridge, "run", str(path), "--sync", sync, "--out", out]
                subprocess.run(command, capture_output=True, check=False)
                yield from (journal.read_bytes()[:JOURNAL_BYTES] for journal in Path(out).glob("*.journal"))


def entries(journal: bytes) -> bytes:
    """The content of every frame after the first."""
    frames, start = [], FILE_HEAD
    while start + FRAME_HEAD <= len(journal):
        (length,) = struct.unpack_from("<I", journal, start)
        frames.append(journal[start + FRAME_HEAD :][:length])
        start += FRAME_HEAD + length
    return b"".join(frames[1:])


def in_one_frame(journal: bytes) -> bytes:
    """The journal as the target reseals it: its first frame, and then all its entries."""
    (length,) = struct.unpack_from("<I", journal, FILE_HEAD)
    return journal[: FILE_HEAD + 2 * FRAME_HEAD + length] + entries(journal)


if __name__ == "__main__":
    recorded = list(journals(sys.argv[1]))
    save("uppaal", uppaal())
    save("expressions", expressions())
    save("tables", tables())
    save("ssp", systems())
    save("journal", [*recorded, *map(in_one_frame, recorded)])
    save("shm_frames", (b"\x3f" + entries(journal) for journal in recorded))
