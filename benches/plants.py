#!/usr/bin/env python3
"""Measures builds against an earlier binary and as plants grow, and how much noise tubes give away.

SHSC names the binary. SHSC_UNIT names the binary whose default build of `duffing.shs` is the unit of time;
the limits were set for that of commit c50de62. Name `speed`, `total`, `growth` or `tightness` to
run it alone.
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
}
UNITS_WITHOUT_TARGET = 3.0

# Default builds of these must take half as long, in all, as those of the earlier binary.
SMALL = "kuramoto spring switching balance room linear duffing order4 dock patrol settle automaton pendulum"

ROD = """const n = 10;
subsystem Rod {
  state T[n] in [-2, 2];
  brownian dW[n];
  d(T[0]) = (5*T[1] - 11*T[0])*dt + 0.1*dW[0];
  d(T[k in 1..n - 1]) = (5*(T[k - 1] + T[k + 1]) - 11*T[k])*dt + 0.1*dW[k];
  d(T[n - 1]) = (5*T[n - 2] - 11*T[n - 1])*dt + 0.1*dW[n - 1];
}
region start = T in [-0.02, 0.02];
spec { from start; require always T in [-1, 1]; horizon 20; }
"""

# Tightness is measured at a risk that a simulation can see.
RISK = 0.01
PATHS = 1000


def earlier(bench: Bench) -> Bench:
    return Bench(Path(os.environ.get("SHSC_UNIT", bench.shsc)), bench.gnu_time, bench.scratch, [])


def speed(bench: Bench) -> Rows:
    unit = earlier(bench).prove("duffing").build.seconds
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


def total(bench: Bench) -> Rows:
    yield ["Measure", "Earlier", "Now", "Ratio", "Limit", "Holds"]
    old, new = (
        sum(each.prove(name).build.seconds for name in SMALL.split()) for each in (earlier(bench), bench)
    )
    yield bench.ratio("small examples, in all (s)", old, new, 0.5)


def growth(bench: Bench) -> Rows:
    def seconds(model: str, target: str) -> float:
        path = bench.scratch / "m.shs"
        path.write_text(model)
        return bench.run("build", path, "-o", bench.scratch / "m.json", "--target", target).seconds

    def pair(what: str, model: str, old: str, new: str, target: str, limit: float) -> list[str]:
        assert old in model, f"{what}: no `{old}`"
        return bench.ratio(
            f"{what} (s)", seconds(model, target), seconds(model.replace(old, new), target), limit
        )

    def text(name: str) -> str:
        return (EXAMPLES / f"{name}.shs").read_text()

    def continuous(name: str) -> str:
        return re.sub(r"(sample|sensor|random) [^;]*;", "", text(name))

    yield ["Measure", "Before", "After", "Ratio", "Limit", "Holds"]
    yield pair("a rod of 10 cells, then 40", ROD, "n = 10", "n = 40", "1-1e-20", 4**4)
    yield pair(
        "`digital_pi`, ten times the horizon", text("digital_pi"), "horizon 10", "horizon 100", "0.9999", 2
    )
    sampled = text("cartpole_sampled")
    yield pair(
        "`cartpole_sampled`, a tenth of the period", sampled, "sample 0.02", "sample 0.002", "0.9999", 2
    )
    yield pair("`drone`, a tenth of the period", text("drone"), "sample 0.002", "sample 0.0002", "0.9999", 2)
    yield pair(
        "`kuramoto`, then sampled", text("kuramoto"), "horizon 5;", "horizon 5; sample 0.05;", "0.999", 3
    )
    yield pair("`balance`, then sampled", text("balance"), "horizon 4;", "horizon 4; sample 0.1;", "0.9", 3)
    for name, horizon in [("rover", "horizon 12;"), ("unicycle", "horizon 10;")]:
        yield pair(f"`{name}`, then sampled", text(name), horizon, f"{horizon} sample 0.01;", "0.9999", 3)
    for name in ["lane_camera", "cartpole_sampled", "servo", "drone"]:
        before, after = seconds(continuous(name), "0.9999"), seconds(text(name), "0.9999")
        yield bench.ratio(f"`{name}`, continuous and then as it is (s)", before, after, 3)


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
        law = " + ".join(
            f"({gain})" + (f"*{states[len(powers) - 1]}" if powers else "") for powers, gain in poly
        )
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
            built = report(
                bench, "build", path, "-o", artifact, "--engine", "tube", "--target", str(1 - RISK)
            )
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
        for measure in [speed, total, growth, tightness]:
            if measure.__name__ in sys.argv[1:] or len(sys.argv) == 1:
                print_table(measure(bench))
                print()
    return int(bool(bench.missed))


if __name__ == "__main__":
    sys.exit(main())
