"""Has Z3 confirm the obligations of a proof from each engine, refute a wrong one, and drive CEGIS."""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path

MODEL = """
subsystem Plant {
  state x in [-2, 2];
  input u in [-0.5, 0.5];
  disturbance w in [-0.05, 0.05];
  brownian dW;
  mode calm { d(x) = (u + w - sin(x))*dt + 0.4*dW; }
  mode gêné { d(x) = (u + w - 0.5*x)*dt + 0.4*dW; }
  rate calm -> gêné = 1;
  rate gêné -> calm = 2;
}
region start = x in [-0.1, 0.1];
region safe = x in [-1, 1];
spec { from start; require always safe; horizon 2; }
"""
SPRING = Path(__file__).resolve().parents[2] / "examples" / "spring.shs"
SPRING_TRUTH = 0.9526


def run(*command: str | Path, script: str | None = None) -> str:
    done = subprocess.run(
        command, input=script, capture_output=True, encoding="utf-8", timeout=600, check=False
    )
    if done.returncode != 0:
        sys.exit(f"{command} exited with {done.returncode}:\n{done.stdout}{done.stderr}")
    return done.stdout


def shsc(*arguments: str | Path) -> str:
    return run(os.environ["SHSC"], *arguments)


def answers(artifact: Path) -> dict[str, str]:
    """Z3's answer for each obligation, by name."""
    script = shsc("emit", "smt2", artifact)
    lines = run("z3", "-smt2", "-in", script=script).splitlines()
    found = dict(zip(lines[::2], lines[1::2], strict=True))
    assert len(found) == script.count("(check-sat)"), lines
    return found


def confirm(artifact: Path) -> int:
    found = answers(artifact)
    assert set(found.values()) == {"unsat"}, found
    for kind in ["start", "border", "end", "flow"]:
        assert any(f"{kind} obligation" in name for name in found), found
    return len(found)


def check_engine(engine: str, folder: Path) -> None:
    model, artifact = folder / "plant.shs", folder / f"{engine}.json"
    model.write_text(MODEL, encoding="utf-8")
    shsc("build", model, "--engine", engine, "--degree", "4", "--target", "0.8", "-o", artifact)
    count = confirm(artifact)

    tampered = json.loads(artifact.read_text(encoding="utf-8"))
    tampered["sources"][tampered["main"]] = MODEL.replace("0.4*dW", "0.5*dW")
    artifact.write_text(json.dumps(tampered), encoding="utf-8")
    refuted = [name for name, answer in answers(artifact).items() if answer == "sat"]
    assert refuted and all("flow obligation" in name for name in refuted), refuted
    print(f"{engine}: Z3 confirms {count} obligations, and refutes {len(refuted)} once the noise is raised")


def check_verifier(folder: Path) -> None:
    artifact = folder / "asked.json"
    options = ["--verifier", "z3", "--degree", "8", "--target", "0.9", "--json"]
    report = json.loads(shsc("build", SPRING, *options, "-o", artifact))
    bound = report["results"][0]["probability"]
    assert 0.9 <= bound <= SPRING_TRUTH and not report["diagnostics"], report
    shsc("verify", artifact)
    confirm(artifact)
    print(f"--verifier z3 proves {bound} for spring.shs")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for engine in ["sos", "cegis"]:
            check_engine(engine, Path(folder))
        check_verifier(Path(folder))


if __name__ == "__main__":
    main()
