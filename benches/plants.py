#!/usr/bin/env python3
"""Measures tubes: their speed against a unit of time, and how much noise they give away.

SHSC names the binary. SHSC_UNIT names the binary whose default build of `duffing.shs` is the unit of time;
the limits were set for that of commit c50de62. Name `speed` or `tightness` to run it alone.
"""

import json
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from run import EXAMPLES, Bench, Rows, binary, figure, print_table

# Per example: a target, and the most units of time and megabytes that a build to it may take.
TARGETS = {
    "lane": ("0.9999", 0.25, 100),
    "cartpole": ("0.998", 0.25, 100),
    "hover": ("0.9999", 0.25, 100),
    "own_law": ("0.9999", 0.25, 100),
    "reactor": ("0.99999", 0.25, 100),
    "quadrotor": ("0.999999", 1.0, 300),
    "rover": ("0.9999", 1.0, 300),
    "unicycle": ("0.9999", 1.0, 300),
    "lane_camera": ("0.9999", 0.25, 100),
    "cartpole_sampled": ("0.9999", 0.25, 100),
}
UNITS_WITHOUT_TARGET = 3.0

# Tightness is measured at a risk that a simulation can see.
RISK = 0.01
PATHS = 1000


def speed(bench: Bench) -> Rows:
    reference = Bench(Path(os.environ.get("SHSC_UNIT", bench.shsc)), bench.gnu_time, bench.scratch, [])
    unit = reference.prove("duffing").build.seconds
    print(f"The unit is {unit:.2f} s.\n")
    yield ["Example", "Target", "Units", "Limit", "MB", "Holds", "Risk without a target", "Units", "Verify"]
    for name, (target, units, megabytes) in TARGETS.items():
        aimed, free = bench.prove(name, "--target", target).build, bench.prove(name)
        holds = aimed.seconds <= units * unit and aimed.megabytes <= megabytes
        holds &= free.verify.seconds <= free.build.seconds <= UNITS_WITHOUT_TARGET * unit
        yield [
            f"`{name}`",
            target,
            *map(figure, [aimed.seconds / unit, units, aimed.megabytes]),
            bench.judge(name, holds),
            str(free.build.report["results"][0]["risk"]),
            *map(figure, [free.build.seconds / unit, free.verify.seconds / unit]),
        ]


def louder(model: str, factor: float) -> str:
    return re.sub(r"\*(d[A-Z]\w*)", rf"*{factor:.4f}*\1", model)


def report(bench: Bench, *arguments: str | Path) -> dict[str, list[dict[str, float]]]:
    done = subprocess.run([bench.shsc, *arguments, "--json"], capture_output=True, text=True)
    answer: dict[str, list[dict[str, float]]] = json.loads(done.stdout)
    return answer


def closed_loop(model: str, artifact: Path) -> str:
    """The model with the artifact's affine law written into it."""
    stage = json.loads(artifact.read_text())["controller"]["policies"][0]["groups"][0]["schedule"][0]
    states = re.findall(r"state (\w+)", model)
    for poly in stage["modes"][0]["inputs"]:
        law = " + ".join(f"({gain})" + (f"*{states[len(powers) - 1]}" if powers else "") for powers, gain in poly)
        model = re.sub(r"input (\w+) in \[(.*?)\];", rf"let \1 = clamp({law}, \2);", model, count=1)
    return model


def tightness(bench: Bench) -> Rows:
    """The most noise at which a tube proves RISK, and at which that same law has it in simulation."""
    yield ["Example", "Proved up to", "Holds up to", "Ratio"]
    path, artifact, best = (bench.scratch / name for name in ["m.shs", "m.json", "best.json"])
    for name in ["lane", "cartpole", "hover"]:
        model = (EXAMPLES / f"{name}.shs").read_text()
        low, high = 1.0, 2.5
        for _ in range(6):
            factor = (low * high) ** 0.5
            path.write_text(louder(model, factor))
            built = report(bench, "build", path, "-o", artifact, "--engine", "tube", "--target", str(1 - RISK))
            if built["results"][0]["risk"] <= RISK:
                low = factor
                shutil.copy(artifact, best)
            else:
                high = factor
        proved, high, loop = low, 3 * low, closed_loop(model, best)
        for _ in range(5):
            factor = (low * high) ** 0.5
            path.write_text(louder(loop, factor))
            estimate = report(bench, "simulate", path, "--paths", str(PATHS))["results"][0]["estimate"]
            low, high = (factor, high) if estimate >= 1 - RISK else (low, factor)
        yield [f"`{name}`", *(f"{value:.2f}" for value in [proved, high, high / proved])]


def main() -> int:
    with tempfile.TemporaryDirectory() as scratch:
        bench = Bench(binary(), shutil.which("gtime") or "time", Path(scratch), [])
        for measure in [speed, tightness]:
            if measure.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                print_table(measure(bench))
                print()
    return int(bool(bench.missed))


if __name__ == "__main__":
    sys.exit(main())
