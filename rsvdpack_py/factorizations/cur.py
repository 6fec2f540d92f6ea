"""The CUR decomposition."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arrays import Array, adjoint, compute, inner, largest, ldexp, on_device_of, take, zeros
from .._errors import bad_value
from ..kernels.orthonormal import cholesky_qr
from ..kernels.pivoting.interpolation import coefficients, linking_matrix
from .common.job import Job, Kind
from .common.public import public
from .common.result import Result
from .common.skeleton import Fit, Skeleton, fitted
from .interpolative import rows_of


@dataclass(frozen=True, eq=False, repr=False)
class CUR(Result):
    """A ≈ C @ U @ R, with C = A[:, columns] and R = A[rows]."""

    C: Any
    U: Array
    R: Any
    rows: Array
    columns: Array

    _unpacks_as = ("C", "U", "R")

    def _pair(self) -> tuple[Array, Array]:
        return self.C @ self.U, self.R


@public(Kind(picks="columns"))
def cur(job: Job) -> CUR:
    """k columns, k rows and a link between them: ``C, U, R = cur(A, k)``, A ≈ C @ U @ R.

    C = A[:, result.columns] and R = A[result.rows] are sparse if A is. The k × k matrix U is
    C⁺ A R⁺; with `accelerate=False` it is the paper's X R⁺. The result's `error` is the relative
    Frobenius error. U is ill-conditioned, so a tolerance holds only down to 1e-6 (single: 1e-2).
    """

    def fit(skeleton: Skeleton) -> Fit:
        P, columns, rows = skeleton.P, skeleton.chosen, rows_of(skeleton)[0]
        if not len(rows):
            return Fit((rows, columns, zeros(P.Q, 0, 0)), skeleton.error(P.Q, P.Bh, None, 0.0))
        Rh = P.A.H.columns(rows)
        basis, right = cholesky_qr(Rh)
        left = adjoint(compute(take(P.Bh, columns, 0)))
        captured: float | None
        if skeleton.sampled is None:
            U, captured, size = linking_matrix(left, inner(P.Bh, basis), right)
        else:
            Xh = coefficients(skeleton.sampled, columns)[0]
            U, captured, size = linking_matrix(left, left @ inner(Xh, basis), right)[0], None, 0.0
        return Fit((rows, columns, U), skeleton.error(skeleton.C @ U, Rh, captured, size))

    (rows, columns, U), fields = fitted(job, fit, digits=0.5)
    with np.errstate(over="ignore"):
        U = ldexp(U, -job.A.exponent)
    if largest(U) == np.inf:
        raise bad_value(
            "overflow",
            "U, which grows as A shrinks, overflows its floating-point type. "
            "Multiply A by a constant first.",
        )
    C, R = job.A.excerpt(columns, 1), job.A.excerpt(rows, 0)
    return CUR(C, U, R, on_device_of(U, rows), on_device_of(U, columns), **fields)
