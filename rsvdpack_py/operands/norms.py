"""Norms that neither overflow nor underflow, and the search for entries that are not finite."""

import math
from collections.abc import Callable, Iterable

import numpy as np

from .._arrays import (
    Array,
    Floats,
    largest,
    ldexp,
    namespace,
    squared_norms,
    take,
    to_double,
    to_host,
    total_squared_norm,
)
from .._errors import bad_value, entry

_MIN_SAFE_SUM = 1e-250  # in a larger sum of squares, the terms that underflowed are negligible


def frobenius_norm(pieces: Callable[[], Iterable[Array]]) -> float:
    """The norm of the entries that `pieces()` yields; not finite if one of them is not.

    It takes one pass, or three where the squares overflow or underflow.
    """
    with np.errstate(all="ignore"):
        total = total_squared_norm(pieces())
        if _MIN_SAFE_SUM < total < math.inf:
            return math.sqrt(total)
        top = float(np.max([largest(piece) for piece in pieces()], initial=0.0))
        if not 0 < top < math.inf:
            return top
        exponent = math.frexp(top)[1]
        total = total_squared_norm(ldexp(to_double(piece), -exponent) for piece in pieces())
        return float(np.ldexp(math.sqrt(total), exponent))


def vector_norms(X: Array, axis: int) -> Floats:
    """The norms of the columns (axis 0) or rows of X, whatever their magnitudes."""
    with np.errstate(over="ignore"):
        sums = to_host(squared_norms(X, axis))
    norms: Floats = np.sqrt(sums)
    (unsafe,) = np.nonzero(~((sums > _MIN_SAFE_SUM) & (sums < math.inf)))
    if len(unsafe):
        sizes = abs(to_host(to_double(take(X, unsafe, 1 - axis))))
        norms[unsafe] = np.hypot.reduce(sizes, axis)
    return norms


def first_nonfinite(X: Array) -> tuple[int, int, complex] | None:
    """The row, column and value of a NaN or Inf in X, if it holds one."""
    xp = namespace(X)
    rows, columns = xp.nonzero(~xp.isfinite(X))
    if not rows.shape[0]:
        return None
    row, column = int(rows[0]), int(columns[0])
    return row, column, complex(X[row, column])


def nonfinite_error(name: str, row: int, column: int, value: complex) -> ValueError:
    kind = "NaN" if value != value else "Inf"
    return bad_value(
        "nonFinite",
        f"{entry(name, row, column)} is {kind}, and every entry must be finite. "
        "Replace such entries, or remove their rows or columns.",
    )
