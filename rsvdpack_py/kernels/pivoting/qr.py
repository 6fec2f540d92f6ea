"""The partial column-pivoted QR, which stops after k steps and leaves A as it is."""

from collections.abc import Callable

import numpy as np

from ..._arrays import (
    Floats,
    Indices,
    eps,
    hstack,
    inner,
    persist,
    squared_norms,
    take,
    to_double,
    to_host,
)
from ..._progress import report
from ...operands import Operand, Residual
from ..error import column_squared_norms, rounding
from ..orthonormal import extend_basis, orth
from ..projection import Projection

_CANDIDATES = 64


def pivot(
    A: Operand,
    limit: int,
    target: Callable[[float], float] | None = None,
    require_room: Callable[[int], None] = lambda _: None,
) -> tuple[Indices, Projection]:
    """Up to `limit` columns in LAPACK's order, and A projected on them, with Q in that order.

    It stops early once the squared error is at most `target(‖A‖²)`. Norms only shrink, so the
    longest columns can be pivoted among themselves for as long as the best of them beats the
    old norm of every other. One product with A then serves several steps.
    """
    P, chosen = Projection.empty(A), np.empty(0, np.intp)
    lengths = A.squared_norms(0)
    lengths = _remeasured(P, np.arange(A.shape[1])) if lengths is None else lengths
    measured, total = lengths.copy(), float(lengths.sum())
    noise, trust = rounding(A) ** 2 * lengths / 16, eps(A.template) ** 0.5
    while len(chosen) < limit and not (target and np.maximum(lengths, 0).sum() <= target(total)):
        count = min(_CANDIDATES, A.shape[1] - len(chosen), max(8, 4 * limit))
        require_room(len(chosen) + count)
        order = _largest(lengths, count + 1)
        candidates, rival = order[:count], float(lengths[order[count:]].max(initial=0.0))
        Y = persist(Residual(A, P.Q, P.Bh).columns(candidates))
        # What is left of a column that is all rounding gives no order worth keeping.
        spent = bool((lengths <= noise).all())
        best = (
            np.arange(count)
            if spent
            else _leaders(to_host(inner(*[to_double(Y)] * 2)), rival, trust)
        )
        best = best[: limit - len(chosen)]
        Q = extend_basis(P.Q, orth(take(Y, best, 1), rough=True))
        Rh = A.H @ Q
        P = Projection(A, persist(hstack([P.Q, Q])), persist(hstack([P.Bh, Rh])))
        chosen = np.append(chosen, candidates[best])
        lengths = np.maximum(lengths - to_host(squared_norms(Rh, 1)), 0)
        measured[chosen] = 0
        # A norm that has lost half its digits is measured again, if that could matter.
        doubt = np.where((lengths < trust * measured) & (measured > noise), measured, 0)
        lengths[chosen] = -1
        if (len(chosen) < limit or target) and trust * doubt.sum() > lengths.max():
            stale = np.flatnonzero(measured > 0 if A.cost.cheap_entries else doubt)
            if stale.size:
                lengths[stale] = measured[stale] = _remeasured(P, stale)
        report(len(chosen) / limit)
    return chosen, P


def _remeasured(P: Projection, index: Indices) -> Floats:
    if P.A.cost.cheap_entries:
        return P.A.residual_squared_norms(0, P.Q, P.Bh)[index]
    return column_squared_norms(Residual(P.A, P.Q, P.Bh), index)


def _largest(values: Floats, count: int) -> Indices:
    """The places of the largest values, descending; of equal ones the first."""
    count = min(count, len(values))
    near = np.flatnonzero(values >= np.partition(values, -count)[-count])
    return near[np.argsort(-values[near], kind="stable")[:count]]


def _leaders(gram: Floats, rival: float, trust: float) -> Indices:
    """The pivots of the block with this Gram matrix, while their squares exceed `rival`."""
    from scipy.linalg import get_lapack_funcs

    top = float(gram.diagonal().real.max())
    if not top > 0:
        return np.zeros(1, np.intp)
    # Equal norms, as in the identity, need not end a round.
    least = max(rival * (1 - 1e-12) / top, trust)
    _, order, count, _ = get_lapack_funcs("pstrf", [gram])(gram / top, tol=least)
    return np.asarray(order[:count] - 1 if count else [gram.diagonal().real.argmax()], np.intp)
