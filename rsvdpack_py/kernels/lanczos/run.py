"""One run of Lanczos: expand the basis, look at its Ritz values now and then, restart, stop."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..._arrays import (
    Array,
    Floats,
    adjoint,
    cast,
    eps,
    hstack,
    inner,
    largest,
    namespace,
    times,
    to_double,
    to_host,
)
from ..._progress import report, stage
from ...operands import Operand, spans
from ..orthonormal import extend_basis, orth
from ..svd.triplets import Triplets
from .basis import Basis, Ritz
from .look import Look, sure_share
from .normal import Normal
from .plan import LEAST_STEPS, Plan
from .rule import Rule

MOST_RESTARTS = 500

_NOISE = 32  # times eps ‖A* A‖: a bound on the rounding in a residual, or in a Ritz value
_LONG_SUM = 2**14  # terms of an inner product, past which that bound grows
_UNSEEN = 3  # by which what a basis has neglected may exceed what its random mixtures show
_FIRST_GUESS = 32  # of a rank that is not known
_PROBING_COLUMNS = 400  # past these, a new run with a narrow block clears a doubt more cheaply


@dataclass(frozen=True)
class Search:
    """What stays the same from one run to the next.

    Attributes:
        spare: columns to carry beyond those wanted.
        require_room: raises unless a few blocks of so many columns fit in memory.
    """

    A: Operand
    rule: Rule
    spare: int
    rng: np.random.Generator
    require_room: Callable[[int], None]

    @property
    def total(self) -> float | None:
        """‖A‖². A file knows it only after its first pass, so ask no earlier."""
        return None if self.A.norm is None else self.A.norm**2

    def handed_on(self, look: Look) -> int:
        """The wanted vectors, and spare ones if they will have to be polished."""
        spare = self.spare if look.new and look.may_be_spoilt() else 0
        return min(look.new + spare, len(look.squares))


class Run(NamedTuple):
    """What a run found.

    Attributes:
        V: its leading Ritz vectors.
        look: its last look at the Ritz values.
        coupling, slack: ‖A* A V w − V Θ w‖ ≤ ‖coupling w‖ + slack for every unit vector w. The
            slack is infinite where the products were too noisy to tell.
        crowded: whether a cluster may have more members than the block could find.
        guessed: whether it began with given vectors, and could not rule out what they may hide.
        gave_up: whether it stopped before the rule was met.
    """

    V: Array
    look: Look
    coupling: NDArray[Any]
    slack: float
    block: int
    crowded: bool = False
    guessed: bool = False
    gave_up: bool = False


def run(
    normal: Normal, search: Search, locked: Triplets, block: int | None, start: Array | None
) -> Run:
    """Ritz vectors that, beside the `locked` triplets, meet the rule.

    The first block is random, after the columns of `start`.
    """
    rule, n = search.rule, normal.A.shape[1] - locked.rank
    given = 0 if start is None else start.shape[1]
    needed = max(rule.rank - locked.rank, 0) if rule.knows_rank else 0
    expected = needed if rule.knows_rank else min(given or _FIRST_GUESS, rule.rank)
    plan = Plan.cheapest(normal, expected + search.spare, rule.accuracy, block, given=given)
    if plan.way == "whole" or 2 * plan.block > n:
        return _whole(normal, search, locked, plan)

    probes, dtype = plan.block - given, normal.template.dtype
    first = normal.A.gaussian(probes, search.rng)
    first = cast(first if start is None else hstack([start, first]), dtype)
    basis = Basis(normal, cast(locked.V, dtype), first, search.rng)
    steps, history = needed // plan.block + (2 if given or locked.rank else LEAST_STEPS), []
    while True:
        search.require_room(plan.room(basis.restarts) // 4)
        _expand(basis, normal, plan, steps, min(plan.room(basis.restarts), n - plan.block))
        ritz = basis.ritz()
        look, residuals = _look(ritz, basis, normal, search, locked)
        level = look.level / normal.unit
        share = float(np.linalg.norm(ritz.trace(level, look.new), 2)) / sure_share(probes, n)
        excess, doubt = look.excess(residuals), look.doubt(residuals, share, given > 0)
        leaves_doubt = given > 0 and basis.steps * plan.block >= _PROBING_COLUMNS
        if (excess <= 1 and (doubt <= 1 or leaves_doubt)) or basis.restarts >= MOST_RESTARTS:
            break

        history.append((basis.steps, excess if leaves_doubt else max(excess, doubt)))
        width = max(look.new, needed) + search.spare
        plan = Plan.cheapest(normal, width, rule.accuracy, plan.block, given=given, history=history)
        if plan.way == "whole" or basis.size + 2 * plan.block > n:
            return _whole(normal, search, locked, plan)
        steps = plan.steps_to_next_look(basis.size, history)
        basis.drift = rule.harmless_drift(look.squares[: look.new + 1])
        if basis.size + plan.block > plan.room(basis.restarts):
            basis.shrink(ritz, plan.kept(basis.restarts), level)

    width, trusted = search.handed_on(look), basis.asymmetry * normal.unit <= look.noise
    slack = look.noise + _UNSEEN * basis.neglected * normal.unit if trusted else math.inf
    return Run(
        basis.vectors(ritz, width),
        look,
        ritz.coupling[:, :width] * normal.unit,
        slack,
        plan.block,
        crowded=look.crowded(residuals, probes),
        guessed=leaves_doubt and doubt > 1,
        gave_up=excess > 1 or (doubt > 1 and not leaves_doubt),
    )


def _expand(basis: Basis, normal: Normal, plan: Plan, steps: int, room: int) -> None:
    """So many steps, or as many as there is room for."""
    if plan.way == "gram":
        with stage(0, 0):
            normal.form_gram(plan.width)
    steps = min(steps, (room - basis.size) // plan.block)
    basis.reserve(room if basis.size else steps * plan.block)  # many runs end at their first look
    with normal.A.iterating(plan.block):
        for _ in range(steps):
            report(basis.steps / (basis.steps + plan.steps / 2))
            with stage(0, 0):
                basis.expand()


def _look(
    ritz: Ritz, basis: Basis, normal: Normal, search: Search, locked: Triplets
) -> tuple[Look, Floats]:
    """The look, and the residuals. One that is down to the rounding counts as 0."""
    squares = np.maximum(ritz.values, 0) * normal.unit
    residuals = np.linalg.norm(ritz.coupling, axis=0) * normal.unit
    rounding = eps(normal.template) * squares[0]
    residuals[residuals <= max(rounding, basis.asymmetry * normal.unit)] = 0
    growth = (1 + basis.restarts) * max(1, normal.A.shape[1] / _LONG_SUM)
    noise = _NOISE * rounding * math.sqrt(growth)
    return Look(
        search.rule, search.total, locked.squared_values, squares, noise, basis.steps
    ), residuals


def _whole(normal: Normal, search: Search, locked: Triplets, plan: Plan) -> Run:
    """The run whose basis is all that the locked vectors leave: the eigenvectors of A* A."""
    A, n, width = normal.A, normal.A.shape[1] - locked.rank, max(plan.width, plan.block)
    search.require_room(n * n // sum(A.cost.held) + 1)
    with stage(0, 0.5):
        if locked.rank:
            N = extend_basis(locked.V, orth(A.gaussian(n, search.rng)))
            T = to_double(inner(N, hstack([A.normal(N[:, some]) for some in spans(n, width)])))
        else:
            T = normal.whole(width)
    xp = namespace(T)
    values, S = xp.linalg.eigh(T)
    squares = np.maximum(to_host(values)[::-1], 0)
    noise = _NOISE * eps(A.template) * squares[0]
    look = Look(search.rule, search.total, locked.squared_values, squares, noise)
    V = xp.astype(xp.flip(S, axis=1)[:, : search.handed_on(look)], A.template.dtype)
    slack = noise if largest(T - adjoint(T)) <= noise else math.inf
    return Run(times(N, V) if locked.rank else V, look, np.zeros((0, V.shape[1])), slack, n)
