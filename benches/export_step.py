#!/usr/bin/env python3
"""Times one step of an exported C controller against a hand-written matrix product of the same size.

    benches/export_step.py [MODEL]    a sampled model with sensors, or its artifact

Needs a C compiler. SHSC names the binary; without it, a release binary is built. Exits with 1 if the export
takes more than twice as long. The product has the same coefficients, and no checks and no monitor.
"""

import json
import subprocess
import sys
import tempfile
from fractions import Fraction
from pathlib import Path
from typing import Any

from run import EXAMPLES, binary, hardware

DEFAULT = EXAMPLES / "cartpole_sampled.shs"
ALLOWED = 2

BY_HAND = """
static const double gains[INPUTS][READINGS + MEMORY + 1] = GAINS;
static const double update[MEMORY][READINGS + MEMORY + INPUTS + 1] = UPDATE;

void by_hand(double *memory, const double *x, double *u) {
    double all[READINGS + MEMORY + INPUTS];
    for (int k = 0; k < READINGS; k++) all[k] = x[k];
    for (int k = 0; k < MEMORY; k++) all[READINGS + k] = memory[k];
    for (int row = 0; row < INPUTS; row++) {
        double sum = gains[row][READINGS + MEMORY];
        for (int k = 0; k < READINGS + MEMORY; k++) sum += gains[row][k] * all[k];
        u[row] = all[READINGS + MEMORY + row] = sum < -1e3 ? -1e3 : sum > 1e3 ? 1e3 : sum;
    }
    for (int row = 0; row < MEMORY; row++) {
        double sum = update[row][READINGS + MEMORY + INPUTS];
        for (int k = 0; k < READINGS + MEMORY + INPUTS; k++) sum += update[row][k] * all[k];
        memory[row] = sum;
    }
}
"""

# Each run is short, so that the requirement stays open and the monitor has work to do.
TIMER = """
#include <stdio.h>
#include <time.h>
#define CONTROLLER_DECLARATIONS_ONLY
#include "controller.c"

enum { RUNS = 20000, TICKS = 100, REPEATS = 7 };
void by_hand(double *memory, const double *x, double *u);

int main(void) {
    double best[2] = {1e9, 1e9}, x[READINGS] = {0}, u[INPUTS];
    for (int turn = 0; turn < 2 * REPEATS; turn++) {
        const clock_t began = clock();
        for (int run = 0; run < RUNS; run++) {
            double memory[MEMORY] = {0};
            Controller controller;
            controller_init(&controller);
            for (int tick = 0; tick < TICKS; tick++) {
                x[0] = tick % 2 ? 1e-4 : -1e-4;
                if (turn % 2) by_hand(memory, x, u);
                else if (controller_step(&controller, tick * CONTROLLER_PERIOD, x, NULL, u)) return 1;
            }
        }
        const double each = 1e9 * (double)(clock() - began) / CLOCKS_PER_SEC / RUNS / TICKS;
        if (each < best[turn % 2]) best[turn % 2] = each;
    }
    printf("%g %g\\n", best[0], best[1]);
    return 0;
}
"""


def matrix(polys: list[Any], variables: list[int]) -> str:
    """Affine polynomials as a C initialiser, with the constant term last in each row."""
    rows = []
    for poly in polys:
        terms = {len(powers) - 1: float(Fraction(value)) for powers, value in poly}
        rows.append("{" + ", ".join(repr(terms.get(k, 0.0)) for k in [*variables, -1]) + "}")
    return "{" + ", ".join(rows) + "}"


def main() -> int:
    shsc, model = binary(), Path(sys.argv[1]).resolve() if sys.argv[1:] else DEFAULT
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        artifact = model if model.suffix == ".json" else folder / "a.json"
        if artifact != model:
            subprocess.run(
                [shsc, "build", model, "--target=0.99", "-o", artifact], check=True, capture_output=True
            )
        subprocess.run(
            [shsc, "export", "c", artifact, "-o", folder / "controller.c"], check=True, capture_output=True
        )
        code = (folder / "controller.c").read_text(encoding="utf-8")
        stage = json.loads(artifact.read_bytes())["controller"]["policies"][0]["groups"][0]["schedule"][0]
        laws, update = stage["modes"][0]["inputs"], stage["memory"]
        readings = int(code.split("#define CONTROLLER_STATES ")[1].split()[0])
        # The time comes after the readings.
        variables = [k for k in range(readings + 1 + len(update) + len(laws)) if k != readings]
        sizes = {"READINGS": readings, "MEMORY": len(update), "INPUTS": len(laws)}
        tables = {"GAINS": matrix(laws, variables[: -len(laws)]), "UPDATE": matrix(update, variables)}
        defines = "".join(f"#define {key} {value}\n" for key, value in (sizes | tables).items())
        (folder / "by_hand.c").write_text(defines + BY_HAND)
        (folder / "timer.c").write_text(defines + TIMER)
        subprocess.run(
            ["cc", "-O2", "timer.c", "by_hand.c", "controller.c", "-o", "timer"], cwd=folder, check=True
        )
        exported, by_hand = map(float, subprocess.check_output([folder / "timer"]).split())
    print(hardware())
    ratio = exported / by_hand
    print(f"{model.name}: {exported:.1f} ns per step, {ratio:.2f} times the product's {by_hand:.1f} ns")
    return int(exported > ALLOWED * by_hand)


if __name__ == "__main__":
    sys.exit(main())
