"""The skeleton of A: the columns on which the pivoted QR, the IDs and CUR are built."""

from dataclasses import dataclass

import numpy as np

from ..._arrays import Array, Indices, eps
from ...kernels.error import SquaredNorm, distance, subtracted
from ...kernels.pivoting.interpolation import Solution, interpolation_matrix
from ...kernels.pivoting.qr import pivot_columns
from ...kernels.projection import Projection
from ...operands import of_block

# ‖A‖² − ‖projection‖² serves as the squared error of computed factors while their squared rounding
# error is at most this fraction of it. The error then has three correct digits.
_NEGLIGIBLE_ROUNDING = 1e-6


@dataclass(frozen=True)
class Skeleton:
    """k columns of A (m × n), in pivot order. Any leading part of a skeleton is a skeleton too.

    Attributes:
        columns: their indices.
        C: A[:, columns], m × k.
        P: the projection Q B of A on C. The first j columns of Q span those of C.
        sketch_Bh: B* (n × k) from the pivoted QR of the sketch, if the interpolation matrix is to
            be fitted to the sketch, as in the paper. None if it is to be fitted to A.
    """

    columns: Indices
    C: Array
    P: Projection
    sketch_Bh: Array | None = None

    @property
    def rank(self) -> int:
        return len(self.columns)

    @property
    def fits_sketch(self) -> bool:
        return self.sketch_Bh is not None

    def leading(self, rank: int) -> "Skeleton":
        """The skeleton of the first `rank` columns."""
        if rank == self.rank:
            return self
        sketch_Bh = None if self.sketch_Bh is None else self.sketch_Bh[:, :rank]
        if rank == 0:
            empty = Projection.empty(self.P.A)
            return Skeleton(self.columns[:0], empty.Q, empty, sketch_Bh)
        P = Projection(self.P.A, self.P.Q[:, :rank], self.P.Bh[:, :rank])
        return Skeleton(self.columns[:rank], self.C[:, :rank], P, sketch_Bh)

    def interpolation(self) -> Solution:
        """X* (n × k) with A ≈ C X and X[:, columns] = I."""
        return interpolation_matrix(self.sketch_Bh if self.fits_sketch else self.P.Bh, self.columns)

    def pivot_rows(self) -> tuple[Indices, Projection]:
        """k rows that span C, and the projection of C* on them: the pivoted QR of C*."""
        if not self.rank:
            return self.columns, Projection.empty(self.P.A.H)
        return pivot_columns(of_block(self.C).H, self.rank)

    def squared_error(self, L: Array, R: Array, solution: Solution) -> SquaredNorm:
        """‖A − L R*‖_F² for factors L (m × k) and R (n × k) that were built from `solution`."""
        if self.fits_sketch and self.rank:  # then L R* is no orthogonal projection of A
            return distance(self.P.A, L, R)
        return self.projection_error(L, R, solution.captured, solution.norm_product)

    def projection_error(
        self, L: Array, R: Array, captured: float, norm_product: float = 0.0
    ) -> SquaredNorm:
        """‖A − L R*‖_F², where L R* is an orthogonal projection of A but for rounding.

        `captured` and `norm_product` are as in `Solution`. The error comes from a subtraction
        where that is accurate, and is otherwise measured against A.
        """
        A, total = self.P.A, self.P.total
        if not self.rank:
            return SquaredNorm(total, total)
        difference = subtracted(A, captured)
        rounding = eps(L) * norm_product
        if difference is not None and rounding**2 <= _NEGLIGIBLE_ROUNDING * difference.value:
            return SquaredNorm(difference.value, (difference.bound**0.5 + rounding) ** 2)
        return distance(A, L, R)


def permutation(leading: Indices, length: int) -> Indices:
    """A permutation of range(length): the `leading` indices, then the others in ascending order."""
    return np.concatenate([leading, np.setdiff1d(np.arange(length), leading, assume_unique=True)])
