"""The installed package, as a user calls it."""

import json
import os
import pickle
import signal
import subprocess
import sys
import threading
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np
import pytest

import shsc

SPRING = """const noise = 0.5;
subsystem Spring { state x in [-2, 2]; brownian dW; d(x) = -x*dt + noise*dW; }
region start = x in [-0.1, 0.1];
spec { from start; require always x in [-1, 1]; horizon 2; }
"""
BALANCE = """subsystem Pole {
  state x in [-1, 1]; input u in [-2, 2]; brownian dW;
  d(x) = (x + u)*dt + 0.2*dW;
}
spec { from x in [-0.1, 0.1]; require always x in [-0.8, 0.8]; horizon 2; }
"""
# Its search takes many steps, so that there is time to stop it.
SLOW = """subsystem S {
  state x in [-3, 3]; state v in [-3, 3]; brownian dW;
  d(x) = v*dt; d(v) = (-x - x^3 - v)*dt + 0.6*dW;
}
spec { from x in [-0.1, 0.1] and v in [-0.1, 0.1]; require always x in [-1.2, 1.2]; horizon 5; }
"""


def command(*arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        [Path(sys.executable).with_name("shsc"), *arguments], capture_output=True, text=True
    )


def test_a_build_is_the_commands_and_its_artifact_verifies(tmp_path: Path) -> None:
    model, theirs, ours = (tmp_path / name for name in ("m.shs", "theirs.json", "ours.json"))
    model.write_text(SPRING)
    result = shsc.build(model, target=0.9, set={"noise": np.float32(0.4)})
    printed = json.loads(command(model, "--target=0.9", "--set=noise=0.4", "-o", theirs, "--json").stdout)
    assert printed["results"] == [{"from": "start", "probability": result.probability, "risk": result.risk}]
    result.save(ours)
    assert ours.read_text() == theirs.read_text()
    assert shsc.verify(ours, model=model, set={"noise": 0.4}).results == result.results
    with pytest.raises(shsc.Error, match="another model"):
        shsc.verify(ours, model=model)
    with pytest.raises(shsc.Error, match="would replace"):
        result.save(model)


def test_an_error_shows_the_terminals_diagnostic(tmp_path: Path) -> None:
    model = tmp_path / "m.shs"
    model.write_text(SPRING.replace("noise*dW", "nosie*dW"))
    with pytest.raises(shsc.Error) as raised:
        shsc.build(model)
    assert "nosie" in str(raised.value) and str(raised.value) in command(model).stderr
    assert 2 in [each.line for each in raised.value.diagnostics]
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


@pytest.mark.parametrize(
    ("arguments", "kind", "words"),
    [
        ({"target": 99}, ValueError, "99%"),
        ({"engine": "magic"}, ValueError, "tube"),
        ({"jobs": 0}, ValueError, "jobs"),
        ({"time_limit": float("nan")}, ValueError, "seconds"),
        ({"degree": 1000}, shsc.Error, "degree"),
        ({"set": {"noise": np.nan}}, ValueError, "finite"),
        ({"set": {"noise": 1j}}, TypeError, "real"),
        ({"set": {"nosie": 1}}, shsc.Error, "did you mean"),
        ({"model": "m.shs"}, TypeError, "either"),
    ],
)
def test_a_bad_argument_is_named(arguments: dict[str, Any], kind: type[Exception], words: str) -> None:
    with pytest.raises(kind, match=words):
        shsc.build(source=SPRING, **arguments)


def test_an_array_means_its_elements() -> None:
    source = SPRING.replace("const noise = 0.5;", "const G = [[1, 1], [1, 1]]; const noise = G[1][0];")
    as_array = shsc.build(source=source, set={"G": np.array([[9, 9], [0.25, 9]])}, degree=4)
    assert as_array.results == shsc.build(source=SPRING, set={"noise": Fraction(1, 4)}, degree=4).results


def test_the_controller_is_the_exported_one_and_the_paths_follow_it() -> None:
    result = shsc.build(source=BALANCE, target=0.9)
    exported: dict[str, Any] = {}
    exec(result.export("python"), exported)
    assert result.controller().step(0, np.array([0.3])) == pytest.approx(
        exported["Controller"]().step(0, [0.3], [0])
    )
    assert "pole_step" in result.export("c", prefix="pole")
    with pytest.raises(ValueError, match="length 1"):
        result.controller().step(0, [1, 2])

    run = result.simulate(paths=300, seed=1, record=2)
    assert run.high >= result.probability and len(run.paths) == 2
    path, controller = run.paths[0], result.controller()
    assert path.x.shape == path.u.shape == (len(path.t), 1)
    steps = [controller.step(t, x) for t, x in zip(path.t[:20], path.x[:20], strict=True)]
    assert np.allclose(steps, path.u[:20])


def test_a_zero_has_a_law_to_look_at_and_none_to_ship() -> None:
    result = shsc.build(source=BALANCE.replace("(x + u)", "(5 + u)"), degree=2)
    assert (result.status, result.probability, result.risk) == ("not-proved", 0, 1)
    assert "NOT CERTIFIED" in repr(result.simulate(paths=20)) and "Not certified" in result._repr_html_()
    with pytest.raises(ValueError, match="nothing was proved"):
        result.export("c")


def test_ctrl_c_keeps_the_best_proof_and_other_threads_run_meanwhile() -> None:
    has_proof = threading.Event()

    def interrupt() -> None:
        has_proof.wait()
        os.kill(os.getpid(), signal.SIGINT)

    def hear(line: str) -> None:
        if line.startswith("best so far 0."):
            has_proof.set()

    threading.Thread(target=interrupt, daemon=True).start()
    result = shsc.build(source=SLOW, engine="sos", progress=hear)
    assert result.stopped and result.probability > 0
    assert shsc.verify(text=result.to_json()).results == result.results


def test_a_sweep_has_a_row_for_each_value_and_finds_a_limit() -> None:
    rows = shsc.sweep(source=SPRING, vary="noise", values=[0.2, "1/0", 0.5], degree=4).rows
    assert [row.status for row in rows] == ["certified", "error", "certified"]
    assert rows[2].risk == shsc.build(source=SPRING, degree=4).risk and rows[1].diagnostics[0].code == "E106"
    limit = shsc.sweep(source=SPRING, vary="noise", between=(0.2, 0.7), target=0.95, degree=4).limit
    assert limit is not None and limit.probability >= 0.95
    assert isinstance(limit.value, float) and 0.3 < limit.value < 0.52
