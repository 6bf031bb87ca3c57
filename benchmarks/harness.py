"""Timing whole processes, building the peers, and printing the table."""

import csv
import json
import os
import signal
import statistics
import subprocess
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

HERE = Path(__file__).resolve().parent
Command = Sequence[str | Path | int | float]
# No single run should come near this many seconds.
PATIENCE = 1200


def execute(command: Command) -> str:
    """Runs a command in a process group of its own, which does not outlive the call."""
    with subprocess.Popen(
        [str(part) for part in command], stdout=subprocess.PIPE, text=True, start_new_session=True
    ) as process:
        try:
            output, _ = process.communicate(timeout=PATIENCE)
        except BaseException:
            os.killpg(process.pid, signal.SIGKILL)
            raise
    if process.returncode != 0:
        raise SystemExit(f"{command} ended with {process.returncode}")
    return output


def timed(command: Command, repeats: int = 5) -> tuple[float, str]:
    """The median wall time from start to exit, and the output."""
    times, output = [], ""
    for _ in range(repeats):
        began = time.perf_counter()
        output = execute(command)
        times.append(time.perf_counter() - began)
    return statistics.median(times), output


def pinned(command: Command) -> Command:
    return ["taskset", "-c", min(os.sched_getaffinity(0)), *command]


def agree(what: str, found: float, expected: float, tolerance: float = 1e-6) -> None:
    if not abs(found - expected) <= tolerance * max(1, abs(expected)):
        raise SystemExit(f"{what} gives {found}, where {expected} is expected")


def report(work: str, figures: str, ratio: float | None = None, target: str = "") -> None:
    """Prints a row of the table. A target is written as `>= 8` or `<= 3`."""
    verdict = ""
    if ratio is not None:
        verdict = f"{ratio:,.0f}×" if ratio >= 100 else f"{ratio:.3g}×"
    if ratio is not None and target:
        bound = float(target[2:])
        is_met = ratio >= bound if target.startswith(">") else ratio <= bound
        verdict += f" (target {target}: {'met' if is_met else 'MISSED'})"
    print(f"| {work} | {figures} | {verdict} |", flush=True)


@dataclass
class Bench:
    """Cargo's target folder, and a scratch folder."""

    target: Path
    scratch: Path

    def compile(self, source: str, *flags: str | Path) -> Path:
        program = self.scratch / Path(source).stem
        compiler = "gcc" if source.endswith(".c") else "g++"
        warnings = ["-Wall", "-Wextra", "-Werror"]
        execute([compiler, "-O3", *warnings, HERE / "peers" / source, "-o", program, *flags])
        return program

    def command(self, verb: str, model: str, *flags: str | Path | float) -> Command:
        path = self.scratch / f"model{hash(model)}.toml"
        path.write_text(model)
        return [self.target / "release/hybridge", verb, path, "--json", *flags]

    def run(self, model: str, *flags: str | float) -> Command:
        return self.command("run", model, "--no-results", *flags)

    def results(self, model: str, *flags: str | float) -> tuple[Any, dict[str, str], list[str]]:
        """Runs with results on. Returns the summary, the last row, and the time of each event."""
        out = self.scratch / "out"
        summary = json.loads(execute(self.command("run", model, "--out", out, *flags)))
        with open(out / "signals.csv") as signals, open(out / "events.csv") as events:
            *_, last = csv.DictReader(signals)
            return summary, last, [event["time"] for event in csv.DictReader(events)]

    def peak_megabytes(self, command: Command) -> float:
        """The most memory that any one of the command's processes has held."""
        execute(["/usr/bin/time", "--format=%M", "--output", self.scratch / "memory", *command])
        return int((self.scratch / "memory").read_text()) / 1000
