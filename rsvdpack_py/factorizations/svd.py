"""The low-rank singular value decomposition."""

from dataclasses import dataclass

from .._arrays import Array, adjoint, ldexp
from ..kernels.svd.triplets import Finish
from .common.job import Job, Kind
from .common.public import public
from .common.result import SpectralResult
from .common.spectral import spectral


@dataclass(frozen=True, eq=False, repr=False)
class SVD(SpectralResult):
    """A ≈ (U * s) @ Vh."""

    U: Array
    s: Array
    Vh: Array

    _unpacks_as = ("U", "s", "Vh")

    def _pair(self) -> tuple[Array, Array]:
        return self.U * self.s, self.Vh


@public(Kind(krylov=True))
def svd(job: Job) -> SVD:
    """The leading singular triplets: ``U, s, Vh = svd(A, k)`` with A ≈ (U * s) @ Vh.

    U is m × k, s has k descending values, and Vh is k × n. The columns of U and the rows of Vh
    are orthonormal to 1e-12 (1e-5 in single) whatever the rank of A, and in each column of U
    the entry of largest magnitude is real and positive.

    It iterates until it has proved, but for rounding and a chance of 1e-6, that the Frobenius
    error is at most 1.001 times the least possible, each residual is at most `accuracy` (1e-3)
    times its value, and every value is within 1%, with none missed. A vector is then off by at
    most `accuracy` over the relative gap to the nearest other value. `power_iterations`, `sketch`
    or a method of the paper asks for a fixed number of passes instead, with no such promise.

    The result's `error` is the relative Frobenius error of these factors, to within 10% (50% for
    an operator). Its `residuals` bound the larger of ‖A v − s u‖ and ‖A* u − s v‖ for each
    triplet, or are None after the power scheme. A tolerance holds down to 1e-13 (single: 1e-5),
    at a rank within 5% + 2 of the least possible for an array.
    """
    return finished_by(None, job)


def finished_by(finish: Finish | None, job: Job) -> SVD:
    U, s, V, _, fields = spectral(job, finish=finish)
    return SVD(U, ldexp(s, job.A.exponent), adjoint(V), **fields)
