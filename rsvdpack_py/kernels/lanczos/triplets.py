"""From runs of Lanczos to triplets that keep the rule's promise.

A run works on A* A, perhaps in single precision, from one block. So it can lose small values to
rounding, and miss copies of a repeated value or whatever a given start hides. What it found is
therefore checked against A itself. The triplets that pass are locked, and while there is any
doubt, another run from a new random block works on what they leave.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Literal, NamedTuple, TypeAlias

import numpy as np

from ..._arrays import Array, cast, eps, hstack, inner, squared_norms, subtract_product, to_host
from ..._progress import stage
from ...operands import Operand, Projected
from ..error import rounding, subtraction_noise
from ..orthonormal import extend_basis
from ..projection import Projection
from ..svd.triplets import Triplets, small_svd, triplets_of
from .normal import Normal
from .rule import Rule
from .run import Run, Search, run

Side: TypeAlias = Literal["left", "right"]

_MOST_TURNS = 3  # products that may go into checking and polishing what one run found
_MOST_STALLS = 2  # runs in full precision that add nothing
_BLOCK_GROWTH = 3  # after a run whose block may have been too narrow
_FLOOR = 4  # times the rounding in factors of A: no residual need be smaller
_CLEAR = 1e-3  # a residual so far below its value shows that the value is not mere rounding


class _Checked(NamedTuple):
    """Triplets of M: as many as the rule wants or as there are, of which the first `good` pass."""

    triplets: Triplets
    good: int
    complete: bool


def lanczos_triplets(
    A: Operand,
    rule: Rule,
    rng: np.random.Generator,
    *,
    spare: int,
    block: int | None = None,
    start: Array | None = None,
    exact_side: Side | None = None,
    accelerate: bool = True,
    require_room: Callable[[int], None] = lambda _: None,
) -> tuple[Triplets, bool]:
    """The triplets that `rule` asks for, with their residuals, and whether they meet it.

    `start` holds guesses of right vectors (n × j). With `exact_side` "left", A* U = V diag(s) to
    rounding, and with "right", A V = U diag(s). Without `accelerate`, all is in A's precision.
    """
    prefers_adjoint = A.cost.prefers_adjoint
    M = A.H if prefers_adjoint else A
    search = Search(M, rule, spare, rng, require_room)
    single = rule.suits_single(search.total if rule.tolerance else None)
    normal = Normal(M, single and accelerate and M.cost.has_single)
    if start is not None and prefers_adjoint:
        start = A @ start
    parity = None if exact_side is None else int((exact_side == "left") != prefers_adjoint)

    checked, stalls, done = _Checked(Triplets.empty(M), 0, True), 0, 0.0
    while stalls < _MOST_STALLS and (checked.good < min(M.shape) or not done):
        locked = checked.triplets.leading(checked.good)
        with stage(done, done := done + 0.8 * (1 - done)):
            found = run(normal, search, locked, block, start)
        if found.V.shape[1]:
            with stage(done, done := done + 0.5 * (1 - done)):
                checked = _checked(search, locked, found, parity)

        # Values that pass the check need not have been resolved by the run, but a level must.
        resolved = found.look.level >= found.look.least
        saw_enough = resolved or (found.look.new and rule.threshold is None)
        doubtful = found.crowded or found.guessed or not saw_enough
        if found.gave_up or (checked.complete and not doubtful):
            break
        if not (checked.complete and resolved):
            stalls += not normal.single and checked.good <= locked.rank and not checked.complete
            U = checked.triplets.U[:, : checked.good]
            normal = Normal(Projected(M, U) if checked.good else M, single=False)
        block = _BLOCK_GROWTH * found.block if found.crowded else block
        start = None
    triplets = checked.triplets.H if prefers_adjoint else checked.triplets
    return triplets, checked.complete and not found.gave_up


def _checked(search: Search, locked: Triplets, found: Run, parity: int | None) -> _Checked:
    """The best triplets within the locked vectors and those found, in M's own precision.

    The first product gives M V = U diag(s), and a first run's own residuals may vouch for the
    rest. Each further one turns to the other side, which bounds the residuals and also removes
    the rounding of the squares. `parity` is that of their number, if it matters.
    """
    M = search.A
    V = cast(found.V, M.template.dtype)
    P = Projection(M.H, hstack([locked.V, extend_basis(locked.V, V)]))
    small = small_svd(P.Bh, "eig", accelerate=True)
    triplets = small.triplets(P, P.width)
    if not locked.rank and found.slack < math.inf and small.squared_values[-1] > 0:
        bounds = np.linalg.norm(found.coupling @ to_host(small.left), axis=0) + found.slack
        triplets = replace(triplets, residuals=bounds / np.sqrt(small.squared_values))

    turns, least = 0, _turns_to_hide_single(found) if V is not found.V else 0
    while True:
        if triplets.residuals is not None and turns >= least and parity in (None, turns % 2):
            checked = _judged(triplets if turns % 2 else triplets.H, search, found)
            if checked.good == checked.triplets.rank or turns >= _MOST_TURNS:
                return checked
        triplets, turns = _turned(triplets), turns + 1


def _turns_to_hide_single(found: Run) -> int:
    """How many it takes until the leading vector is as good as two power iterations in double.

    Each product damps its error by `rate`, and those iterations are five products.
    """
    values = found.look.squares
    top, rest = values[0], values[min(found.V.shape[1], len(values) - 1)]
    rate = (rest / top) ** 0.5 if top else 1.0
    return sum(eps(found.V) > rate ** (5 - turns) for turns in range(_MOST_TURNS))


def _turned(old: Triplets) -> Triplets:
    """Better triplets, of the adjoint, from one more product.

    A new residual is at most that part of the product which lies outside the old vectors.
    """
    new = triplets_of(Projection(old.source.A.H, old.V))
    outside = subtract_product(new.V, old.U, inner(old.U, new.V))
    return replace(new, residuals=np.sqrt(to_host(squared_norms(outside, 0)) * new.squared_values))


def _judged(triplets: Triplets, search: Search, found: Run) -> _Checked:
    A, rule, total, squared_values = search.A, search.rule, search.total, triplets.squared_values
    noise = subtraction_noise(A) * (total or 0.0)
    wanted = rule.count(squared_values, total, noise if rule.tolerance else 0.0)
    kept = triplets.leading(wanted)
    assert kept.residuals is not None
    values, residuals = np.sqrt(kept.squared_values), kept.residuals

    at_floor = residuals <= _FLOOR * rounding(A) * squared_values[0] ** 0.5
    at_floor &= (residuals <= _CLEAR * values) | (kept.squared_values >= found.look.least)
    rest = np.clip(found.look.squares[found.V.shape[1] :] - found.look.noise, 0, squared_values[-1])
    squared_residual = (total or 0.0) - kept.squared_values.sum() - noise
    excess = rule.excess(
        np.append(squared_values, rest), residuals * values * ~at_floor, squared_residual
    )
    good = int(np.argmax(np.append(excess, np.inf) > 1))
    return _Checked(kept, good, good == wanted)
