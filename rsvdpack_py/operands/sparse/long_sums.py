"""Keeps the sums in a sparse product short.

SciPy adds up each row one term at a time, so rounding grows with its length: a row of a million
entries loses three digits. Such a row is cut into pieces, and their sums are added in double.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._arrays import Array, Indices
from ..panels import spans

_MAX_TERMS = 512  # in one sum; about as many as a dense BLAS adds up in one block
_COUNTING_BATCH = 2**20  # indices at a time, since counting copies them


@dataclass(frozen=True)
class RowSplitting:
    """The structure of a CSR or CSC matrix with each long row split into several.

    Attributes:
        gather: the sparse matrix of ones that adds the pieces of each row.
    """

    indices: Indices
    indptr: Indices
    gather: Any

    def applied_to(self, matrix: Any) -> Any:
        split = type(matrix)((self.gather.shape[1], matrix.shape[1]), dtype=matrix.dtype)
        split.data, split.indices, split.indptr = matrix.data, self.indices, self.indptr
        return split

    def summed(self, pieces: Array) -> Array:
        return (self.gather @ pieces).astype(pieces.dtype, copy=False)


def split_long_rows(matrix: Any) -> RowSplitting | None:
    """The splitting of a CSR or CSC matrix; None if it has no long row."""
    from scipy.sparse import csr_array

    if matrix.shape[1] <= _MAX_TERMS or (lengths := _row_lengths(matrix)).max() <= _MAX_TERMS:
        return None
    counts = np.maximum(1, np.ceil(lengths / _MAX_TERMS).astype(np.intp))
    firsts = np.append(0, np.cumsum(counts))  # the first piece of each row, and their number
    total = int(firsts[-1])
    gather = csr_array((np.ones(total), np.arange(total), firsts), shape=(len(lengths), total))
    if matrix.format == "csc":
        return RowSplitting(_piece_of_each_entry(matrix, firsts), matrix.indptr, gather)
    place_in_row = np.arange(total) - np.repeat(firsts[:-1], counts)
    starts = np.repeat(matrix.indptr[:-1], counts) + _MAX_TERMS * place_in_row
    indptr = np.append(starts, matrix.nnz).astype(matrix.indptr.dtype)
    return RowSplitting(matrix.indices, indptr, gather)


def _row_lengths(matrix: Any) -> Indices:
    if matrix.format == "csr":
        return np.asarray(np.diff(matrix.indptr), np.intp)
    m = matrix.shape[0]
    lengths = np.zeros(m, np.intp)
    for batch in spans(matrix.nnz, max(m, _COUNTING_BATCH)):
        lengths += np.bincount(matrix.indices[batch], minlength=m)
    return lengths


def _piece_of_each_entry(matrix: Any, firsts: Indices) -> Array:
    """A row moves to its next piece between runs of columns, so a piece may be twice as long."""
    pieces, places = np.empty_like(matrix.indices), firsts[:-1] * _MAX_TERMS
    for columns in spans(matrix.shape[1], _MAX_TERMS):
        entries = slice(matrix.indptr[columns.start], matrix.indptr[columns.stop])
        rows = matrix.indices[entries].astype(np.intp)
        pieces[entries] = places[rows] // _MAX_TERMS
        np.add.at(places, rows, 1)
    return pieces
