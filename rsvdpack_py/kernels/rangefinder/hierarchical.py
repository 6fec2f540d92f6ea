"""Projections from one read of A: each panel is projected while it is at hand."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

import numpy as np

from ..._arrays import Array, asarray_like, hstack, times
from ...operands import Operand, of_block
from ..error import SquaredNorm
from ..projection import Projection

Basis: TypeAlias = Callable[[Operand], Array]
# Given the coefficients of a node's columns in the final Q, the rows of Q below that node.
_Expand: TypeAlias = Callable[[Array], list[Array]]


def tree_projection(
    A: Operand, height: int, width: int, basis: Basis, merged_basis: Basis | None = None
) -> Projection:
    """A projected on `width` columns, from one read of each block of `height` rows.

    This is the hierarchical QB, which merges the blocks' results in pairs.
    `basis` gives the Q of a block, and `merged_basis` that of two B's, one above the other. The
    projections are nested, so their squared errors add up to that of the whole.
    """
    panels, measure = A.panels(height), A.cost.cheap_entries
    blocks = iter(panels)
    leaf = panels.defer(partial(_leaf, width=width, basis=basis, measure=measure), 3)
    merge = panels.defer(partial(_merge, width=width, basis=merged_basis or basis), 4)
    product = panels.defer(times)

    def reduce(count: int) -> tuple[Any, Any, _Expand]:
        if count == 1:
            Q, Bh, lost = leaf(next(blocks)[1])
            return Bh, lost, lambda X: [product(Q, X)]
        upper, upper_lost, expand_upper = reduce(count - count // 2)
        lower, lower_lost, expand_lower = reduce(count // 2)
        top, bottom, Bh, lost = merge(upper, lower, upper_lost, lower_lost)
        return Bh, lost, lambda X: expand_upper(product(top, X)) + expand_lower(product(bottom, X))

    Bh, lost, expand = reduce(-(-A.shape[0] // height))
    next(blocks, None)  # lets the reader end its pass
    Q, Bh, lost = panels.stack(expand(asarray_like(A.template, np.eye(width))), width, Bh, lost)
    return Projection(A, Q, Bh, SquaredNorm(*lost) if measure else None)


def projection_by_columns(A: Operand, Q: Array) -> Projection:
    """A projected on Q, with B and the leftover from one read of each panel of columns."""
    width, measure = Q.shape[1], A.cost.cheap_entries
    panels = A.H.panels(A.H.panel_height(width))
    project = panels.defer(partial(_coordinates, Q=Q, measure=measure), 2)
    pieces, losses = zip(*(project(panel) for _, panel in panels), strict=True)
    Bh, *lost = panels.stack(pieces, width, *losses)
    return Projection(
        A, Q, Bh, SquaredNorm(*map(sum, zip(*lost, strict=True))) if measure else None
    )


def _coordinates(adjoint_panel: Operand, Q: Array, measure: bool) -> tuple[Array, SquaredNorm]:
    part = Projection(adjoint_panel.H, Q)
    return part.Bh, part.squared_residual() if measure else SquaredNorm(0.0, 0.0)


def _leaf(
    block: Operand, width: int, basis: Basis, measure: bool
) -> tuple[Array, Array, SquaredNorm]:
    if block.shape[0] <= width:  # nothing to compress
        Q = asarray_like(block.template, np.eye(block.shape[0]))
        return Q, block.H @ Q, SquaredNorm(0.0, 0.0)
    part = Projection(block, basis(block))
    return part.Q, part.Bh, part.squared_residual() if measure else SquaredNorm(0.0, 0.0)


def _merge(
    upper: Array,
    lower: Array,
    upper_lost: SquaredNorm,
    lower_lost: SquaredNorm,
    width: int,
    basis: Basis,
) -> tuple[Array, Array, Array, SquaredNorm]:
    Q, Bh, lost = _leaf(of_block(hstack([upper, lower])).H, width, basis, measure=True)
    split = upper.shape[1]
    return Q[:split, :], Q[split:, :], Bh, lost.plus(upper_lost).plus(lower_lost)
