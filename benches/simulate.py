#!/usr/bin/env python3
"""Times `shsc simulate` on the case study against a vectorised NumPy loop with the same step and laws.

Needs NumPy. SHSC names the binary; without it, a release binary is built. Exits with 1 if shsc is not
five times faster. Its time is the whole command, with the proof's check and the pilot runs.
"""

import json
import math
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from run import EXAMPLES, binary, hardware

Array = NDArray[np.float64]
Law = Callable[[Array], Array]

PATHS = 1000
NEEDED = 5
REPEATS = 3
# Blocks of this many paths stay in the cache, which makes NumPy quicker than all paths at once.
BLOCK = 125

# examples/kuramoto.shs
N, K, HORIZON, JUMP_RATE = 100, 0.001, 5.0, 0.1
# Per start region: a corner of it, and the two bands that the oscillators must not all be in.
STARTS = {
    "p1": (5.8 * math.pi / 12, [(0, math.pi / 16), (5.7 * math.pi / 6, math.pi)]),
    "p4": (17.8 * math.pi / 12, [(math.pi, 6.2 * math.pi / 6), (11.8 * math.pi / 6, 2 * math.pi)]),
}


def compile_law(law: dict[str, Any]) -> Law:
    if "split" in law:
        at = float(Fraction(law["split"]["at"]))
        below, above = compile_law(law["split"]["below"]), compile_law(law["split"]["above"])
        return lambda x: np.where(x < at, below(x), above(x))
    terms = {sum(powers): float(Fraction(value)) for powers, value in law["inputs"][0]}
    leading, *rest = (terms.get(power, 0.0) for power in range(max(terms, default=0), -1, -1))

    def horner(x: Array) -> Array:
        value = np.full_like(x, leading)
        for coefficient in rest:
            value *= x
            value += coefficient
        return value

    return horner


def schedule_from(controller: dict[str, Any], start: str) -> list[tuple[float, list[Law]]]:
    """The stages of the policy that takes charge in a start region, with equal laws merged."""
    monitor = controller["monitor"]
    label = [proposition == {"region": start} for proposition in monitor["propositions"]]
    edges = monitor["states"][monitor["initial"]]["edges"]
    state = next(e["to"] for e in edges if any(all(label[k] == v for k, v in cube) for cube in e["guard"]))
    (group,) = controller["policies"][controller["entry"][state]]["groups"]
    distinct = [(stage["until"], stage["modes"]) for stage in group["schedule"]]
    return [
        (float(Fraction(until)), [compile_law(law) for law in (laws[:1] if laws[0] == laws[1] else laws)])
        for until, laws in distinct
    ]


def numpy_block(
    start: str, schedule: list[tuple[float, list[Law]]], dt: float, rng: np.random.Generator
) -> int:
    """How many paths of one block meet the requirement. There is no correction for crossings."""
    corner, bands = STARTS[start]
    theta = np.full((BLOCK, N), corner)
    fast = np.zeros((BLOCK, N), dtype=bool)
    alive = np.ones(BLOCK, dtype=bool)
    for step in range(round(HORIZON / dt)):
        laws = next((laws for until, laws in schedule if step * dt < until), schedule[-1][1])
        u = laws[0](theta) if len(laws) == 1 else np.where(fast, laws[1](theta), laws[0](theta))
        np.clip(u, -1, 1, out=u)
        sin, cos = np.sin(theta), np.cos(theta)
        pull = cos * sin.mean(axis=1, keepdims=True) - sin * cos.mean(axis=1, keepdims=True)
        # In each mode the frequency, the noise and the jump happen to have one size.
        size = 0.1 + 0.02 * fast
        draw = rng.random(theta.shape)
        moves = dt + math.sqrt(dt) * rng.standard_normal(theta.shape) + (draw > 1 - JUMP_RATE * dt)
        theta += (K * pull + u) * dt + size * moves
        fast ^= draw < (0.9 - 0.1 * fast) * dt
        least, most = theta.min(axis=1), theta.max(axis=1)
        alive &= (least >= 0) & (most <= 2 * math.pi)
        for lo, hi in bands:
            alive &= (least < lo) | (most > hi)
    return int(alive.sum())


def main() -> int:
    shsc = binary()
    with tempfile.TemporaryDirectory() as scratch:
        artifact = Path(scratch) / "kuramoto.cert.json"
        build = [str(shsc), "build", str(EXAMPLES / "kuramoto.shs"), "--target=0.999", "-o", str(artifact)]
        subprocess.run(build, check=True, capture_output=True)
        controller = json.loads(artifact.read_text())["controller"]
        command = [str(shsc), "simulate", str(artifact), f"--paths={PATHS}", "--json"]
        ours, theirs = math.inf, math.inf
        for _ in range(REPEATS):
            began = time.perf_counter()
            report = json.loads(subprocess.run(command, check=True, capture_output=True).stdout)
            ours = min(ours, time.perf_counter() - began)

            rng = np.random.Generator(np.random.SFC64(0))
            began = time.perf_counter()
            met = {
                start: sum(
                    numpy_block(start, schedule_from(controller, start), report["step"], rng)
                    for _ in range(PATHS // BLOCK)
                )
                for start in STARTS
            }
            theirs = min(theirs, time.perf_counter() - began)

    print(f"Measured on {hardware()}, with NumPy {np.__version__} and a step of {report['step']}.\n")
    print("| Simulator | Paths per start region | Estimates | Time (s) |\n| --- | --- | --- | --- |")
    print(f"| shsc | {PATHS} | {', '.join(str(r['estimate']) for r in report['results'])} | {ours:.3f} |")
    print(f"| NumPy | {PATHS} | {', '.join(str(count / PATHS) for count in met.values())} | {theirs:.3f} |")
    print(f"\nshsc is {theirs / ours:.1f} times faster; it must be {NEEDED}.")
    agree = all(r["low"] <= met[r["from"]] / PATHS <= r["high"] for r in report["results"])
    if not agree:
        print("missed: the two simulators disagree", file=sys.stderr)
    return int(not agree or theirs < NEEDED * ours)


if __name__ == "__main__":
    sys.exit(main())
