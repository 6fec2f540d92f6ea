"""How far the eigenvalues of a Hermitian M can lie above its Ritz values.

The `values` descend, the `residuals` are the norms ‖M v − θ v‖ of their orthonormal Ritz vectors,
and M has no eigenvalue above `level` on the orthogonal complement of those. docs/accuracy.md
derives each bound.
"""

import numpy as np

from ..._arrays import Floats


def value_gaps(values: Floats, residuals: Floats, level: float) -> Floats:
    """A bound on λ_j − θ_j for each j."""
    return _coupled_rise(values, trailing_norms(residuals), level)


def sum_gaps(values: Floats, residuals: Floats, level: float) -> Floats:
    """Terms whose total bounds the sum of all the λ_j − θ_j."""
    return _coupled_rise(values, residuals, level)


def level_after(count: int, values: Floats, residuals: Floats, level: float) -> float:
    """The level that holds on the complement of only the first `count` vectors."""
    if count >= len(values):
        return level
    return float(values[count] + value_gaps(values, residuals, level)[count])


def trailing_norms(residuals: Floats) -> Floats:
    """For each j, the Frobenius norm of the residuals from the j-th on."""
    norms: Floats = np.hypot.accumulate(residuals[::-1])[::-1]
    return norms


def _coupled_rise(values: Floats, coupling: Floats, level: float) -> Floats:
    """The larger eigenvalue of [[θ, r], [r, level]], less θ, computed without cancellation."""
    half_gap = (level - values) / 2
    denominator = np.hypot(half_gap, coupling) + abs(half_gap)
    ratio = np.divide(coupling, denominator, out=np.zeros(len(values)), where=denominator > 0)
    rise: Floats = np.maximum(2 * half_gap, 0) + coupling * ratio
    return rise
