"""What a low-rank product or a projection leaves of A, without forming either."""

from __future__ import annotations

from dataclasses import replace

from ..._arrays import Array, adjoint, compute, inner, subtract_product, take, to_single
from ..base import Index, Operand, View
from ..panels import Panels


class Residual(View):
    """A − L R*, for thin L (m × k) and R (n × k). Its `norm` is known only if it is given."""

    def __init__(self, base: Operand, L: Array, R: Array, norm: float | None = None) -> None:
        super().__init__(base)
        self.L, self.R, self._norm = L, R, norm
        self.cost = replace(
            base.cost,
            cheap_entries=False,
            # A panel on a cluster cannot be given its rows of L.
            rereads=base.cost.rereads and not any(base._chunks),
            has_single=base.cost.has_single and norm is not None,
        )

    def _matmul(self, X: Array) -> Array:
        return subtract_product(self.base._matmul(X), self.L, inner(self.R, X))

    def _rmatmul(self, Y: Array) -> Array:
        return subtract_product(self.base._rmatmul(Y), self.R, inner(self.L, Y))

    @property
    def H(self) -> Operand:
        return Residual(self.base.H, self.R, self.L, self._norm)

    @property
    def norm(self) -> float | None:
        return self._norm

    def columns(self, index: Index) -> Array:
        return subtract_product(
            self.base.columns(index), self.L, compute(adjoint(take(self.R, index, 0)))
        )

    def panels(self, height: int) -> Panels:
        return self.base.panels(height).map(
            lambda rows, panel: Residual(panel, self.L[rows, :], self.R)
        )

    def panel_height(self, width: int) -> int:
        return self.base.panel_height(width)

    def _in_single(self, factor: float) -> Operand:
        L, R = self.L * factor**0.5, self.R * factor**0.5
        return Residual(self.base._in_single(factor), to_single(L), to_single(R))

    def _rows(self, index: Index) -> Array:
        return adjoint(self.H.columns(index))


class Projected(View):
    """(I − U U*) A, for an orthonormal U (m × k).

    Unlike a `Residual`, it also takes off the rounding that a product leaves along U.
    """

    def __init__(self, base: Operand, U: Array) -> None:
        super().__init__(base)
        self.U = U
        self.cost = replace(base.cost, cheap_entries=False, rereads=False, has_single=False)

    def _matmul(self, X: Array) -> Array:
        return self._without_u(self.base @ X)

    def _rmatmul(self, Y: Array) -> Array:
        return self.base._rmatmul(self._without_u(Y))

    def _without_u(self, Y: Array) -> Array:
        return subtract_product(Y, self.U, inner(self.U, Y))
