"""The largest triplets as svds and lansvd give them: converged, and none if none are asked for."""

from typing import Any

import numpy as np

from ..factorizations.svd import SVD, svd

DEFAULT_COUNT = 6  # of triplets, in both svds and lansvd
# Callers pass eps or 0 for "as well as you can", and expect no warning that it is out of reach.
_FINEST_SINGLE, _FINEST_DOUBLE = 1e-5, 1e-14


def reachable(A: Any, accuracy: float) -> float:
    return max(accuracy, _FINEST_SINGLE if A.dtype.char in "fF" else _FINEST_DOUBLE)


def largest(A: Any, rank: int, accuracy: float, **options: Any) -> SVD:
    if rank:
        return svd(A, rank, accuracy=reachable(A, accuracy), **options)
    (m, n), s = A.shape, np.zeros(0, "f" if A.dtype.char in "fF" else "d")
    U, Vh = s.reshape(m, 0), s.reshape(0, n)
    return SVD(U, s, Vh, residuals=s, rank=0, error=1.0, _shape=(m, n))


def chosen(found: SVD, which: Any) -> list[Any]:
    """U, s, V and the residuals of some of the triplets."""
    assert found.residuals is not None
    return [found.U[:, which], found.s[which], found.Vh[which].conj().T, found.residuals[which]]
