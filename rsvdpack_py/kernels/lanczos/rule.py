"""Stopping rules: which triplets are wanted, and when they are good enough.

All of it is in terms of A* A. `squares` are estimates from below of its eigenvalues, descending,
and a residual is ‖A* A v − θ v‖, which is s times that of the triplet.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..._arrays import Array, Floats, is_single
from ..error import Tolerance

# The promise of every rule, in squares: each value within 1%, and the error within 1.001 times
# the least possible.
_VALUE_SLACK = 0.02
_ERROR_SLACK = 0.002

# What a Ritz value can still gain is about r² over its distance to the middle of the unwanted
# ones. These factors cover how far that was seen to fall short: for one value, on flat spectra,
# where a Ritz value can settle below eigenvalues that have no Ritz value yet; and for their sum.
_VALUE_CAUTION = 20
_ERROR_CAUTION = 10
_LONG_RUN = 20  # steps. A longer one may go on gaining as long again, so the factors grow with it

# By tolerance, the rank may be 5% + 2 above the least possible. These leave room for rounding.
_RANK_SLACK, _RANK_EXTRA = 0.04, 1

# A value that is left out may exceed the last one by half of what the promise allows. The error
# always allows this share, since the value that is left out is part of it.
_TIE = _ERROR_SLACK / 2

_DRIFT = 0.01  # of the residual that is allowed, that may be spent on skipping reorthogonalization

_SINGLE_REACH = 1e-4  # the finest accuracy, or share of ‖A‖², for which single is worth a try


def converged_accuracy(X: Array) -> float:
    """The accuracy of method "krylov", for arrays like X."""
    return 1e-5 if is_single(X) else 1e-9


@dataclass(frozen=True)
class Rule:
    """The leading `rank` triplets; fewer if `threshold` or `tolerance` is met with fewer.

    Attributes:
        accuracy: if given, each residual of a triplet must also be at most this times its value.
        threshold: only values above it are wanted.
        tolerance: only so many are wanted as meet it. It needs the norm of A.
    """

    rank: int
    accuracy: float | None = None
    threshold: float | None = None
    tolerance: Tolerance | None = None

    @property
    def knows_rank(self) -> bool:
        return self.threshold is None and self.tolerance is None

    def suits_single(self, total: float | None) -> bool:
        """Whether single precision is likely to do, where ‖A‖² is `total`."""
        if self.tolerance and total and self.tolerance.target(total) < _SINGLE_REACH * total:
            return False
        return self.accuracy is None or self.accuracy >= _SINGLE_REACH

    def count(self, squares: Floats, total: float | None, noise: float, least: float = 0) -> int:
        """How many triplets are wanted; more than there are `squares` if those are too few.

        It errs upward by the `noise` in them. Squares up to `least` do not count for a threshold.
        """
        if self.threshold is not None:
            wanted = squares > max(self.threshold**2 - noise, least)
        elif self.tolerance and total is not None:
            squared_residuals = np.append(total, total - squares.cumsum() + noise)
            wanted = squared_residuals > self.tolerance.target(total)
        else:
            return self.rank
        return min(int(wanted.sum()), self.rank)

    def level(self, squares: Floats, count: int, squared_residual: float) -> float:
        """The result is wrong if an eigenvalue above this is left out of those `count`."""
        if self.threshold is not None and count < self.rank:
            return self.threshold**2
        if not count:
            return math.inf
        last = float(squares[count - 1])
        for_error = max(_TIE * last, self._budget(squares, count, squared_residual) / (2 * count))
        return last + min(for_error, min(_VALUE_SLACK / 2, self.accuracy or 1) * last)

    def harmless_drift(self, squares: Floats) -> float:
        """How far from orthogonal the basis for these values may be."""
        allowed = min(_VALUE_SLACK / 2, self.accuracy or 1)
        return _DRIFT * allowed * float(squares[-1] / squares[0]) if squares[0] else 0.0

    def excess(
        self, squares: Floats, residuals: Floats, squared_residual: float, steps: int = 0
    ) -> Floats:
        """For each of the leading `residuals`, by what factor it is still too large.

        `squared_residual` is a lower bound on ‖A‖² less the squares of those triplets, or else 0.
        """
        count = len(residuals)
        wanted, rest = squares[:count], squares[count:]
        middle = (rest[0] + rest[-1]) / 2 if len(rest) else 0.0
        gains = _ratio(residuals**2, wanted - middle + residuals) * max(1, steps / _LONG_RUN)
        of_values = _ratio(_VALUE_CAUTION * gains, _VALUE_SLACK * wanted)
        of_error = _ratio(
            _ERROR_CAUTION * gains.cumsum(), self._budget(squares, count, squared_residual)
        )
        excess: Floats = np.sqrt(np.maximum(of_values, of_error))
        if self.accuracy is not None:
            excess = np.maximum(excess, _ratio(residuals, self.accuracy * wanted))
        return excess

    def _budget(self, squares: Floats, count: int, squared_residual: float) -> float:
        """By how much the sum of the first `count` squares may be too low."""
        budget = _ERROR_SLACK * max(squared_residual, squares[count:].sum())
        if self.tolerance and count:
            budget = min(budget, (_RANK_SLACK * count + _RANK_EXTRA) * squares[count - 1])
        return float(budget)


def _ratio(part: Floats, whole: Floats | float) -> Floats:
    """0 where the part is, and huge where only the whole is."""
    ratio: Floats = part / np.maximum(whole, 1e-100 * part + 1e-300)
    return ratio
