#!/usr/bin/env python3
"""Measures shsc and prints Markdown tables. Exits with 1 if a figure misses its limit.

Needs GNU time, NumPy for `simulate`, and `pip install .` for `python_call`.
SHSC names the binary; without it, a release binary is built.
"""

import argparse
import json
import os
import platform
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
EXAMPLES = ROOT / "examples"

# A command is repeated until its runs fill this long, and the median counts.
REPEAT_FOR_S = 1.0
MAX_RUNS = 21

# What Nejati, Soudjani and Zamani report for the case study.
PAPER_SECONDS = 210.0
PAPER_MEGABYTES = 23.0

# PRoTECT at commit 149298f with CVXOPT, recorded on a two-core machine: its bound, its time in
# seconds, and how many times faster shsc must be.
PEER = {"linear": ("0.945", 5.4, 1000), "duffing": ("0.715", 5.1, 1000), "order4": ("0.992", 508.0, 1000)}


@dataclass(frozen=True)
class Run:
    seconds: float
    megabytes: float
    report: dict[str, Any]

    @property
    def bounds(self) -> str:
        return ", ".join(str(result["probability"]) for result in self.report["results"])


@dataclass(frozen=True)
class Proof:
    build: Run
    verify: Run
    kilobytes: float


class Failure(Exception):
    """A command did not give the result that was to be measured."""


class Bench:
    def __init__(self, shsc: Path, gnu_time: str, scratch: Path, only: list[str]) -> None:
        self.shsc, self.gnu_time, self.scratch, self.only = shsc, gnu_time, scratch, only
        self.missed: list[str] = []

    def run(self, *arguments: str | Path) -> Run:
        # A child of this script would start from the script's own peak memory, so GNU time runs it.
        peak = self.scratch / "peak"
        command = [self.gnu_time, "-f", "%M", "-o", peak, self.shsc, *arguments, "--json"]
        times: list[float] = []
        while sum(times) < REPEAT_FOR_S and len(times) < MAX_RUNS:
            began = time.perf_counter()
            done = subprocess.run([str(word) for word in command], capture_output=True, text=True)
            times.append(time.perf_counter() - began)
            if done.returncode != 0:
                said = " ".join((done.stdout + done.stderr).split())[:300]
                raise Failure(f"shsc {' '.join(map(str, arguments))}: exit {done.returncode}: {said}")
        return Run(statistics.median(times), int(peak.read_text()) * 1024 / 1e6, json.loads(done.stdout))

    def prove(self, example: str, *flags: str) -> Proof:
        artifact = self.scratch / "bench.cert.json"
        build = self.run("build", EXAMPLES / f"{example}.shs", "-o", artifact, *flags)
        return Proof(build, self.run("verify", artifact), artifact.stat().st_size / 1e3)

    def judge(self, what: str, holds: bool) -> str:
        if not holds:
            self.missed.append(what)
        return "yes" if holds else "**no**"

    def ratio(self, what: str, small: float, large: float, limit: float) -> list[str]:
        verdict = self.judge(what, large <= limit * small)
        return [what, figure(small), figure(large), f"{large / small:.2f}", f"{limit:g}", verdict]


Rows = Iterator[list[str]]


def figure(value: float) -> str:
    return f"{value:.3g}" if value < 1000 else f"{value:.0f}"


def examples(bench: Bench) -> Rows:
    """Every example at default effort."""
    yield ["Example", "Certified", "Build (s)", "Memory (MB)", "Verify (s)", "Artifact (kB)"]
    found = sorted(path.relative_to(EXAMPLES).with_suffix("").as_posix() for path in EXAMPLES.rglob("*.shs"))
    for name in bench.only or found:
        try:
            proof = bench.prove(name)
        except Failure as failure:
            bench.missed.append(str(failure))
            yield [f"`{name}`", "**failed**", "", "", "", ""]
            continue
        figures = [proof.build.seconds, proof.build.megabytes, proof.verify.seconds, proof.kilobytes]
        yield [f"`{name}`", proof.build.bounds, *map(figure, figures)]


def case_study(bench: Bench) -> Rows:
    """The case study with `--target 0.999`, against the paper."""
    yield ["Measure", "shsc", "Paper", "Limit", "Holds"]
    build = bench.prove("kuramoto", "--target", "0.999").build
    for what, ours, paper, limit in [
        ("Time (s)", build.seconds, PAPER_SECONDS, PAPER_SECONDS / 100),
        ("Memory (MB)", build.megabytes, PAPER_MEGABYTES, PAPER_MEGABYTES + bench.shsc.stat().st_size / 1e6),
    ]:
        yield [what, *map(figure, [ours, paper, limit]), bench.judge(f"case study: {what}", ours < limit)]


def scaling(bench: Bench, example: str, sizes: tuple[int, int], limit: float) -> Rows:
    yield ["Measure", *(f"N = {size:,}" for size in sizes), "Ratio", "Limit", "Holds"]
    small, large = (bench.prove(example, "--set", f"N={size}") for size in sizes)
    yield ["Certified", small.build.bounds, large.build.bounds, "", "", ""]
    for step, few, many in [("build", small.build, large.build), ("verify", small.verify, large.verify)]:
        yield bench.ratio(f"`{example}` {step} (s)", few.seconds, many.seconds, limit)
        yield bench.ratio(f"`{example}` {step} (MB)", few.megabytes, many.megabytes, limit)
    yield bench.ratio(f"`{example}` artifact (kB)", small.kilobytes, large.kilobytes, limit)


def million(bench: Bench) -> Rows:
    """Identical instances: a million oscillators against a hundred."""
    return scaling(bench, "kuramoto", (100, 1_000_000), 2)


def building(bench: Bench) -> Rows:
    """Unlike instances: ten thousand rooms against a thousand."""
    return scaling(bench, "building", (1_000, 10_000), 10)


def long_model(parts: int) -> str:
    """A model whose length is proportional to `parts`, and all of which is used."""
    each = range(parts)
    subsystems = [
        f"const k{i} = 1 + {i}/1000;\nfn pull{i}(x) = -k{i}*x;\n"
        f"subsystem Part{i} {{\n  state x in [-2, 2];\n  brownian dW;\n  d(x) = pull{i}(x)*dt + 0.1*dW;\n}}\n"
        f"region near{i} = part{i}.x in [-0.1, 0.1];\n"
        for i in each
    ]
    network = "".join(f"  part{i}: Part{i};\n" for i in each)
    start = " and ".join(f"near{i}" for i in each)
    return (
        f"{''.join(subsystems)}network {{\n{network}}}\nregion start = {start};\n"
        "region safe = part0.x in [-1, 1];\nspec { from start; require always safe; horizon 1; }\n"
    )


def check(bench: Bench) -> Rows:
    """`shsc check` on a model ten times as long."""
    yield ["Measure", "100 subsystems", "1,000 subsystems", "Ratio", "Limit", "Holds"]
    runs = []
    for parts in (100, 1000):
        model = bench.scratch / "long.shs"
        model.write_text(long_model(parts))
        runs.append(bench.run("check", model))
    yield bench.ratio("check (s)", runs[0].seconds, runs[1].seconds, 12)
    yield bench.ratio("check (MB)", runs[0].megabytes, runs[1].megabytes, 12)


def peer(bench: Bench) -> Rows:
    """The whole build with `--target` at PRoTECT's bound, against its recorded time."""
    yield ["Example", "Target", "Certified", "shsc (s)", "PRoTECT (s)", "Times faster", "Needed", "Holds"]
    for name, (target, seconds, needed) in PEER.items():
        build = bench.prove(name, "--target", target).build
        times = seconds / build.seconds
        figures = map(figure, [build.seconds, seconds, times, needed])
        yield [f"`{name}`", target, build.bounds, *figures, bench.judge(f"peer: {name}", times >= needed)]


BENCHMARKS: dict[str, Callable[[Bench], Rows]] = {
    "examples": examples,
    "case-study": case_study,
    "million": million,
    "building": building,
    "check": check,
    "peer": peer,
}


# These are programs of their own, so that the other benchmarks need neither NumPy nor the Python package.
PROGRAMS = ["simulate", "python_call"]
NAMES = [*BENCHMARKS, *PROGRAMS]


def run_program(bench: Bench, name: str) -> None:
    print(f"\n### {name}\n", flush=True)
    command = [sys.executable, str(ROOT / "benches" / f"{name}.py")]
    done = subprocess.run(command, env={**os.environ, "SHSC": str(bench.shsc)})
    bench.judge(name, done.returncode == 0)


def print_table(rows: Rows) -> None:
    for number, row in enumerate(rows):
        print(f"| {' | '.join(row)} |", flush=True)
        if number == 0:
            print("| --- " * len(row) + "|")


def binary() -> Path:
    if "SHSC" in os.environ:
        return Path(os.environ["SHSC"]).resolve()
    subprocess.run(
        ["cargo", "build", "--locked", "--release", "--target-dir", "target"], cwd=ROOT, check=True
    )
    return ROOT / "target" / "release" / "shsc"


def hardware() -> str:
    details = Path("/proc/cpuinfo")
    lines = details.read_text().splitlines() if details.exists() else []
    names = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    return f"{next(names, platform.machine())}, {os.cpu_count()} cores, {platform.system()}"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"any of {', '.join(NAMES)}; default: all")
    parser.add_argument(
        "--example", action="append", default=[], help="limit `examples` to this one; may be repeated"
    )
    options = parser.parse_args()
    if unknown := [name for name in options.names if name not in NAMES]:
        parser.error(f"there is no benchmark `{unknown[0]}`; choose from {', '.join(NAMES)}")
    gnu_time = shutil.which("gtime") or shutil.which("time")
    if gnu_time is None:
        parser.error("install GNU time (Debian: time; Homebrew: gnu-time)")

    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(binary(), gnu_time, Path(scratch), options.example)
        print(f"Measured on {hardware()}.")
        for name in options.names or NAMES:
            if name in PROGRAMS:
                run_program(bench, name)
                continue
            print(f"\n### {name}\n\n{BENCHMARKS[name].__doc__}\n")
            try:
                print_table(BENCHMARKS[name](bench))
            except Failure as failure:
                bench.missed.append(str(failure))
    for miss in bench.missed:
        print(f"missed: {miss}", file=sys.stderr)
    return int(bool(bench.missed))


if __name__ == "__main__":
    sys.exit(main())
