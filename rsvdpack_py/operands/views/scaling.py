"""The norm of any representable matrix, and a view that brings it near one."""

import math
from collections.abc import Callable, Iterable
from functools import singledispatch
from typing import Any

import numpy as np

from ..._arrays import (
    Array,
    Floats,
    Indices,
    is_single,
    largest,
    ldexp,
    namespace,
    to_double,
    total_squared_norm,
)
from ..._errors import bad_value, entry, named
from ..base import Index, Operand, View
from ..panels import Panels


def frobenius(pieces: Callable[[], Iterable[Array]]) -> float:
    """The norm of the entries that `pieces()` yields; not finite if one of them is not.

    It takes one pass, or three where the squares overflow or underflow.
    """
    with np.errstate(all="ignore"):
        total = total_squared_norm(pieces())
        if 1e-250 < total < math.inf:
            return math.sqrt(total)
        top = float(np.max([largest(piece) for piece in pieces()], initial=0.0))
        if not 0 < top < math.inf:
            return top
        exponent = math.frexp(top)[1]
        total = total_squared_norm(ldexp(to_double(piece), -exponent) for piece in pieces())
        return float(np.ldexp(math.sqrt(total), exponent))


def first_bad(X: Array) -> tuple[int, int, complex] | None:
    """The row, column and value of a NaN or Inf in X, if it holds one."""
    xp = namespace(X)
    rows, columns = xp.nonzero(~xp.isfinite(X))
    if not rows.shape[0]:
        return None
    row, column = int(rows[0]), int(columns[0])
    return row, column, complex(X[row, column])


def not_finite(name: str, row: int, column: int, value: complex) -> ValueError:
    kind = "NaN" if value != value else "Inf"
    return bad_value(
        "nonFinite",
        f"{entry(name, row, column)} is {kind}, and every entry must be finite. "
        "Replace such entries, or remove their rows or columns.",
    )


def exponent_for(A: Operand, size: float, name: str) -> int:
    """The power of two to divide A by, given about its norm: 0 unless that is far from one."""
    if not size <= float(np.finfo(np.float32 if is_single(A.template) else np.float64).max):
        raise bad_value(
            "overflow",
            f"The norm of {named(name)} overflows its floating-point type. "
            f"Divide {named(name)} by a constant first.",
        )
    exponent = math.frexp(size)[1]
    # The kernels form fourth powers of the norm, which must fit with room to spare.
    return exponent if abs(exponent) > (16 if is_single(A.template) else 100) else 0


@singledispatch
def scaled(A: Operand, exponent: int) -> Operand:
    """A / 2**exponent."""
    return _Scaled(A, exponent)


class _Scaled(View):
    """Half of the factor is applied on each side of a product, so that neither overflows."""

    def __init__(self, base: Operand, exponent: int) -> None:
        super().__init__(base)
        self.exponent = exponent
        self._before = 2.0 ** -(exponent // 2)
        self._after = 2.0 ** (exponent // 2 - exponent)

    def _matmul(self, X: Array) -> Array:
        return self._finished(self.base._matmul(X * self._before))

    def _rmatmul(self, Y: Array) -> Array:
        return self._finished(self.base._rmatmul(Y * self._before))

    def _finished(self, product: Array) -> Array:
        product *= self._after
        return product

    @property
    def H(self) -> Operand:
        return _Scaled(self.base.H, self.exponent)

    @property
    def norm(self) -> float | None:
        return self.base.norm and math.ldexp(self.base.norm, -self.exponent)

    def columns(self, index: Index) -> Array:
        return ldexp(self.base.columns(index), -self.exponent)

    def excerpt(self, index: Indices, axis: int) -> Any:
        return self.base.excerpt(index, axis)

    def squared_norms(self, axis: int, exponent: int = 0) -> Floats | None:
        return self.base.squared_norms(axis, exponent + self.exponent)

    def panels(self, height: int) -> Panels:
        return self.base.panels(height).map(lambda _, panel: _Scaled(panel, self.exponent))

    def panel_height(self, width: int) -> int:
        return self.base.panel_height(width)

    def single(self) -> Operand | None:
        return self.base.single()

    def _rows(self, index: Index) -> Array:
        return ldexp(self.base._rows(index), -self.exponent)
