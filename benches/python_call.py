"""Times `shsc.build` beside the same build by the binary that SHSC names. Exits with 1 if it costs more."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import shsc

EXAMPLES = Path(__file__).resolve().parent.parent / "examples"
TARGETS = {"spring": "0.9", "duffing": "0.9", "kuramoto": "0.999"}
RUNS = 9
LIMIT = 1.1


def by_command(model: Path, target: str, artifact: Path) -> None:
    command: list[str | Path] = [os.environ["SHSC"], model, "--target", target, "-o", artifact]
    subprocess.run(command, check=True, capture_output=True)


def by_call(model: Path, target: str, artifact: Path) -> None:
    shsc.build(model, target=target, progress=False).save(artifact)


def seconds(work: Callable[[], None]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def main() -> int:
    print("| Example | Command (s) | Call (s) | Ratio | Limit |\n| --- | --- | --- | --- | --- |")
    ratios = []
    with tempfile.TemporaryDirectory() as scratch:
        for name, target in TARGETS.items():
            arguments = (EXAMPLES / f"{name}.shs", target, Path(scratch) / "a.json")
            pairs = [
                [seconds(partial(way, *arguments)) for way in (by_command, by_call)] for _ in range(RUNS)
            ]
            command, call = map(statistics.median, zip(*pairs, strict=True))
            ratios.append(call / command)
            print(f"| `{name}` | {command:.3g} | {call:.3g} | {ratios[-1]:.2f} | {LIMIT} |")
    return int(max(ratios) > LIMIT)


if __name__ == "__main__":
    sys.exit(main())
