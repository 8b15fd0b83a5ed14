"""Holds the bundled BLAS and LAPACK routines to the OpenBLAS that NumPy has loaded beside them.

Whatever a routine may not read is NaN, and what it may not write must still be NaN afterwards.
"""

import ctypes
import itertools
from typing import Any

import numpy as np
import pytest
from numpy.typing import NDArray

from shsc import _native

Array = NDArray[Any]
LIBRARY = ctypes.CDLL(_native.__file__)
RANDOM = np.random.default_rng(1)
SPARE_ROWS = 2


def call(name: str, *arguments: Any) -> None:
    def pointer(value: Any) -> Any:
        if isinstance(value, np.ndarray):
            return value.ctypes.data_as(ctypes.c_void_p)
        if value is None or isinstance(value, str):
            return value and value.encode()
        return ctypes.byref(ctypes.c_int(value) if isinstance(value, int) else ctypes.c_double(value))

    getattr(LIBRARY, f"{name}_")(*map(pointer, arguments))


def stored(matrix: Array, triangle: str = "") -> tuple[Array, int]:
    """In Fortran order, with spare rows, and its leading dimension."""
    if triangle:
        kept = np.tri(len(matrix), dtype=bool)
        matrix = np.where(kept if triangle in "Ll" else kept.T, matrix, np.nan)
    padded = np.vstack([matrix, np.full((SPARE_ROWS, matrix.shape[1]), np.nan)])
    return np.asfortranarray(padded), len(padded)


def blank(*shape: int) -> Array:
    return np.full(shape, np.nan)


def integers(count: int = 1) -> NDArray[np.int32]:
    return np.full(count, 99, dtype=np.int32)


def assert_holds(array: Array, matrix: Array, triangle: str = "") -> None:
    np.testing.assert_allclose(array, stored(matrix, triangle)[0], atol=1e-10)


def operand(matrix: Array, flag: str) -> tuple[Array, int]:
    return stored(matrix if flag in "Nn" else matrix.T)


@pytest.mark.parametrize(("first", "second"), list(itertools.product("NnTtCc", repeat=2)))
def test_dgemm(first: str, second: str) -> None:
    a, b, c = RANDOM.normal(size=(3, 5)), RANDOM.normal(size=(5, 2)), RANDOM.normal(size=(3, 2))
    out = stored(c)
    call("dgemm", first, second, 3, 2, 5, 2.0, *operand(a, first), *operand(b, second), 0.5, *out)
    assert_holds(out[0], 2 * a @ b + 0.5 * c)
    out = stored(blank(3, 2))
    call("dgemm", first, second, 3, 2, 5, 0.0, None, 5, None, 5, 0.0, *out)
    assert_holds(out[0], np.zeros((3, 2)))


@pytest.mark.parametrize(("triangle", "flag"), list(itertools.product("UuLl", "NnTtc")))
def test_dsyrk_and_dsyr2k(triangle: str, flag: str) -> None:
    a, b, c = RANDOM.normal(size=(3, 5)), RANDOM.normal(size=(3, 5)), RANDOM.normal(size=(3, 3))
    out = stored(c, triangle)
    call("dsyrk", triangle, flag, 3, 5, 2.0, *operand(a, flag), 0.5, *out)
    assert_holds(out[0], 2 * a @ a.T + 0.5 * c, triangle)
    out = stored(c, triangle)
    call("dsyr2k", triangle, flag, 3, 5, 2.0, *operand(a, flag), *operand(b, flag), 0.5, *out)
    assert_holds(out[0], 2 * (a @ b.T + b @ a.T) + 0.5 * c, triangle)


@pytest.mark.parametrize("triangle", "UuLl")
def test_dpotrf_and_dpotrs(triangle: str) -> None:
    root, b, info = RANDOM.normal(size=(4, 6)), RANDOM.normal(size=(4, 2)), integers()
    a, lower = root @ root.T, np.linalg.cholesky(root @ root.T)
    factor, solution = stored(a, triangle), stored(b)
    call("dpotrf", triangle, 4, *factor, info)
    assert_holds(factor[0], lower if triangle in "Ll" else lower.T, triangle)
    call("dpotrs", triangle, 4, 2, *factor, *solution, info)
    assert_holds(solution[0], np.linalg.solve(a, b))
    assert info[0] == 0
    call("dpotrf", triangle, 4, *stored(np.diag([1.0, 2, -1, 1]), triangle), info)
    assert info[0] == 3


@pytest.mark.parametrize("shape", [(5, 3), (3, 5), (3, 3), (2, 2), (1, 4)])
@pytest.mark.parametrize("jobs", ["AA", "ss", "oS", "aO", "nn", "Na", "a", "S", "o", "n"])
def test_dgesvd_and_dgesdd(shape: tuple[int, int], jobs: str) -> None:
    (m, n), least, matrix, info = shape, min(shape), RANDOM.normal(size=shape), integers()
    both = jobs.upper() if len(jobs) == 2 else jobs.upper() * 2
    left, right = list(both.replace("OO", "OA" if m >= n else "AO"))
    widths = {"A": shape, "S": (least, least), "O": (0, 0), "N": (0, 0)}
    a, s = stored(matrix), blank(least)
    u, vt = stored(blank(m, widths[left][0])), stored(blank(widths[right][1], n))
    routine, extra = ("dgesvd", []) if len(jobs) == 2 else ("dgesdd", [integers(8 * least)])
    call(routine, *jobs, m, n, *a, s, *u, *vt, blank(999), 999, *extra, info)
    assert info[0] == 0 and all(np.isnan(each[0][-SPARE_ROWS:]).all() for each in (a, u, vt))
    np.testing.assert_allclose(s, np.linalg.svd(matrix, compute_uv=False))
    columns = a[0][:m, :least] if left == "O" else u[0][:m]
    rows = a[0][:least] if right == "O" else vt[0][:-SPARE_ROWS]
    for vectors in (columns.T, rows):
        np.testing.assert_allclose(vectors @ vectors.T, np.eye(len(vectors)), atol=1e-10)
    if "N" not in (left, right):
        np.testing.assert_allclose(columns[:, :least] * s @ rows[:least], matrix, atol=1e-10)


@pytest.mark.parametrize(("job", "which", "triangle"), list(itertools.product("Vn", "aVi", "Ul")))
def test_dsyevr(job: str, which: str, triangle: str) -> None:
    root, found, info = RANDOM.normal(size=(5, 5)), integers(), integers()
    matrix, every = root + root.T, np.linalg.eigvalsh(root + root.T)
    wanted = every if which == "a" else every[1:3]
    bounds = {
        "a": [None] * 4,
        "V": [every[:2].mean(), every[2:4].mean(), None, None],
        "i": [None, None, 2, 3],
    }
    w, z = blank(5), stored(blank(5, len(wanted)))
    space = [integers(10), blank(999), 999, integers(99), 99]
    call(
        "dsyevr",
        job,
        which,
        triangle,
        5,
        *stored(matrix, triangle),
        *bounds[which],
        0.0,
        found,
        w,
        *z,
        *space,
        info,
    )
    assert (info[0], found[0]) == (0, len(wanted))
    np.testing.assert_allclose(w[: len(wanted)], wanted)
    assert_holds(z[0], matrix @ z[0][:5] / wanted if job == "V" else blank(5, len(wanted)))
    assert np.isnan(z[0][:5]).any() == (job != "V")


def test_an_illegal_argument_is_reported_and_changes_nothing() -> None:
    c, info = stored(np.eye(2)), integers()
    call("dgemm", "X", "N", 2, 2, 2, 1.0, *c, *c, 1.0, *c)
    call("dpotrf", "L", 2, c[0], 1, info)
    assert info[0] == -4
    call("dgesdd", "A", 2, 2, *c, blank(2), None, 1, None, 2, blank(9), 9, integers(16), info)
    assert info[0] == -8
    assert_holds(c[0], np.eye(2))
