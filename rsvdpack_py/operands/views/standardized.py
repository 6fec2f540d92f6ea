"""A centred matrix with each column divided by its standard deviation, without a copy."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..._arrays import Floats, to_host
from ..base import Operand
from ..norms import vector_norms
from ..panels import spans
from .weighted import weighted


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
