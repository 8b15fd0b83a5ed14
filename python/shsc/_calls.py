"""The package's functions."""

import json
from collections.abc import Iterable
from typing import Literal, TypeAlias

from . import _arguments, _native
from ._arguments import File, Progress, Run, Settings, Target, Value, Vary, expression, watching
from ._diagnostics import Diagnostic, diagnostics
from ._results import Result, Sweep, SweepRow
from ._simulation import Simulation, simulation

Engine: TypeAlias = Literal["auto", "sos", "cegis", "tube", "grid"]
Solver: TypeAlias = Literal["auto", "clarabel", "structured"]
Composition: TypeAlias = Literal["auto", "disturbance", "small-gain", "monolithic"]


def check(
    model: File | None = None, *, source: str | None = None, set: Settings = None
) -> tuple[Diagnostic, ...]:
    """The model's warnings. Raises `Error` if it has an error. It solves nothing."""
    return diagnostics(json.loads(_native.check(_arguments.model(model, source, set))))


def build(
    model: File | None = None,
    *,
    source: str | None = None,
    target: Target = None,
    set: Settings = None,
    engine: Engine = "auto",
    degree: int | None = None,
    solver: Solver = "auto",
    composition: Composition = "auto",
    time_limit: float | None = None,
    jobs: int | None = None,
    progress: Progress = None,
) -> Result:
    """Finds a controller and a proof for the model at a path, or for the text `source`.

    target: stop at the first proof that meets it: 0.99, "99%" or "1-1e-20".
    set: other values for constants: numbers, arrays, or expressions as text.
    time_limit: seconds after which to stop with the best proof so far. Ctrl-C does the same.
    progress: whether to show a line of progress, or a function that is given each line.

    The other options are those of `shsc build`. Raises `Error` if the model has an error.
    A bound of 0 is no error: see the result's `status` and `diagnostics`.
    """
    search = _arguments.search(target, degree, engine, solver, composition)
    with watching(progress, jobs, time_limit) as watch:
        return Result(_native.build(_arguments.model(model, source, set), search, watch))


def verify(
    artifact: File | None = None,
    *,
    text: str | None = None,
    model: File | None = None,
    source: str | None = None,
    set: Settings = None,
    jobs: int | None = None,
) -> Result:
    """Checks the artifact at a path, or given as `text`, in exact arithmetic. Raises `Error` if it fails.

    With `model` or `source`, it must also be about that model, with the constants of `set`.
    """
    if (artifact is None) == (text is None):
        raise TypeError("give either an artifact's path, or its contents as `text=`")
    about = None if model is None and source is None and not set else _arguments.model(model, source, set)
    with watching(False, jobs) as watch:
        return Result(_native.verify(artifact or "", text, about, watch))


def simulate(
    model: File | None = None,
    *,
    source: str | None = None,
    set: Settings = None,
    paths: int | None = None,
    seed: int = 0,
    record: int = 10,
    step: float | None = None,
    until: float | None = None,
    jobs: int | None = None,
    progress: Progress = None,
) -> Simulation:
    """Runs a model that has no inputs, with no proof. For any other, see `Result.simulate`."""
    run = Run(paths, seed, step, until, record)
    with watching(progress, jobs) as watch:
        return simulation(_native.simulate(_arguments.model(model, source, set), run, watch))


def sweep(
    model: File | None = None,
    *,
    vary: str,
    values: Iterable[Value] | None = None,
    between: tuple[float, float] | None = None,
    source: str | None = None,
    target: Target = None,
    set: Settings = None,
    engine: Engine = "auto",
    degree: int | None = None,
    solver: Solver = "auto",
    composition: Composition = "auto",
    time_limit: float | None = None,
    jobs: int | None = None,
    progress: Progress = None,
) -> Sweep:
    """Builds the model with the constant `vary` at each of `values`, side by side.

    With `between=(a, b)` and a target, it looks instead for the value furthest from a toward b at which a
    proof meets the target. Ctrl-C and the time limit keep the rows that are done. See `build` for the rest.
    """
    if (values is None) == (between is None) or isinstance(values, str):
        raise TypeError("give either a list of `values`, or two ends as `between=(a, b)`")
    pairs = [] if values is None else [(expression(value, vary), value) for value in values]
    varied = Vary(vary, [text for text, _ in pairs], None if between is None else ends(*between))
    search = _arguments.search(target, degree, engine, solver, composition)
    with watching(progress, jobs, time_limit) as watch:
        text, outcomes = _native.sweep(_arguments.model(model, source, set), varied, search, watch)
    found, given = json.loads(text), dict(pairs)
    rows = tuple(
        SweepRow(
            given[row["value"]] if given else float(row["value"]),
            row["status"],
            None if outcome is None else Result(outcome),
            diagnostics(row["diagnostics"]),
        )
        for row, outcome in zip(found["rows"], outcomes, strict=True)
    )
    limit = None if found["limit"] is None else rows[found["limit"]]
    said = diagnostics(found["diagnostics"])
    return Sweep(rows, limit, said, found["stopped"], found["table"], found["csv"], found["html"])


def ends(start: float, end: float) -> tuple[float, float]:
    return float(start), float(end)
