"""Writes a model from the matrices of a linear plant."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._arguments import expression
from ._calls import check
from ._diagnostics import Error

Matrix: TypeAlias = NDArray[np.float64]

# The domain reaches this share of a limit's width beyond it, on each side.
MARGIN = 0.25
# The names that the model's own text needs.
OWN_NAMES = re.compile(r"noise|period|safe|start|Plant|(dW|draw|error)\d+")


def from_statespace(
    plant: Any,
    *,
    limits: ArrayLike,
    input_limits: ArrayLike,
    start: ArrayLike,
    noise: ArrayLike,
    horizon: float,
    sample: float | None = None,
    sensor_noise: ArrayLike | None = None,
) -> str:
    """The text of a model in which a linear plant must stay within `limits`, for `build(source=...)`.

    plant: a python-control or SciPy `StateSpace`, in continuous or discrete time.
    limits, input_limits, start: a half-width round 0, one per variable, or a row [low, high] for each.
    noise: G in dx = (Ax + Bu)dt + G dW, as a matrix or its diagonal. In discrete time, the next state gains
        G times standard normal draws.
    horizon: how long the limits must hold.
    sample: the controller's period. Without it, feedback is continuous.
    sensor_noise: each output's standard deviation. With it, the controller reads only y = Cx + noise.

    The constant `noise` scales G, and `period` is the sample time; `set=` and `sweep` can change both.
    """
    if not all(hasattr(plant, name) for name in "ABCD"):
        raise TypeError(
            f"the plant must be a StateSpace, not {type(plant).__name__}; try `control.ss(plant)`"
        )
    a, b, c, d = (finite(getattr(plant, name), name) for name in "ABCD")
    if not len(a):
        raise ValueError("the plant has no states")
    states, inputs, outputs = names(plant, {"state": len(a), "input": b.shape[1], "output": len(c)})
    safe, spread = ranges(limits, states, "limits"), diffusion(noise, len(a))
    domain = safe + MARGIN * np.diff(safe) * [-1, 1]
    drifts = [
        combination([*zip(a[k], states, strict=True), *zip(b[k], inputs, strict=True)]) for k in range(len(a))
    ]

    members = [f"state {each};" for each in within(states, domain)]
    members += [f"input {each};" for each in within(inputs, ranges(input_limits, inputs, "input_limits"))]
    members += dynamics(states, drifts, spread, getattr(plant, "dt", None))
    if sensor_noise is not None:
        if sample is None:
            raise ValueError("`sensor_noise` needs `sample`: sensors are read at the controller's ticks")
        if d.any():
            raise ValueError("a sensor cannot read an input, so D must be 0")
        members += sensors(outputs, states, c, per_variable(sensor_noise, outputs, "sensor_noise"))

    constants = ["const noise = 1;"] * bool(spread.any())
    clauses = ["from start;", "require always safe;", f"horizon {expression(horizon, 'horizon')};"]
    if sample is not None:
        constants.append(f"const period = {expression(sample, 'sample')};")
        clauses.append("sample period;")
    regions = [
        f"region {name} = {' and '.join(within(states, box))};"
        for name, box in [("start", ranges(start, states, "start")), ("safe", safe)]
    ]
    parts = [
        "\n".join(constants),
        block("subsystem Plant", members),
        "\n".join(regions),
        block("spec", clauses),
    ]
    return "\n\n".join(filter(None, parts)) + "\n"


def dynamics(states: Sequence[str], drifts: Sequence[str], spread: Matrix, tick: float | None) -> list[str]:
    sources = [f"{'draw' if tick else 'dW'}{k}" for k in range(spread.shape[1])]
    shocks = [f" + noise*({combination(zip(row, sources, strict=True))})" * bool(row.any()) for row in spread]
    equations = zip(states, drifts, shocks, strict=True)
    if not tick:
        declared = [f"brownian {', '.join(sources)};"] * bool(sources)
        return declared + [f"d({state}) = ({drift})*dt{shock};" for state, drift, shock in equations]
    declared = [f"random {', '.join(sources)} ~ normal(0, 1);"] * bool(sources)
    updates = [f"  next({state}) = {drift}{shock};" for state, drift, shock in equations]
    return [*declared, f"every {float(tick)} {{", *updates, "}"]


def sensors(outputs: Sequence[str], states: Sequence[str], c: Matrix, deviations: Matrix) -> list[str]:
    if (deviations < 0).any():
        raise ValueError("`sensor_noise` must not be negative")
    lines = []
    for k, (output, row, deviation) in enumerate(zip(outputs, c, deviations, strict=True)):
        lines += [f"random error{k} ~ normal(0, {deviation});"] * bool(deviation)
        terms = [*zip(row, states, strict=True), (float(deviation > 0), f"error{k}")]
        lines.append(f"sensor {output} = {combination(terms)};")
    return lines


def names(plant: Any, counts: dict[str, int]) -> list[list[str]]:
    """The plant's own labels, with `x[0]` as `x0`, where they can be names in a model."""
    groups: list[list[str]] = []
    for (kind, count), letter in zip(counts.items(), "xuy", strict=True):
        labels = [re.sub(r"\[(\d+)\]$", r"\1", label) for label in getattr(plant, f"{kind}_labels", [])]
        taken = {name for group in groups for name in group}
        usable = set(filter(can_name_a_variable, labels)) - taken
        if len(usable) != count:
            while any(f"{letter}{k}" in taken for k in range(count)):
                letter += "_"
            labels = [f"{letter}{k}" for k in range(count)]
        groups.append(labels)
    return groups


def can_name_a_variable(name: str) -> bool:
    """Asks the compiler, which knows the language's own words."""
    if not name.isidentifier() or OWN_NAMES.fullmatch(name):
        return False
    try:
        check(
            source=f"subsystem Plant {{ state {name} in [0, 1]; d({name}) = -{name}*dt; }}"
            f"spec {{ from {name} in [0, 0.1]; require always {name} < 0.5; horizon 1; }}"
        )
    except Error:
        return False
    return True


def finite(values: ArrayLike, name: str) -> Matrix:
    array = np.asarray(values)
    if array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise ValueError(f"`{name}` must hold finite real numbers")
    return array.astype(np.float64)


def per_variable(values: ArrayLike, variables: Sequence[str], name: str) -> Matrix:
    array = finite(values, name)
    if array.shape not in [(), (len(variables),)]:
        raise ValueError(
            f"`{name}` has the shape {array.shape}; give one entry for each of {list(variables)}"
        )
    return np.broadcast_to(array, len(variables))


def ranges(values: ArrayLike, variables: Sequence[str], name: str) -> Matrix:
    array = finite(values, name)
    if array.shape != (len(variables), 2):
        array = np.outer(per_variable(array, variables, name), [-1, 1]) + 0.0
    if (np.diff(array) < 0).any():
        raise ValueError(f"`{name}` has an empty range; give half-widths, or a row [low, high] per variable")
    return array


def diffusion(noise: ArrayLike, count: int) -> Matrix:
    """G, without the columns that are 0."""
    array = finite(noise, "noise")
    if array.shape in [(), (count,)]:
        array = np.diag(np.broadcast_to(array, count))
    if array.ndim != 2 or len(array) != count:
        raise ValueError(f"`noise` has the shape {array.shape}, and the plant has {count} states")
    return array[:, array.any(axis=0)]


def within(variables: Sequence[str], box: Matrix) -> list[str]:
    return [f"{name} in [{low}, {high}]" for name, (low, high) in zip(variables, box, strict=True)]


def combination(terms: Iterable[tuple[float, str]]) -> str:
    def term(factor: float, name: str) -> str:
        return f" {'-' if factor < 0 else '+'} " + (name if abs(factor) == 1 else f"{abs(factor)}*{name}")

    text = "".join(term(factor, name) for factor, name in terms if factor)
    return re.sub(r"^ - ", "-", text.removeprefix(" + ")) or "0"


def block(head: str, lines: Iterable[str]) -> str:
    return f"{head} {{\n" + "".join(f"  {line}\n" for line in lines) + "}"
