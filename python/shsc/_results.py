"""What a build, a check of an artifact and a sweep give."""

import html
import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _native
from ._arguments import File, Progress, Run, Value, check_whole, watching
from ._diagnostics import Diagnostic, diagnostics
from ._simulation import Simulation, simulation


@dataclass(frozen=True)
class Bound:
    """From every point of `start`, the requirement is met with at least `probability`.

    `risk` bounds the probability of failure. It keeps its digits where a float has no room for more nines.
    """

    start: str
    probability: float
    risk: float


@dataclass(frozen=True, eq=False)
class LinearLaw:
    """u = offset + gain @ x, clamped to the inputs' ranges. python-control's K is `-gain`."""

    gain: NDArray[np.float64]
    offset: NDArray[np.float64]
    inputs: tuple[str, ...]
    readings: tuple[str, ...]


class Controller:
    """A certified controller. It holds the monitor's state and any observer, so each run needs its own."""

    def __init__(self, native: _native.Controller) -> None:
        self._native = native

    def step(self, t: float, x: ArrayLike, modes: Sequence[int] | None = None) -> NDArray[np.float64]:
        """The inputs to apply at time `t`, given the states, or the sensors' readings if there are any.

        The lists are flat, in declaration order. `modes` is needed only if a subsystem has several.
        Raises ValueError, and changes nothing, if an argument does not fit.
        """
        indices = [] if modes is None else list(modes)
        for index in indices:
            check_whole("modes", index, 0)
        readings = np.asarray(x).astype(np.float64, casting="same_kind").ravel().tolist()
        return np.array(self._native.step(t, readings, indices), dtype=np.float64)

    @property
    def monitor_state(self) -> str:
        """The state of the requirement's automaton."""
        return self._native.monitor_state()

    @property
    def outcome(self) -> Literal["open", "met", "violated"]:
        """Whether the steps so far have decided the requirement. It goes on regulating either way."""
        return self._native.outcome()

    @property
    def timing(self) -> Literal["on-time", "early", "late", "missed"]:
        """How the last step kept to its tick. The guarantee assumes that every step is on time."""
        return self._native.timing()

    @property
    def period(self) -> float | None:
        """The time between steps, under `sample` or in discrete time."""
        return self._native.period()

    @property
    def is_accepting(self) -> bool:
        """Whether the steps so far would meet the requirement if the run ended now."""
        return self._native.is_accepting()


class Result:
    """What was proved. It prints as the command's summary, and a notebook also shows its plots.

    `status` is "certified", "below-target" or "not-proved". `results` has a `Bound` per start region.
    `stopped` tells whether Ctrl-C or the time limit ended the search early.
    """

    def __init__(self, native: _native.Outcome) -> None:
        described = json.loads(native.description)
        self._native = native
        self._has_loop: bool = described["has_loop"]
        self.status: Literal["certified", "below-target", "not-proved"] = described["status"]
        self.results = tuple(
            Bound(each["from"], each["probability"], each["risk"]) for each in described["results"]
        )
        self.summary: str = described["summary"]
        self.diagnostics = diagnostics(described["diagnostics"])
        self.stopped: bool = described["stopped"]

    @property
    def probability(self) -> float:
        """The bound of the worst start region, rounded down."""
        return min(bound.probability for bound in self.results)

    @property
    def risk(self) -> float:
        """The bound on failure of the worst start region, rounded up."""
        return max(bound.risk for bound in self.results)

    def controller(self) -> Controller:
        """A new controller, at time 0. Like the next five, it raises ValueError if nothing was proved."""
        return Controller(self._native.controller())

    def linear_law(self) -> LinearLaw:
        """The controller as matrices. Raises ValueError unless it is one affine law without memory."""
        law = json.loads(self._native.linear_law())
        if law is None:
            raise ValueError("the controller is not one affine law without memory; use `controller()`")
        gain, offset = np.array(law["gain"]), np.array(law["offset"])
        return LinearLaw(gain, offset, tuple(law["inputs"]), tuple(law["readings"]))

    def gain(self) -> NDArray[np.float64]:
        """The gain of `linear_law()`, with a row per input: u = offset + gain @ x."""
        return self.linear_law().gain

    def export(
        self, language: Literal["c", "rust", "python"], path: File | None = None, *, prefix: str | None = None
    ) -> str:
        """The controller as source code, which is also written to `path` if that is given."""
        return written(self._native.export(language, prefix), path)

    def to_json(self) -> str:
        """The artifact's text."""
        return self._native.artifact_json()

    def save(self, path: File) -> None:
        """Writes the artifact, whole or not at all."""
        written(self.to_json(), path)

    def report(self, path: File | None = None) -> str:
        """One HTML page with the plots. If nothing was proved, it shows the best law, as not certified."""
        return written(self._native.report(), path)

    def simulate(
        self,
        paths: int | None = None,
        *,
        seed: int = 0,
        record: int = 10,
        step: float | None = None,
        until: float | None = None,
        jobs: int | None = None,
        progress: Progress = None,
    ) -> Simulation:
        """Runs the closed loop `paths` times from each start region, and keeps the first `record` runs.

        If nothing was proved, it runs the best law that was found, and says that it is not certified.
        """
        with watching(progress, jobs) as watch:
            return simulation(self._native.simulate(Run(paths, seed, step, until, record), watch))

    def __repr__(self) -> str:
        return ("".join(map(str, self.diagnostics)) + self.summary).rstrip()

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>" + (framed(self.report()) if self._has_loop else "")


@dataclass(frozen=True)
class SweepRow:
    """One value of a sweep. If it makes the model invalid, `result` is None and `diagnostics` says why."""

    value: Value
    status: Literal["certified", "below-target", "not-proved", "error"]
    result: Result | None = field(repr=False)
    diagnostics: tuple[Diagnostic, ...]

    @property
    def probability(self) -> float:
        """The bound of the worst start region; NaN after an error."""
        return np.nan if self.result is None else self.result.probability

    @property
    def risk(self) -> float:
        """Its bound on failure; NaN after an error."""
        return np.nan if self.result is None else self.result.risk


@dataclass(frozen=True, repr=False)
class Sweep:
    """A row for each value that was built. It prints as a table, and a notebook shows a plot.

    After a search `between` two ends, `limit` is the furthest row that meets the target, if any does.
    """

    rows: tuple[SweepRow, ...]
    limit: SweepRow | None
    diagnostics: tuple[Diagnostic, ...]
    stopped: bool
    table: str
    csv: str
    html: str

    @property
    def risks(self) -> NDArray[np.float64]:
        """Each row's risk."""
        return np.array([row.risk for row in self.rows])

    def __repr__(self) -> str:
        return ("".join(map(str, self.diagnostics)) + self.table).rstrip()

    def _repr_html_(self) -> str:
        return "".join(f"<pre>{html.escape(str(each))}</pre>" for each in self.diagnostics) + framed(
            self.html
        )


def written(text: str, path: File | None) -> str:
    if path is not None:
        _native.write(path, text)
    return text


def framed(page: str) -> str:
    """A frame keeps the page's styles out of the notebook."""
    return (
        f'<iframe sandbox srcdoc="{html.escape(page)}" width="100%" height="760" style="border:0"></iframe>'
    )
