"""Monte Carlo estimates, and sample paths as arrays."""

import json
from dataclasses import dataclass, field
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

Recorded: TypeAlias = tuple[bool, list[bytes]]
Simulated: TypeAlias = tuple[str, list[list[Recorded]]]


@dataclass(frozen=True, eq=False)
class Path:
    """One run, until the requirement was decided. Each array has a row per time.

    The columns of `x` and `u` are the states and inputs in declaration order, instance by instance.
    """

    t: NDArray[np.float64]
    x: NDArray[np.float64]
    u: NDArray[np.float64]
    modes: NDArray[np.int64]
    met: bool


@dataclass(frozen=True)
class Estimate:
    """The share of paths from a start region that met the requirement, with a 99% interval.

    `scenario` is the worst start that was found. `certified` is None where there is no proof.
    `doubt` says why the integration cannot be trusted, if it cannot; the interval is then from 0 to 1.
    """

    start: str
    estimate: float
    low: float
    high: float
    certified: float | None
    scenario: str
    doubt: str | None
    paths: tuple[Path, ...] = field(repr=False)


@dataclass(frozen=True, repr=False)
class Simulation:
    """One `Estimate` per start region, each from `count` paths. It prints as a table."""

    results: tuple[Estimate, ...]
    count: int
    step: float
    notes: tuple[str, ...]
    summary: str

    @property
    def worst(self) -> Estimate:
        """The start region with the lowest estimate."""
        return min(self.results, key=lambda result: result.estimate)

    @property
    def estimate(self) -> float:
        """That of the worst start region."""
        return self.worst.estimate

    @property
    def low(self) -> float:
        """The lower end of its 99% interval."""
        return self.worst.low

    @property
    def high(self) -> float:
        """The upper end."""
        return self.worst.high

    @property
    def paths(self) -> tuple[Path, ...]:
        """The recorded paths of the worst start region."""
        return self.worst.paths

    def __repr__(self) -> str:
        return self.summary.rstrip()


def path(recorded: Recorded) -> Path:
    met, arrays = recorded
    t, *rest = (np.frombuffer(array).copy() for array in arrays)
    x, u, modes = (array.reshape(len(t), len(array) // max(len(t), 1)) for array in rest)
    return Path(t, x, u, modes.astype(np.int64), met)


def simulation(simulated: Simulated) -> Simulation:
    described = json.loads(simulated[0])
    pairs = zip(described["results"], simulated[1], strict=True)
    results = tuple(Estimate(**result, paths=tuple(map(path, paths))) for result, paths in pairs)
    notes = tuple(described["notes"])
    return Simulation(results, described["count"], described["step"], notes, described["summary"])
