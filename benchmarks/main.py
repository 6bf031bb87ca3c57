"""The benchmarks. benchmarks/run starts this, with Cargo's target folder and any groups to run."""

import json
import os
import socket
import sys
import sysconfig
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import models
from harness import HERE, Bench, Command, agree, execute, pinned, report, timed

HELICS_STEPS = 20_000
SCIPY_STEPS = 30_000
# Each run takes a second or more, so that starting a process is a small part of every figure.
STEPS = {"grpc": 100_000, "shm": 2_000_000, "inproc": 2_000_000}
TOLERANCES = [10 ** (-exponent / 2) for exponent in range(8, 25)]
# Both solvers get the loosest of those from which on their answers are this accurate.
ACCURACY = 1e-6


def stop(steps: int) -> list[str | float]:
    return ["--stop", round(steps * models.PERIOD, 2)]


def microseconds(command: Command, steps: int) -> float:
    return 1e6 * timed(command)[0] / steps


def loop_answer(bench: Bench, steps: int, transport: str = "grpc") -> float:
    return float(bench.results(models.LOOP, *stop(steps), "--transport", transport)[1]["x"])


def free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def fastest_helics(bench: Bench, place: Callable[[Command], Command]) -> tuple[float, str]:
    """The microseconds of a step on HELICS's fastest core type, not counting its start and end."""
    install = Path(sysconfig.get_path("platlib")) / "helics/install"
    library = next(install.glob("lib*/libhelics.so"))
    flags = ["-isystem", str(install / "include"), str(library), f"-Wl,-rpath,{library.parent}", "-lm"]
    program, expected = bench.compile("helics_loop.c", *flags), loop_answer(bench, HELICS_STEPS)
    steps = []
    for core in ["ipc", "tcp", "zmq"]:
        seconds, output = timed(place([program, core, free_port(), HELICS_STEPS]), repeats=3)
        agree(f"HELICS over {core}", float(output.split()[-1]), expected)
        idle, _ = timed(place([program, core, free_port(), 1]), repeats=3)
        steps.append((1e6 * (seconds - idle) / HELICS_STEPS, core))
    return min(steps)


def systemc_loop(bench: Bench) -> float:
    release = bench.target / "release"
    includes = [f"-I{HERE.parent / folder}/include" for folder in ["clients/systemc", "crates/capi"]]
    libraries = [f"-L{release}", f"-Wl,-rpath,{release}", "-lhybridge", "-lsystemc"]
    program = bench.compile("systemc_loop.cpp", *includes, *libraries)
    address, steps = f"unix:{bench.scratch}/link", STEPS["grpc"]
    plant = bench.command("continuous", models.LOOP, "--listen", address, *stop(steps))
    script = 'export SYSTEMC_DISABLE_COPYRIGHT_MESSAGE=1; "${@:2}" >/dev/null & "$0" "$1" && wait $!'
    seconds, output = timed(["bash", "-c", script, program, address, *plant])
    agree("SystemC", float(output.split()[-1]), loop_answer(bench, steps))
    return 1e6 * seconds / steps


def loop(bench: Bench) -> None:
    def ours(transport: str, place: Callable[[Command], Command] = list) -> float:
        agree(transport, loop_answer(bench, 1000, transport), loop_answer(bench, 1000), 0)
        command = bench.run(models.LOOP, *stop(STEPS[transport]), "--transport", transport)
        return microseconds(place(command), STEPS[transport])

    def compare(work: str, own: float, peer: tuple[float, str], target: str) -> None:
        report(work, f"{own:.3g} µs a step; {peer[1]} {peer[0]:.0f} µs", peer[0] / own, target)

    helics, core = fastest_helics(bench, list)
    compare("the loop over gRPC", ours("grpc"), (helics, f"HELICS ({core})"), ">= 8")
    compare("the loop over shared memory", ours("shm"), (helics, f"HELICS ({core})"), ">= 200")
    compare("SystemC in the loop, over gRPC", systemc_loop(bench), (helics, f"HELICS ({core})"), ">= 6")
    helics, core = fastest_helics(bench, pinned)
    compare("the loop over gRPC, on one core", ours("grpc", pinned), (helics, f"HELICS ({core})"), ">= 3")
    scipy: Command = [sys.executable, HERE / "peers/scipy_loop.py"]
    seconds, output = timed([*scipy, SCIPY_STEPS], repeats=3)
    agree("SciPy", float(output), loop_answer(bench, SCIPY_STEPS))
    step = 1e6 * (seconds - timed([*scipy, 1])[0]) / SCIPY_STEPS
    compare("the loop in process", ours("inproc"), (step, "SciPy"), ">= 250")


def echo(bench: Bench) -> None:
    for name, address, steps in [
        ("gRPC on TCP", "127.0.0.1:0", STEPS["grpc"]),
        ("gRPC on a Unix socket", f"unix:{bench.scratch}/link", STEPS["grpc"]),
        ("shared memory", f"shm:echo{os.getpid()}", STEPS["shm"]),
        ("the in-process link", "inproc", STEPS["inproc"]),
    ]:
        trip = microseconds([bench.target / "release/examples/echo", address, steps], steps)
        report(f"a bare echo over {name}", f"{trip:.3g} µs a round trip")


def modes(bench: Bench) -> None:
    for work, model, seconds, mode, target in [
        ("a private clock 5,000 times faster", models.PRIVATE_CLOCK, 0.5, "lookahead", ">= 1000"),
        ("a relay sampled at 10 kHz", models.RELAY, 20, "optimistic", ">= 50"),
    ]:
        plain, spared = (bench.results(model, "--stop", seconds, "--sync", m) for m in ["canonical", mode])
        if plain[1:] != spared[1:]:
            raise SystemExit(f"{mode} gives other results")
        many, few = plain[0]["exchanges"], spared[0]["exchanges"]
        report(f"{work}, {mode}", f"{few:,} exchanges; canonical {many:,}", many / few, target)
    steps = STEPS["grpc"]
    canonical, optimistic = (
        microseconds(bench.run(models.LOOP, *stop(steps), "--sync", mode), steps)
        for mode in ["canonical", "optimistic"]
    )
    figures = f"{optimistic:.3g} µs a step; canonical {canonical:.3g} µs"
    report("the loop, optimistic", figures, optimistic / canonical, "<= 1.2")


def ports(bench: Bench) -> None:
    steps, narrow, wide = 50_000, models.ports(1), models.ports(1000)
    agree("1,000 ports", *(float(bench.results(model, *stop(1000))[1]["x0"]) for model in [wide, narrow]))
    one, many = (microseconds(bench.run(model, *stop(steps)), steps) for model in [narrow, wide])
    report("1,000 real ports each way", f"{many:.3g} µs a step; one port {one:.3g} µs", many / one, "<= 3")


def loosest(answer: Callable[[float], list[float]], exact: list[float]) -> float:
    """The loosest tolerance that is accurate enough, and whose next two are too, so not by luck."""
    streak: list[float] = []
    for tolerance in TOLERANCES:
        error = max(abs(found / right - 1) for found, right in zip(answer(tolerance), exact, strict=True))
        streak = [*streak, tolerance] if error <= ACCURACY else []
        if len(streak) == 3:
            return streak[0]
    raise SystemExit("the solvers do not agree")


def stiff(bench: Bench) -> None:
    program = bench.compile("cvode.c", "-lsundials_cvode", "-lsundials_nvecserial")

    def compare(work: str, problem: str, model: Callable[[float], str], repeats: int) -> None:
        def cvode(tolerance: float) -> list[float]:
            return [float(word) for word in execute([program, problem, tolerance, tolerance / 100]).split()]

        def ours(tolerance: float) -> list[float]:
            _, last, events = bench.results(model(tolerance))
            return [float(events[-1]), float(last["probe"])]

        exact = cvode(1e-12)
        own, peers = loosest(ours, exact), loosest(cvode, exact)
        peer, _ = timed([program, problem, peers, peers / 100], repeats)
        for transport, how in [("inproc", "in process"), ("grpc", "over gRPC")]:
            seconds, _ = timed(bench.run(model(own), "--transport", transport), repeats)
            figures = f"{1e3 * seconds:.3g} ms at rtol {own:.0e}; CVODE {1e3 * peer:.3g} ms at {peers:.0e}"
            report(f"{work}, {how}", figures, seconds / peer, "<= 2")

    compare("a rod of 1,000 states", "1000", partial(models.rod, 1000), 7)
    compare("Robertson", "robertson", models.robertson, 101)


def scale(bench: Bench) -> None:
    runs = [bench.run(models.rod(cells)) for cells in [1000, 10_000]]
    small, large = (timed(run, repeats=3)[0] for run in runs)
    report("the rod at 10,000 states", f"{large:.3g} s; at 1,000 {small:.3g} s", large / small, "<= 15")
    small, large = (bench.peak_megabytes(run) for run in runs)
    report("its memory", f"{large:.0f} MB; at 1,000 {small:.0f} MB", large / small, "<= 15")


def memory(bench: Bench) -> None:
    def peak(steps: int) -> float:
        out = bench.scratch / "long"
        megabytes = bench.peak_megabytes(bench.command("run", models.LOOP, *stop(steps), "--out", out))
        agree("the count of exchanges", json.loads((out / "summary.json").read_text())["exchanges"], steps)
        return megabytes

    short, long = peak(2_000_000), peak(10_000_000)
    verdict = "met" if long < 50 else "MISSED"
    report(
        "10 million exchanges, results on", f"{long:.0f} MB (under 50: {verdict}); 2 million {short:.0f} MB"
    )


def main(target: str, *chosen: str) -> None:
    groups = {group.__name__: group for group in [loop, echo, modes, ports, stiff, scale, memory]}
    if not set(chosen) <= set(groups):
        raise SystemExit(f"the groups are {', '.join(groups)}")
    print("| work | measured | ratio |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in chosen or groups:
            groups[name](Bench(Path(target), Path(scratch)))


if __name__ == "__main__":
    main(*sys.argv[1:])
