"""Closes the loop between the compiled C export of a sampled, sensed controller and a plant written in C."""

import csv
import json
import math
import os
import statistics
import sys
import tempfile
from pathlib import Path

from exports_check import STRICT_C, run

HERE = Path(__file__).resolve().parent / "closed_loop"
SHSC = os.environ["SHSC"]
PATHS = 4000


def expect(holds: bool, claim: str) -> None:
    if not holds:
        sys.exit(f"not true: {claim}")
    print(claim)


def simulated_mean_squares(folder: Path) -> list[float]:
    run(SHSC, "simulate", "pole.json", "--paths=250", "--csv=paths.csv", "--csv-paths=250", cwd=folder)
    with (folder / "paths.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    return [statistics.fmean(float(row[name]) ** 2 for row in rows) for name in ["angle", "torque"]]


def close_the_loop(folder: Path, risk: float) -> None:
    run(*STRICT_C, "-I.", HERE / "plant.c", "pole.o", "-lm", "-o", "plant", cwd=folder)
    failures, *squares, reports = map(float, run(folder / "plant", str(PATHS), "1").split())
    allowed = PATHS * risk + 4 * math.sqrt(PATHS * risk)
    expect(
        risk < 0.01 and failures <= allowed, f"{failures:.0f} of {PATHS} paths fail, at a risk of {risk:.2g}"
    )
    expect(reports == 0, "no punctual step is reported")
    for name, ours, theirs in zip(["angle", "torque"], simulated_mean_squares(folder), squares, strict=True):
        claim = f"the mean square {name} is {theirs:.3g}, and {ours:.3g} in `shsc simulate`"
        expect(math.isclose(ours, theirs, rel_tol=0.1), claim)

    failures, *_, reports = map(float, run(folder / "plant", "100", "25").split())
    expect(failures > 50 and reports > 0, "stepped 25 times too seldom, most paths fail and the steps say so")


def link_two(folder: Path) -> None:
    strict = ["c++", "-std=c++11", "-pedantic", "-Wall", "-Wextra", "-Werror", "-I.", str(HERE / "both.cpp")]
    for extra in [["pole.o", "two_words.o"], ["-DWHOLE"]]:
        run(*strict, *extra, "-o", "both", cwd=folder)
        run(folder / "both")
    print("two controllers run in one C++ program, linked or included whole")


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        built = json.loads(
            run(
                SHSC,
                "build",
                HERE / "pendulum.shs",
                "--target=0.999",
                "-o",
                "pole.json",
                "--json",
                cwd=folder,
            )
        )
        balance = HERE.parents[2] / "examples" / "balance.shs"
        run(SHSC, "build", balance, "--target=0.5", "-o", "two_words.json", cwd=folder)
        for prefix in ["pole", "two_words"]:
            run(SHSC, "export", "c", f"{prefix}.json", "--prefix", prefix, "-o", f"{prefix}.c", cwd=folder)
            run(*STRICT_C, "-c", f"{prefix}.c", cwd=folder)
        close_the_loop(folder, built["results"][0]["risk"])
        link_two(folder)


if __name__ == "__main__":
    main()
