#!/usr/bin/env python3
"""Runs the problems of `published/published.tsv`, and prints a Markdown row for each.

Exits with 1 if a simulation contradicts a bound of shsc, or a command fails. A loss is only marked.
SHSC names the binary; without it, a release binary is built.
"""

import argparse
import csv
import json
import re
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path
from typing import Any

from run import ROOT, Failure, Rows, binary, figure, hardware, print_table

TABLE = ROOT / "benches" / "published" / "published.tsv"
UNKNOWN = "none found"

# The exit code for a bound that is 0, misses its target or is contradicted. The report is still complete.
FELL_SHORT = 3

PATHS = 10_000
# Without noise, all paths from one start are the same.
NOISELESS_PATHS = 30


@dataclass(frozen=True)
class Problem:
    model: Path
    source: str
    bound: str
    seconds: str
    target: str

    @property
    def goal(self) -> str:
        """The bound to reach, or nothing if the source has none."""
        return self.target if self.bound == UNKNOWN else self.bound

    def declares(self, *keywords: str) -> bool:
        return re.search(rf"^\s*({'|'.join(keywords)})\b", self.model.read_text(), re.MULTILINE) is not None


@dataclass(frozen=True)
class Build:
    bound: Decimal
    seconds: float


@dataclass(frozen=True)
class Estimate:
    value: Decimal
    low: Decimal
    high: Decimal


def problems() -> list[Problem]:
    lines = [line for line in TABLE.read_text().splitlines() if not line.startswith("#")]
    return [
        Problem(ROOT / row["model"], row["source"], row["bound"], row["seconds"], row["target"])
        for row in csv.DictReader(lines, delimiter="\t")
    ]


def plain(probability: Decimal) -> str:
    return f"{Decimal(probability).normalize():f}"


class Comparison:
    def __init__(self, shsc: Path, scratch: Path, options: argparse.Namespace) -> None:
        self.shsc, self.scratch, self.options = shsc, scratch, options
        self.faults: list[str] = []
        self.met: list[bool] = []

    def run(self, *arguments: str | Path) -> list[dict[str, Any]]:
        """The results of one command, one for each start region."""
        jobs = ["--jobs", str(self.options.jobs)] if self.options.jobs else []
        done = subprocess.run([self.shsc, *arguments, *jobs, "--json"], capture_output=True, text=True)
        if done.returncode not in (0, FELL_SHORT):
            said = " ".join((done.stdout + done.stderr).split())[:300]
            raise Failure(f"shsc {' '.join(map(str, arguments))}: exit {done.returncode}: {said}")
        results: list[dict[str, Any]] = json.loads(done.stdout, parse_float=Decimal)["results"]
        return results

    def artifact(self, problem: Problem) -> Path:
        return self.scratch / f"{problem.model.stem}.cert.json"

    def build(self, problem: Problem, *flags: str) -> Build:
        limit = f"{self.options.time_limit:g}"
        began = time.perf_counter()
        results = self.run(
            "build", problem.model, "-o", self.artifact(problem), "--time-limit", limit, *flags
        )
        seconds = time.perf_counter() - began
        return Build(Decimal(min((result["probability"] for result in results), default=0)), seconds)

    def simulate(self, problem: Problem) -> Estimate | None:
        """The worst start region's estimate, or nothing if there is no controller to run."""
        subject = self.artifact(problem) if problem.declares("input") else problem.model
        if not subject.exists():
            return None
        paths = PATHS if problem.declares("brownian", "poisson", "random") else NOISELESS_PATHS
        results = self.run("simulate", subject, "--paths", str(paths))
        worst = min(results, key=lambda result: result["high"])
        return Estimate(*(Decimal(worst[key]) for key in ("estimate", "low", "high")))

    def row(self, problem: Problem) -> list[str]:
        first = self.build(problem, "--target", problem.goal) if problem.goal else self.build(problem)
        builds = [first]
        if self.options.default:
            builds.append(self.build(problem) if problem.goal else first)
        estimate = self.simulate(problem)

        published = f"{UNKNOWN}; asks for {problem.target}" if problem.target else problem.bound
        ours = [cell for build in builds for cell in (plain(build.bound), figure(build.seconds))]
        truth = "no controller"
        refuted = False
        if estimate is not None:
            truth = f"{estimate.value:.4f} ({estimate.low:.4f} to {estimate.high:.4f})"
            # With inputs, a better controller than ours may reach the published bound.
            refuted = not problem.declares("input") and Decimal(problem.goal or 0) > estimate.high
            for index, build in enumerate(builds):
                # Only the last build's controller was simulated.
                simulated = build is builds[-1] or not problem.declares("input")
                if simulated and build.bound > estimate.high:
                    ours[2 * index] += " **UNSOUND**"
                    self.faults.append(f"{problem.model.stem}: {plain(build.bound)} is above {truth}")
        if refuted:
            published += " **contradicted**"
        elif problem.goal:
            self.met.append(first.bound >= Decimal(problem.goal))
            ours[0] += "" if self.met[-1] else " **loss**"
        return [f"`{problem.model.stem}`", problem.source, published, problem.seconds, *ours, truth]

    def rows(self, chosen: list[Problem]) -> Rows:
        default = ["Default", "Time (s)"] if self.options.default else []
        header = ["Problem", "Source", "Published", "Time (s)", "shsc", "Time (s)", *default, "Simulated"]
        yield header
        for problem in chosen:
            try:
                yield self.row(problem)
            except Failure as failure:
                self.faults.append(str(failure))
                cells = [f"`{problem.model.stem}`", problem.source, problem.bound, problem.seconds]
                yield [*cells, "**failed**", *[""] * (len(header) - len(cells) - 1)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help="a problem or a source; default: all")
    parser.add_argument("--default", action="store_true", help="also build without a target, which is slow")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds for each build; default: 10")
    parser.add_argument("--jobs", type=int, help="threads; default: one per core")
    options = parser.parse_args()
    known = problems()
    for name in options.names:
        if not any(name in (problem.model.stem, problem.source) for problem in known):
            parser.error(f"there is no problem or source `{name}` in {TABLE.relative_to(ROOT)}")
    chosen = [
        each for each in known if not options.names or {each.model.stem, each.source} & {*options.names}
    ]

    with tempfile.TemporaryDirectory() as scratch:
        comparison = Comparison(binary(), Path(scratch), options)
        threads = f", with `--jobs {options.jobs}`" if options.jobs else ""
        print(f"Measured on {hardware()}{threads}. Each build has a limit of {options.time_limit:g} s.\n")
        print_table(comparison.rows(chosen))
    score = f"{sum(comparison.met)} of the {len(comparison.met)}"
    print(f"\nshsc reaches {score} bounds that are published or asked for, and not contradicted.")
    print("The simulation samples the starts, so the true worst case can be lower.")
    for fault in comparison.faults:
        print(f"error: {fault}", file=sys.stderr)
    return int(bool(comparison.faults))


if __name__ == "__main__":
    sys.exit(main())
