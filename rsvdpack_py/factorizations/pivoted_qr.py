"""The partial QR factorization with column pivoting."""

from dataclasses import dataclass

import numpy as np

from .._arrays import (
    Array,
    adjoint,
    asarray_like,
    ldexp,
    namespace,
    on_device_of,
    persist,
    take,
    times,
    to_host,
)
from ..kernels.pivoting.qr import pivot
from ..operands import of_block
from .common.job import Job, Kind
from .common.public import public
from .common.result import Result
from .common.skeleton import Fit, Skeleton, fitted, permutation


@dataclass(frozen=True, eq=False, repr=False)
class PivotedQR(Result):
    """A[:, permutation] ≈ Q @ R."""

    Q: Array
    R: Array
    permutation: Array

    _unpacks_as = ("Q", "R", "permutation")

    def _pair(self) -> tuple[Array, Array]:
        return self.Q, take(self.R, np.argsort(to_host(self.permutation)), 1)


@public(Kind(picks="columns"))
def pivoted_qr(job: Job) -> PivotedQR:
    """k steps of pivoted QR: ``Q, R, permutation = pivoted_qr(A, k)``, A[:, permutation] ≈ Q @ R.

    Q is m × k and orthonormal to 1e-12 (1e-5 in single). R is k × n and upper trapezoidal, with
    a real diagonal that descends. "exact" picks LAPACK's pivots in O(m n k) operations; the
    other methods pick them from a sketch. The result's `error` is the relative Frobenius error.
    A tolerance holds down to 1e-13 (single: 1e-5).
    """

    def fit(skeleton: Skeleton) -> Fit:
        P = skeleton.P
        return Fit((skeleton,), skeleton.error(P.Q, P.Bh, P.captured, 0.0))

    (skeleton,), fields = fitted(job, fit)
    chosen, Q, Rh = skeleton.chosen, skeleton.P.Q, skeleton.P.Bh
    rank = len(chosen)
    if rank:
        # A sketch does not always order its columns as A would.
        order, turn = pivot(of_block(adjoint(asarray_like(Q, to_host(take(Rh, chosen, 0))))), rank)
        diagonal = to_host(take(turn.Bh, order, 0)).diagonal()
        rotation = turn.Q * asarray_like(
            Q,
            np.exp(-1j * np.angle(diagonal))
            if np.iscomplexobj(diagonal)
            else np.copysign(1, diagonal),
        )
        chosen, Q, Rh = chosen[order], persist(times(Q, rotation)), times(Rh, rotation)
    order = permutation(chosen, job.A.shape[1])
    Rh = take(Rh, order, 0)
    triangle = np.tril(to_host(Rh[:rank, :]), -1) + np.diag(abs(to_host(Rh[:rank, :]).diagonal()))
    Rh = (
        namespace(Rh).concat([asarray_like(Rh, triangle), Rh[rank:, :]])
        if rank < len(order)
        else asarray_like(Rh, triangle)
    )
    return PivotedQR(
        Q, adjoint(persist(ldexp(Rh, job.A.exponent))), on_device_of(Q, order), **fields
    )
