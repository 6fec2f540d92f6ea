"""Interpolative decompositions: A in terms of its own columns, its rows, or both."""

from dataclasses import dataclass, replace
from typing import Any

from .._arrays import (
    Array,
    Indices,
    adjoint,
    compute,
    ldexp,
    on_device_of,
    squared_norm,
    take,
    times,
)
from ..kernels.pivoting.interpolation import coefficients
from ..kernels.pivoting.qr import pivot
from ..kernels.projection import Projection
from ..operands import of_block
from .common.job import Job, Kind
from .common.public import public
from .common.result import Result
from .common.skeleton import Fit, Skeleton, fitted


@dataclass(frozen=True, eq=False, repr=False)
class ColumnID(Result):
    """A ≈ A[:, columns] @ X."""

    columns: Array
    X: Array
    _C: Any

    _unpacks_as = ("columns", "X")

    def _pair(self) -> tuple[Array, Array]:
        return self._C, self.X


@dataclass(frozen=True, eq=False, repr=False)
class RowID(Result):
    """A ≈ W @ A[rows]."""

    rows: Array
    W: Array
    _R: Any

    _unpacks_as = ("rows", "W")

    def _pair(self) -> tuple[Array, Array]:
        return self.W, self._R


@dataclass(frozen=True, eq=False, repr=False)
class TwoSidedID(Result):
    """A ≈ W @ A[np.ix_(rows, columns)] @ X."""

    rows: Array
    columns: Array
    W: Array
    X: Array
    _core: Array

    _unpacks_as = ("rows", "columns", "W", "X")

    def _pair(self) -> tuple[Array, Array]:
        return self.W @ self._core, self.X


@public(Kind(picks="columns"))
def column_id(job: Job) -> ColumnID:
    """k columns that span the rest: ``columns, X = column_id(A, k)``, A ≈ A[:, columns] @ X.

    `columns` holds k distinct indices, the most telling first. X is k × n, finite whatever the
    rank of A, and X[:, columns] is the identity. It is the least-squares fit to A; with
    `accelerate=False` it is the paper's fit to the sketch. The result's `error` is the relative
    Frobenius error. A tolerance holds down to 1e-13 (single: 1e-5).
    """
    (columns, Xh), fields = fitted(job, _one_sided)
    return ColumnID(on_device_of(Xh, columns), adjoint(Xh), job.A.excerpt(columns, 1), **fields)


@public(Kind(picks="rows"))
def row_id(job: Job) -> RowID:
    """k rows that span the rest: ``rows, W = row_id(A, k)``, A ≈ W @ A[rows].

    It is the `column_id` of A*: W is m × k, and W[rows] is the identity. The result's `error` is
    the relative Frobenius error. A tolerance holds down to 1e-13 (single: 1e-5).
    """
    (rows, W), fields = fitted(replace(job, A=job.A.H), _one_sided)
    return RowID(
        on_device_of(W, rows), W, job.A.excerpt(rows, 0), **{**fields, "_shape": job.A.shape}
    )


@public(Kind(picks="columns"))
def two_sided_id(job: Job) -> TwoSidedID:
    """k rows and k columns: ``rows, columns, W, X = two_sided_id(A, k)``.

    A ≈ W @ A[np.ix_(rows, columns)] @ X, where W is m × k and X is k × n. The columns and X are
    those of `column_id`. The rows then reproduce those columns exactly, so the relative
    Frobenius `error` is the same. A tolerance holds down to 1e-13 (single: 1e-5).
    """

    def fit(skeleton: Skeleton) -> Fit:
        Xh, captured, size = _coefficients(skeleton)
        rows, by_rows = rows_of(skeleton)
        W = coefficients(by_rows.Bh, rows)[0]
        core = compute(take(skeleton.C, rows, 0))
        error = skeleton.error(times(W, core), Xh, captured, size * squared_norm(W) ** 0.5)
        return Fit((rows, skeleton.chosen, W, Xh, core), error)

    (rows, columns, W, Xh, core), fields = fitted(job, fit)
    core = ldexp(core, job.A.exponent)
    return TwoSidedID(
        on_device_of(W, rows), on_device_of(W, columns), W, adjoint(Xh), core, **fields
    )


def rows_of(skeleton: Skeleton) -> tuple[Indices, Projection]:
    """As many rows as there are columns, picked from those columns, and C* projected on them."""
    if not len(skeleton.chosen):
        return skeleton.chosen, Projection.empty(skeleton.P.A.H)
    return pivot(of_block(skeleton.C).H, len(skeleton.chosen))


def _one_sided(skeleton: Skeleton) -> Fit:
    Xh, captured, size = _coefficients(skeleton)
    return Fit((skeleton.chosen, Xh), skeleton.error(skeleton.C, Xh, captured, size))


def _coefficients(skeleton: Skeleton) -> tuple[Array, float | None, float]:
    if skeleton.sampled is None:
        return coefficients(skeleton.P.Bh, skeleton.chosen)
    return coefficients(skeleton.sampled, skeleton.chosen)[0], None, 0.0
