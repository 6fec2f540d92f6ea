"""The means and spreads of a sparse matrix's columns, without a copy of its entries."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Array, is_complex, namespace, to_double
from ..panels import spans

_BATCH_ENTRIES = 2**16  # converted at a time, so that no temporary is as large as the matrix
_MAX_MEAN_SHARE = 0.9  # of a column's squared norm; subtracting more cancels over one digit


class Moments(NamedTuple):
    """For each column, in double.

    Attributes:
        spread: the norm of the column less its mean.
        cancels: whether the mean dwarfs the spread, which cancellation has then spoiled.
    """

    mean: Array
    spread: Array
    cancels: Array


def moments(matrix: Any) -> Moments:
    """The moments of a CSR or CSC matrix. Each column is scaled, so that no square overflows."""
    (m, n), xp = matrix.shape, namespace(matrix.data)
    unit = xp.zeros_like(matrix.data, dtype=xp.float64, shape=(n,))
    for columns, values in _entries(matrix):
        unit += _sums(columns, xp.abs(values) / m, n)
    # A power of two divides exactly, so the mean of a constant column can be exact.
    unit = xp.ldexp(xp.ones_like(unit), xp.frexp(unit)[1] - 1)

    total, squares = xp.zeros_like(unit), xp.zeros_like(unit)
    for columns, values in _entries(matrix):
        values = values / unit[columns]
        total = total + _sums(columns, values, n)
        squares += _sums(columns, xp.abs(values) ** 2, n)
    of_mean = xp.abs(total) ** 2 / m
    with np.errstate(over="ignore"):  # reported with the norm
        spread = xp.sqrt(xp.maximum(squares - of_mean, 0)) * unit
    return Moments(total / m * unit, spread, of_mean > _MAX_MEAN_SHARE * squares)


def _entries(matrix: Any) -> Iterator[tuple[Array, Array]]:
    """The columns and values of the stored entries; on the host, a piece at a time."""
    if not isinstance(matrix.data, np.ndarray):
        if matrix.nnz:
            stored = matrix.tocoo()
            yield stored.col, to_double(stored.data)
        return
    n = matrix.shape[1]
    for span in spans(matrix.nnz, max(_BATCH_ENTRIES, 4 * n)):
        if matrix.format == "csr":
            columns = matrix.indices[span].astype(np.intp)
        else:
            columns = np.repeat(np.arange(n), np.diff(matrix.indptr.clip(span.start, span.stop)))
        yield columns, to_double(matrix.data[span])


def _sums(columns: Array, values: Array, n: int) -> Array:
    if is_complex(values):
        return _sums(columns, values.real, n) + 1j * _sums(columns, values.imag, n)
    return namespace(values).bincount(columns, weights=values, minlength=n)
