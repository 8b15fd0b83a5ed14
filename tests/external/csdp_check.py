"""Has CSDP solve the programs that `shsc emit sdpa` prints, and compares the optima."""

import os
import re
import subprocess
import tempfile
from pathlib import Path

EXAMPLES = Path(__file__).resolve().parents[2] / "examples"
CASES = [("spring", 4), ("spring", 8), ("switching", 6), ("drain", 4), ("duffing", 4)]
RELATIVE_TOLERANCE = 2e-3
# CSDP exits with 3 when it has solved a problem to less than its full accuracy.
SOLVED = (0, 3)


def number_after(label: str, text: str) -> float:
    found = re.search(rf"{label}[^:\n]*: *(\S+)", text)
    assert found, f"no {label!r} in:\n{text[:2000]}"
    return float(found[1])


def compare(name: str, degree: int, folder: Path) -> None:
    program = folder / f"{name}.dat-s"
    emit = ["emit", "sdpa", str(EXAMPLES / f"{name}.shs"), "--degree", str(degree), "-o", str(program)]
    subprocess.run([os.environ["SHSC"], *emit], check=True, timeout=300)
    ours = number_after("shsc's optimum", program.read_text(encoding="utf-8"))

    done = subprocess.run(
        ["csdp", program], cwd=folder, capture_output=True, text=True, timeout=300, check=False
    )
    assert done.returncode in SOLVED, done.stdout
    theirs = number_after("Primal objective value", done.stdout)
    print(f"{name}, degree {degree}: shsc {ours:.6f}, CSDP {theirs:.6f}")
    assert -1 < theirs < 0, "the optimum is not minus a useful bound on failure"
    assert abs(ours - theirs) <= RELATIVE_TOLERANCE * abs(theirs), "the optima differ"


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for name, degree in CASES:
            compare(name, degree, Path(folder))


if __name__ == "__main__":
    main()
