"""Checks the callers' arguments, and puts them in the form that the native half reads."""

import math
import numbers
import os
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal, localcontext
from fractions import Fraction
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

File: TypeAlias = str | os.PathLike[str]
Value: TypeAlias = ArrayLike | Fraction | Decimal
Settings: TypeAlias = Mapping[str, Value] | None
Target: TypeAlias = float | str | Fraction | Decimal | None
Progress: TypeAlias = bool | Callable[[str], object] | None

# A quicker call shows no progress line.
PATIENCE_S = 0.5
# Enough for a target whose risk is the least that a result can state.
TARGET_DIGITS = 320


@dataclass(frozen=True)
class Model:
    path: File
    text: str | None
    settings: list[tuple[str, str]]


@dataclass(frozen=True)
class Search:
    target: str | None
    degree: int | None
    engine: str
    solver: str
    composition: str


@dataclass(frozen=True)
class Vary:
    name: str
    values: list[str]
    between: tuple[float, float] | None


@dataclass(frozen=True)
class Run:
    paths: int | None
    seed: int
    step: float | None
    until: float | None
    record: int

    def __post_init__(self) -> None:
        for name in ("paths", "seed", "record"):
            check_whole(name, getattr(self, name), 0)


@dataclass(frozen=True)
class Watch:
    jobs: int | None = None
    time_limit: float | None = None
    progress: Callable[[str], object] | None = None


def check_whole(name: str, value: object, least: int) -> None:
    if value is not None and not (isinstance(value, numbers.Integral) and least <= int(value) < 2**63):
        raise ValueError(f"`{name}` must be a whole number, at least {least}, not {value!r}")


def model(path: File | None, source: str | None, settings: Settings) -> Model:
    if (path is None) == (source is None):
        raise TypeError("give either a model's path, or its text as `source=`")
    if isinstance(path, str) and "\n" in path:
        raise ValueError("the path has several lines; give a model's text as `source=`")
    written = [(name, expression(value, name)) for name, value in (settings or {}).items()]
    return Model("model.shs" if path is None else path, source, written)


def expression(value: object, name: str) -> str:
    """A value as a model writes it. A float stands for the shortest decimal that reads back as it."""
    if isinstance(value, np.ndarray):
        # Iterating over an `np.matrix` never reaches a number.
        value = np.asarray(value)[()]
    if isinstance(value, str):
        return value
    if isinstance(value, list | tuple | range | np.ndarray):
        return f"[{', '.join(expression(element, name) for element in value)}]"
    if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
        raise TypeError(f"`{name}` must hold real numbers, not {type(value).__name__}")
    if not isinstance(value, numbers.Rational) and not math.isfinite(value):
        raise ValueError(f"`{name}` must hold finite numbers, not {value}")
    return str(value)


def search(target: Target, degree: int | None, engine: str, solver: str, composition: str) -> Search:
    check_whole("degree", degree, 1)
    if isinstance(target, Fraction):
        with localcontext(prec=TARGET_DIGITS, rounding="ROUND_CEILING"):
            target = Decimal(target.numerator) / target.denominator
    written = None if target is None else expression(target, "target")
    return Search(written, degree, engine, solver, composition)


@contextmanager
def watching(progress: Progress, jobs: int | None, time_limit: float | None = None) -> Iterator[Watch]:
    """By default, shows one line of progress on a terminal or in a notebook, and then clears it."""
    check_whole("jobs", jobs, 1)
    if time_limit is not None and not time_limit > 0:
        raise ValueError(f"`time_limit` must be a number of seconds above 0, not {time_limit!r}")
    if progress is None:
        progress = sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)
    if progress is not True:
        yield Watch(jobs, time_limit, progress or None)
        return
    began, width = time.monotonic(), 0

    def show(line: str) -> None:
        nonlocal width
        if time.monotonic() - began > PATIENCE_S:
            print(f"\r{line:{width}}", end="", file=sys.stderr, flush=True)
            width = max(width, len(line))

    try:
        yield Watch(jobs, time_limit, show)
    finally:
        if width:
            print(f"\r{'':{width}}\r", end="", file=sys.stderr, flush=True)
