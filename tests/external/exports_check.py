"""Compiles the C and Rust exports strictly, and holds all three exports to the library on random paths."""

import csv
import itertools
import math
import os
import random
import runpy
import subprocess
import sys
import tempfile
import warnings
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
SHSC = os.environ["SHSC"]
EXAMPLES = ["spring", "patrol", "settle", "pendulum", "thermostat", "kuramoto", "building", "tanks"]
MODELS = [ROOT / "examples" / f"{name}.shs" for name in EXAMPLES] + sorted((HERE / "exports").glob("*.shs"))
STRICT_C = ["cc", "-std=c99", "-pedantic", "-Wall", "-Wextra", "-Werror", "-O1"]
STRICT_RUST = ["rustc", "--edition=2021", "-D", "warnings"]
RUNS = 12
STEPS = 60

# The time, the states and the modes.
Step = tuple[float, list[float], list[int]]


def run(*command: str | Path, cwd: Path = ROOT, text: str = "") -> str:
    done = subprocess.run(
        [str(word) for word in command], cwd=cwd, input=text, capture_output=True, text=True
    )
    if done.returncode != 0:
        sys.exit(f"{' '.join(map(str, command))}: exit {done.returncode}\n{done.stdout}{done.stderr}")
    return done.stdout


def library_program() -> Path:
    """examples/replay.rs, in the profile in which `cargo test` has already built it."""
    run("cargo", "build", "--locked", "--example", "replay", "--target-dir", "target")
    return ROOT / "target" / "debug" / "examples" / "replay"


def random_paths(folder: Path, states: int, instances: int, period: float | None) -> list[list[Step]]:
    """Simulated paths, pushed further and further off course so that they meet every region and law."""
    run(SHSC, "simulate", "a.json", "--paths=2", "--csv=paths.csv", "--csv-paths=2", cwd=folder)
    with (folder / "paths.csv").open(encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    mode_columns = [k for k, name in enumerate(header) if name.split(".")[-1] == "mode"]
    recorded = [list(group) for _, group in itertools.groupby(rows, key=lambda row: row[:2])]
    if period:
        # One row per tick.
        ticks = [itertools.groupby(path, key=lambda row: round(float(row[3]) / period)) for path in recorded]
        recorded = [[next(group) for _, group in path] for path in ticks]
    # The sensors come just before the estimates.
    estimates = [k for k, name in enumerate(header) if name.startswith("estimate(")]
    first = estimates[0] - states if estimates else 5
    chance = random.Random(0)
    paths = []
    for number in range(RUNS):
        samples = recorded[number % len(recorded)]
        chosen = sorted(chance.sample(range(1, len(samples)), min(STEPS, len(samples) - 1)))
        path, drift, size = [], 0.0, 0.4 * number / RUNS
        for row in (samples[k] for k in [0, *chosen]):
            x = [float(value) + drift * chance.uniform(0.9, 1.1) for value in row[first : first + states]]
            modes = [int(row[k]) for k in mode_columns] or [0] * instances
            path.append((float(row[3]), x, modes))
            drift += chance.gauss(0, size)
        paths.append(path)
    # A region that needs every instance at once is met only by moving them all alike.
    _, start, modes = paths[0][0]
    return [
        *paths,
        [(k * (period or 0.01), [value + k / 20 for value in start], modes) for k in range(STEPS)],
    ]


def script(paths: list[list[Step]], restart: str) -> str:
    lines = (" ".join(map(repr, [t, *x, *modes])) + "\n" for path in paths for t, x, modes in path)
    return "".join(restart + "\n" + "".join(itertools.islice(lines, len(path))) for path in paths)


def exported_answers(folder: Path, paths: list[list[Step]]) -> dict[str, list[str]]:
    python = []
    make = runpy.run_path(str(folder / "controller.py"))["Controller"]
    for path in paths:
        controller = make()
        for step in path:
            try:
                inputs = controller.step(*step)
                outcome = ["open", "met", "violated"].index(controller.outcome())
                python.append(" ".join(map(repr, [int(controller.is_accepting()), *inputs, outcome])))
            except ValueError:
                python.append("refused")
    return {
        "C": run(folder / "c", text=script(paths, "-1")).splitlines(),
        "Rust": run(folder / "rust", text=script(paths, "")).splitlines(),
        "Python": python,
    }


def compile_exports(folder: Path) -> None:
    for language, suffix in [("c", "c"), ("rust", "rs"), ("python", "py")]:
        run(SHSC, "export", language, "a.json", "-o", f"controller.{suffix}", cwd=folder)
    run(*STRICT_C, "-ffreestanding", "-c", "controller.c", cwd=folder)
    needed = [line.split()[-1] for line in run("nm", "-u", "controller.o", cwd=folder).splitlines()]
    if set(needed) - {"__stack_chk_fail", "_GLOBAL_OFFSET_TABLE_"}:
        sys.exit(f"the C export needs a library for {needed}")
    run("cc", "-I.", HERE / "exports" / "driver.c", "controller.o", "-o", "c", cwd=folder)
    (folder / "exported.rs").write_text("#![no_std]\nmod controller;\npub use controller::*;\n")
    run(*STRICT_RUST, "--crate-type=rlib", "exported.rs", cwd=folder)
    run(
        "rustc",
        "--edition=2021",
        "--extern=exported=libexported.rlib",
        "-o",
        "rust",
        HERE / "exports" / "driver.rs",
        cwd=folder,
    )


def agree(ours: str, theirs: str) -> bool:
    pairs = zip(ours.split(), theirs.split(), strict=True)
    return all(math.isclose(float(a), float(b), rel_tol=1e-9, abs_tol=1e-9) for a, b in pairs)


def check(model: Path, folder: Path, library: Path) -> None:
    run(SHSC, "build", model, "--target=0.5", "-o", "a.json", cwd=folder)
    compile_exports(folder)
    sizes = runpy.run_path(str(folder / "controller.py"))
    paths = random_paths(folder, sizes["STATES"], sizes["INSTANCES"], sizes.get("PERIOD"))
    expected = run(library, folder / "a.json", text=script(paths, "")).splitlines()
    if len({line[0] for line in expected}) < 2:
        sys.exit(f"{model.name}: the paths never change the monitor's verdict")
    for language, answers in exported_answers(folder, paths).items():
        for step, (ours, theirs) in enumerate(zip(expected, answers, strict=True)):
            if not agree(ours, theirs):
                sys.exit(
                    f"{model.name}, step {step}: the library says {ours[:200]}, {language} {theirs[:200]}"
                )

    _, x, modes = paths[0][0]
    bad = [(1.0, x, modes), (0.5, x, modes), (2.0, [math.nan, *x[1:]], modes), (2.0, x, [99, *modes[1:]])]
    for language, answers in exported_answers(folder, [bad]).items():
        if [answer == "refused" for answer in answers] != [False, True, True, True]:
            sys.exit(f"{model.name}: {language} does not refuse bad arguments")
    print(f"{model.name}: C, Rust and Python agree with the library on {len(expected)} steps")


def main() -> None:
    # The paths skip ticks on purpose.
    warnings.filterwarnings("ignore", "a step was", RuntimeWarning)
    library = library_program()
    for model in [Path(name).resolve() for name in sys.argv[1:]] or MODELS:
        with tempfile.TemporaryDirectory() as folder:
            check(model, Path(folder), library)


if __name__ == "__main__":
    main()
