"""A centred matrix with each column divided by its standard deviation, without a copy."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from ..._arrays import Floats, eps, is_single, to_host
from ..base import Operand, batch_width
from ..means import Mean
from ..norms import vector_norms
from ..panels import spans
from .weighted import weighted

# A column is constant if its standard deviation is at most this many times eps and its mean, for
# single (True) and double precision. A sum of a thousand shares is rounded by about 4. Single has
# no digits to spare for a wider margin.
_ROUNDING_SPREAD = {True: 4, False: 16}


def standard_deviations(A: Operand, mean: Mean, transposed: bool) -> Floats:
    """Those of the user's columns, over m − 1; zero for one that is constant but for rounding.

    A is the centred matrix, or its adjoint if `transposed`.
    """
    deviations = _column_norms(A, transposed) / math.sqrt(_degrees_of_freedom(A, transposed))
    rounding = _ROUNDING_SPREAD[is_single(A.template)] * eps(A.template) * abs(to_host(mean)[0])
    invertible = deviations >= np.finfo(to_host(A.template).dtype).tiny
    return np.where(invertible & (deviations > rounding), deviations, 0.0)


def standardized(A: Operand, deviations: Floats, transposed: bool) -> Operand:
    """The user's centred columns divided by their `deviations`. Constant ones become zeros."""
    varies = deviations > 0
    weights = np.divide(1, deviations, out=np.zeros_like(deviations), where=varies)
    norm = math.sqrt(_degrees_of_freedom(A, transposed) * varies.sum())
    return weighted(A, weights, 0 if transposed else 1, norm)


def _degrees_of_freedom(A: Operand, transposed: bool) -> int:
    return max(A.shape[1 if transposed else 0] - 1, 1)


def _column_norms(A: Operand, transposed: bool) -> Floats:
    """The norms of the user's columns. They take one pass, if A has panels."""
    if (known := A.column_norms) is not None:
        return known
    width = batch_width(A)
    if not A.cost.cheap_entries:
        M = A.H if transposed else A
        batches = spans(M.shape[1], width)
        return np.concatenate([vector_norms(M.columns(batch), 0) for batch in batches])
    panels = A.panels(A.panel_height(width))
    if transposed:
        return panels.fold(partial(_norms_in_panel, axis=1), np.append)
    return panels.fold(partial(_norms_in_panel, axis=0), np.hypot)


def _norms_in_panel(panel: Operand, axis: int) -> Floats:
    return vector_norms(panel.columns(slice(None)), axis)
