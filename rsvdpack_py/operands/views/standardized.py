"""A centred matrix with each column divided by its standard deviation, without a copy."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial, singledispatch

import numpy as np

from ..._arrays import Array, Floats, adjoint, asarray_like, take, to_host
from ..base import Index, Operand, View
from ..norms import vector_norms
from ..panels import Panels, spans

_SINGLE_RANGE = 1e20  # of the weights, within which a copy in single loses no column


def standardized(A: Operand, transposed: bool) -> tuple[Operand, Floats]:
    """That matrix, and the divisors; 1 for a column of zeros. If `transposed`, A is the adjoint."""
    freedom, axis = max(A.shape[transposed] - 1, 1), int(not transposed)
    deviations = _norms(A, axis) / math.sqrt(freedom)
    varies = deviations >= np.finfo(to_host(A.template).dtype).tiny  # or dividing would overflow
    scale = np.where(varies, deviations, 1.0)
    return weighted(A, 1 / scale, axis, math.sqrt(freedom * varies.sum())), scale


def _norms(A: Operand, axis: int) -> Floats:
    """Of the rows (axis 0) or columns: in one pass, where A has panels."""
    if (known := A.column_norms) is not None:
        return known
    width = max(8, 2**18 // sum(A.shape))
    if not A.cost.cheap_entries:
        M = A if axis else A.H
        return np.concatenate(
            [vector_norms(M.columns(some), 0) for some in spans(M.shape[1], width)]
        )
    leaf = partial(_norms_in_panel, axis=axis)
    return A.panels(A.panel_height(width)).fold(leaf, np.hypot if axis else np.append)


def _norms_in_panel(panel: Operand, axis: int) -> Floats:
    return vector_norms(panel.columns(slice(None)), 1 - axis)


@singledispatch
def weighted(A: Operand, weights: Floats, axis: int, norm: float | None) -> Operand:
    """A with its rows (axis 0) or columns multiplied by `weights`, which gives it that `norm`."""
    return _Weighted(A, weights, axis, norm)


class _Weighted(View):
    def __init__(
        self, base: Operand, weights: Floats, axis: int, norm: float | None = None
    ) -> None:
        super().__init__(base)
        self._weights, self._axis, self._norm = weights, axis, norm
        self._column = asarray_like(base.template, weights[:, None])
        fits_single = float(weights.max()) / _SINGLE_RANGE <= weights.min()
        self.cost = replace(base.cost, has_single=base.cost.has_single and bool(fits_single))

    def _matmul(self, X: Array) -> Array:
        return self._along(0, self.base._matmul(self._along(1, X)))

    def _rmatmul(self, Y: Array) -> Array:
        return self._along(1, self.base._rmatmul(self._along(0, Y)))

    def _along(self, axis: int, block: Array) -> Array:
        return block * self._column if axis == self._axis else block

    @property
    def H(self) -> Operand:
        return _Weighted(self.base.H, self._weights, 1 - self._axis, self._norm)

    @property
    def norm(self) -> float | None:
        return self._norm

    def columns(self, index: Index) -> Array:
        weights = take(self._column, index, 0).T if self._axis else self._column
        return self.base.columns(index) * weights

    def panels(self, height: int) -> Panels:
        return self.base.panels(height).map(lambda rows, panel: self._part(panel, rows, 0))

    def panel_height(self, width: int) -> int:
        return self.base.panel_height(width)

    def _in_single(self, factor: float) -> Operand:
        norm = self.base.norm or 1.0
        weights = self._weights * norm * factor
        return weighted(self.base._in_single(1 / norm), weights, self._axis, None)

    def _rows(self, index: Index) -> Array:
        return adjoint(self.H.columns(index))

    def _part(self, panel: Operand, span: slice, axis: int) -> Operand:
        weights = self._weights[span] if axis == self._axis else self._weights
        return _Weighted(panel, weights, self._axis)
