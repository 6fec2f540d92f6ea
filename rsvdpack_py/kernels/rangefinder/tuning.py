"""The precision and the shift of each power step, from what the steps so far have shown."""

import math

from ..._arrays import (
    Array,
    cast,
    eps,
    inner,
    namespace,
    real,
    squared_norm,
    times,
    to_double,
    to_host,
)
from ...operands import Operand

_MARGIN = 100  # rounding must stay this far below what the iteration resolves
_LEAST_SPREAD = 1e-6  # that a Gram matrix in double still shows
_SINGLE_EPS = 2.0**-23
_WITNESSES = 4  # columns that show what a step is filtering out


class Tuner:
    """Takes the steps (A* A − αI) Z of one run, each in the cheapest way that costs no accuracy.

    It tracks `rate`, the factor by which one product damps the rest against the leading vector.
    A step may find that its own precision was too low. It is then given up, unless A would have
    to be read again for that: there the next step mends it.
    """

    def __init__(self, A: Operand, steps: int, *, single: bool, shift: bool) -> None:
        self.A, self.steps_left, self.shifts = A, steps, shift
        # With one step and no second try, nothing would show whether single is enough.
        self.tries_single = single and not (A.cost.rereads and steps == 1)
        self.copy: Operand | None = None
        self.rate, self.products, self.shift = 1.0, 0, 0.0

    def first_product(self, sketch: Array) -> Array:
        """A* sketch, for a run that starts on the other side."""
        M = (not self.A.cost.rereads and self._single(1)) or self.A
        Z = M.H @ sketch
        self.rate = spread_of(Z)[0] if self.steps_left else 1.0
        if M is not self.A and not self._single(1):
            Z = self.A.H @ sketch
        self.products = 1
        return Z

    def in_its_precision(self, Z: Array) -> Array:
        """Z in the precision of the next step."""
        return cast(Z, (self._single(2) or self.A).template.dtype)

    def step(self, Z: Array) -> Array | None:
        """(A* A − αI) Z up to a factor; None if this spectrum needs a QR between the products."""
        M, W = self._level(), None
        if M is not None:
            W = M.normal(Z)
            # On a sketch that no product has touched, a failed step is too wrong to be mended.
            stands = M.cost.rereads and self.products > 0
            if self.products == 0 or self.tries_single or self.shifts:
                W = self._measured(M, Z, W)
            # A file offers single only after its first pass, which is no fault of a step in double.
            needed = self._level()
            too_rough = needed is None or (needed is self.A and M is not self.A)
            if too_rough and not stands:
                W = None
        self.products, self.steps_left = self.products + 2, self.steps_left - 1
        return W

    def for_last_product(self) -> Operand | None:
        return self._single(1)

    def _single(self, more: int) -> Operand | None:
        """A in single, if the accuracy reached after `more` products is well above its rounding."""
        if self.tries_single and self.rate ** (self.products + more) >= _MARGIN * _SINGLE_EPS:
            self.copy = self.copy or self.A.single()
        else:
            self.copy = None
        return self.copy

    def _level(self) -> Operand | None:
        resolved = self.rate**2 >= max(_MARGIN * eps(self.A.template), _LEAST_SPREAD)
        return self._single(2) or (self.A if resolved else None)

    def _measured(self, M: Operand, Z: Array, W: Array) -> Array:
        """W = M* M Z with its shift, after taking note of the rate."""
        spread, top, gram = spread_of(W)
        self.rate = min(self.rate, math.sqrt(spread))
        may_be_single = M is not self.A or (self.tries_single and M.cost.has_single)
        if spread < _LEAST_SPREAD / 10 or not (self.shifts or may_be_single):
            return W
        tail = (self._mean_tail if M.cost.rereads else _filtered_tail)(M, Z, W, gram) / top
        self.rate = min(self.rate, math.sqrt(tail))
        if self.shifts and Z.shape[1] > 2 * _WITNESSES:  # or the tail is luck
            self.shift = _shift(spread, tail, self.steps_left, self.shift)
            W -= self.shift * top * Z
        return W

    def _mean_tail(self, M: Operand, Z: Array, W: Array, gram: Array) -> float:
        """The mean eigenvalue of M* M outside the range of M Z: a low guess that takes no pass."""
        xp, total = namespace(gram), (self.A.norm or 0.0) ** 2 if M is self.A else 1.0
        ratio = xp.linalg.solve(inner(to_double(Z), to_double(W)), gram)
        captured = float(xp.sum(real(xp.linalg.diagonal(ratio))))
        return max(total - captured, 0.0) / M.shape[1]


def spread_of(Y: Array) -> tuple[float, float, Array]:
    """σ_min / σ_max of Y, its σ_max, and its Gram matrix in double."""
    Y = to_double(Y)
    gram = inner(Y, Y)
    squares = to_host(namespace(gram).linalg.eigvalsh(gram))
    low, high = max(float(squares[0]), 0.0), float(squares[-1])
    return (math.sqrt(low / high), math.sqrt(high), gram) if high > 0 else (0.0, 0.0, gram)


def _filtered_tail(M: Operand, Z: Array, W: Array, gram: Array) -> float:
    """The mean eigenvalue of M* M over what the step W = M* M Z is removing from Z."""
    last, W = to_double(Z[:, max(0, Z.shape[1] - _WITNESSES) :]), to_double(W)
    removed = last - times(W, namespace(gram).linalg.solve(gram, inner(W, last)))
    size = math.sqrt(squared_norm(removed))
    if size < _MARGIN * eps(Z):  # Z spans the whole range, and this is only rounding
        return 0.0
    return squared_norm(M @ cast(removed / size, Z.dtype))


def _shift(lowest: float, tail: float, steps_left: int, previous: float) -> float:
    """α for the step (A* A − αI) Z, from the block's lowest value and the mean of the tail.

    Any α up to half the lowest value speeds up the worst case (dashSVD, arXiv 2404.09276), and
    so does any pair whose sum is that value; an uneven pair, as Chebyshev's, does better. But a
    shift stalls on a spectrum with a gap, whose tail lies far below it.
    """
    if steps_left % 2:
        return min(0.8 * tail, max(lowest - previous, lowest / 2) if previous else lowest / 2)
    return min(0.8 * tail, 0.25 * lowest)
