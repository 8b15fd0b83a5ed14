"""From python-control to a model, and back to a gain."""

from pathlib import Path
from typing import Any

import control
import nbclient
import nbformat
import numpy as np
import pytest
import scipy.linalg

import shsc

A = np.array([[0.0, 1.0], [-2.0, -0.5]])
BOX: dict[str, Any] = {"limits": [1, 3], "input_limits": 4, "start": 0.05, "noise": [0, 0.2], "horizon": 2}


@pytest.mark.parametrize("tick", [0, 0.5])
def test_the_model_moves_as_the_plant_does(tick: float) -> None:
    plant = control.ss(scipy.linalg.expm(A * tick) if tick else A, [[0], [0]], np.eye(2), 0, tick)
    start = np.array([0.5, -0.25])
    source = shsc.from_statespace(plant, **{**BOX, "start": np.c_[start, start], "noise": 0})
    without_input = "\n".join(line for line in source.splitlines() if "input" not in line)
    path = shsc.simulate(source=without_input, paths=1).paths[0]
    assert np.allclose(path.x[-1], scipy.linalg.expm(A * 2) @ start, atol=0.01)


def test_the_gain_stabilises_the_plant_and_is_the_controllers() -> None:
    plant = control.ss([[0, 1], [4, 0]], [[0], [1]], np.eye(2), 0, states=["angle", "spin"], inputs="torque")
    result = shsc.build(source=shsc.from_statespace(plant, **BOX), target=0.99, engine="tube")
    law, x = result.linear_law(), np.array([0.05, -0.02])
    assert (law.readings, law.inputs) == (("angle", "spin"), ("torque",))
    assert np.linalg.eigvals(plant.A + plant.B @ result.gain()).real.max() < 0
    assert np.allclose(result.controller().step(0, x), law.offset + law.gain @ x)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"limits": [1, 2, 3]}, "shape"),
        ({"limits": [-1, 1]}, "empty range"),
        ({"noise": np.ones((3, 1))}, "2 states"),
        ({"start": np.inf}, "finite"),
        ({"sensor_noise": 0.1}, "needs `sample`"),
        ({"sensor_noise": 0.1, "sample": 0.1}, "D must be 0"),
    ],
)
def test_what_does_not_fit_is_named(change: dict[str, Any], words: str) -> None:
    with pytest.raises(ValueError, match=words):
        shsc.from_statespace(control.ss(A, [[0], [1]], [[1, 0]], 1), **{**BOX, **change})


@pytest.mark.parametrize(
    "labels", [["u0", "u1"], ["noise", "x"], ["a b", "c;"], ["in", "and"], ["sin", "y0"]]
)
def test_any_labels_make_a_valid_model(labels: list[str]) -> None:
    plant = control.ss(A, [[0], [1]], [[1, 0]], 0, states=labels)
    assert shsc.check(source=shsc.from_statespace(plant, **BOX, sample=0.1, sensor_noise=0.01)) == ()


def test_the_notebook_runs(tmp_path: Path) -> None:
    notebook = nbformat.read(
        Path(__file__).parents[1] / "examples" / "sampled_controller.ipynb", as_version=4
    )
    nbclient.NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    assert shsc.verify(tmp_path / "axis.cert.json").risk <= 1e-6
    assert "axis_step" in (tmp_path / "axis.c").read_text()
