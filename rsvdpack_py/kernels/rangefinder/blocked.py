"""The paper's two blocked schemes for Q B. Neither updates or copies A."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..._arrays import Array, eps, hstack, inner, persist, squared_norm, subtract_product, to_host
from ..._progress import stage
from ...operands import Operand, Residual, spans
from ..error import Tolerance, subtracted
from ..orthonormal import extend_basis
from ..projection import Projection
from .power import Scheme, power_projection

DEFAULT_BLOCK = 32
_PROBES = 8


def with_block(P: Projection, sketch: Array, scheme: Scheme) -> Projection:
    """P with one more block, which samples what P leaves of A."""
    block = power_projection(Residual(P.A, P.Q, P.Bh), sketch, scheme).Q
    block = extend_basis(P.Q, block) if P.width else block
    return Projection(P.A, persist(hstack([P.Q, block])), persist(hstack([P.Bh, P.A.H @ block])))


def reaches(P: Projection, tolerance: Tolerance, spare: int) -> bool:
    """Whether P meets the tolerance even without its last `spare` columns, or is exact."""
    if P.width <= spare:
        return False
    target = tolerance.target(P.total)
    squared_residual, last = (
        P.squared_residual(target).bound,
        squared_norm(P.Bh[:, P.width - spare :]) if spare else 0.0,
    )
    return squared_residual + last <= target or squared_residual <= tolerance.rounding**2 * P.total


def adaptive_projection(
    P: Projection,
    sketch: Callable[[int, int], Array],
    scheme: Scheme,
    tolerance: Tolerance,
    *,
    block: int | None,
    limit: int,
    spare: int,
) -> Projection:
    """P with one block or more, until it `reaches` the tolerance or has `limit` columns.

    `sketch(start, stop)` gives columns of Ω. With no `block`, its size follows the decay.
    """
    A, probes, guess, size, first = P.A, None, None, block or max(DEFAULT_BLOCK, P.width // 4), 0.0
    done = 0.0
    while True:
        start, before = P.width, guess
        stop = min(start + size, limit)
        with stage(done, max(done, stop / limit)):
            P = with_block(P, sketch(start, stop), scheme)
        if stop == limit:
            return P
        # A cheap guess of the leftover says when it is worth measuring.
        total = P.captured if A.norm is None else A.norm**2
        if free := subtracted(A, P.captured, tolerance.target(total)):
            guess = free.value
        else:
            probes = probes or _probes(A)
            guess = squared_norm(subtract_product(probes[1], P.Q, inner(P.Bh, probes[0]))) / _PROBES
        total += guess if A.norm is None else 0.0
        target = tolerance.target(total)
        if guess <= target and reaches(P, tolerance, spare):
            return P
        first, before = first or total, total if before is None and not start else before
        if guess > target > 0 and first > guess:
            done = max(done, stop / limit, math.log(first / guess) / math.log(first / target))
        size = block or _next_size(before, guess, target, stop - start, stop, spare)


def _probes(A: Operand) -> tuple[Array, Array]:
    X = A.gaussian(_PROBES, np.random.default_rng(0xB10C))
    return X, A @ X


def _next_size(
    before: float | None, now: float, target: float, last: int, width: int, spare: int
) -> int:
    """The columns that would end the search at the last block's pace, within bounds."""
    most = max(4 * DEFAULT_BLOCK, 3 * width // 2)
    if now <= target:
        return max(spare, 8)
    if not (before and before > now and target > 0):
        return max(DEFAULT_BLOCK, width)
    needed = last * math.log(now / target) / math.log(before / now)
    return int(min(max(needed + spare + 4, 16, width / 8), most))


def parallel_projection(A: Operand, sketch: Array, block: int, scheme: Scheme) -> Projection:
    """The paper's parallelizable scheme: blocks that iterate apart and are joined at the end.

    All blocks share each product with A, which is where they run in parallel. They converge to
    the same subspace, and differ by what is left. Where rounding has blurred that difference
    enough to show in the error, they iterate again together, which is the same but for rounding.
    """
    blocks = list(spans(sketch.shape[1], block))
    with stage(0, 0.7):
        Y = persist(power_projection(A, sketch, replace(scheme, every=1, apart=block)).Q)
    Q, least = scheme.orth(Y[:, blocks[0]]), 1.0
    for columns in blocks[1:]:
        new = extend_basis(Q, Y[:, columns])
        least = min(least, np.linalg.svd(to_host(inner(new, Y[:, columns])), compute_uv=False)[-1])
        Q = persist(hstack([Q, new]))
    P = Projection(A, Q)
    if least > 0.1 or eps(Q) ** 2 * P.total < (1e-4 * least) ** 2 * P.squared_residual().value:
        return P
    return power_projection(A, sketch, scheme)
