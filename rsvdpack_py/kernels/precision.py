"""The one place that decides whether an iteration may multiply in single precision."""

from ..operands import Operand

# Rounding must stay this far below whatever an iteration has to resolve.
SAFETY_FACTOR = 100
_SINGLE_EPS = 2.0**-23


class Precision:
    """Hands out A, or its copy in single precision, for the products of one call.

    A *resolution* is the smallest quantity that a product must still get right, relative to the
    size of the terms that it adds up. The copy is A / ‖A‖. It is made on first use.
    """

    def __init__(self, A: Operand, allow_single: bool) -> None:
        self.A = A
        self.allows_single = allow_single and A.cost.has_single
        self._copy: Operand | None = None

    @property
    def has_copy(self) -> bool:
        return self._copy is not None

    def single_suffices(self, resolution: float) -> bool:
        return self.allows_single and resolution >= SAFETY_FACTOR * _SINGLE_EPS

    def operand(self, resolution: float) -> Operand:
        """The cheapest form of A for that resolution. A copy that is too coarse is released.

        A file has no copy before its first pass, which finds the norm.
        """
        if not self.single_suffices(resolution):
            self.release()
        elif self._copy is None:
            self._copy = self.A.single()
        return self._copy or self.A

    def release(self) -> None:
        self._copy = None
