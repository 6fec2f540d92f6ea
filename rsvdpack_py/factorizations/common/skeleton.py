"""Picks the columns that the pivoted QR, the IDs and CUR are built on, and settles their number."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._arrays import Array, Indices, eps, persist, squared_norms, to_host
from ..._progress import stage
from ...kernels.error import SquaredNorm, Tolerance, distance, subtracted
from ...kernels.orthonormal import orth
from ...kernels.pivoting.qr import pivot
from ...kernels.projection import Projection, first_within
from ...kernels.rangefinder.power import power_projection
from ...operands import of_block
from . import methods
from .job import Job
from .verdict import verdict


@dataclass(frozen=True)
class Skeleton:
    """Columns of A in the order that they were picked. Any leading part of it is one too.

    Attributes:
        C: A[:, chosen].
        P: A projected on them, with Q in the same order.
        sampled: R* of the sketch's pivoted QR, where the paper's coefficients are wanted.
    """

    chosen: Indices
    C: Array
    P: Projection
    sampled: Array | None = None

    def leading(self, rank: int) -> "Skeleton":
        if rank == len(self.chosen):
            return self
        P, sampled = self.P, None if self.sampled is None else self.sampled[:, :rank]
        part = Projection(P.A, P.Q[:, :rank], P.Bh[:, :rank]) if rank else Projection.empty(P.A)
        C = self.C[:, :rank] if rank else part.Q
        return Skeleton(self.chosen[:rank], C, part, sampled)

    def error(self, L: Array, R: Array, captured: float | None, size: float) -> SquaredNorm:
        """‖A − L R*‖², where L R* may be a projection of squared norm `captured`.

        Its factors' norms multiply to `size`, which says how far rounding takes it from that.
        """
        A, total = self.P.A, self.P.total
        if not len(self.chosen):
            return SquaredNorm(total, total)
        free, slip = captured is not None and subtracted(A, captured), eps(L) * size
        if free and slip**2 <= 1e-6 * free.value:
            return SquaredNorm(free.value, (free.bound**0.5 + slip) ** 2)
        return distance(A, L, R)


class Fit(NamedTuple):
    """The factors that a driver built on a skeleton, and their squared error."""

    factors: tuple[Any, ...]
    error: SquaredNorm


def fitted(
    job: Job, fit: Callable[[Skeleton], Fit], digits: float = 1.0
) -> tuple[tuple[Any, ...], dict[str, Any]]:
    """The factors at the job's rank or tolerance, and the fields that all results share.

    `digits` is the share of A's digits that such factors can reproduce.
    """
    if job.tolerance and job.sketch is None:
        skeleton, rank, result = _by_tolerance(job, job.tolerance, fit, digits)
    else:
        with stage(0, 0.9):
            skeleton = _by_rank(job)
        rank, result = (
            _search(skeleton, job.tolerance, fit) if job.tolerance else (job.rank, fit(skeleton))
        )
    return result.factors, verdict(job, rank, result.error, skeleton.P.total)


def _by_rank(job: Job) -> Skeleton:
    if job.method == "exact":
        return _exact(job, None)
    with stage(0, 0.7):
        if job.method == "randomized":
            sample = _row_sample(job)
        else:
            sample = methods.by_rank(job, job.width).Bh
    with stage(0.7, 1):
        return _from_sample(job, sample)


def _row_sample(job: Job) -> Array:
    """Y* for the paper's Y = Ω* A (A* A)^q, orthonormalized before its last product."""
    A, scheme = job.A, job.scheme
    Yh = A.H @ job.test_matrix(0, job.width, A.H)
    if not scheme.iterations:
        return Yh
    rest = replace(scheme, iterations=scheme.iterations - 1)
    return power_projection(A, scheme.orth(Yh, rough=True), rest).Bh


def _exact(job: Job, tolerance: Tolerance | None) -> Skeleton:
    def target(total: float) -> float:
        return (
            tolerance.target(total) / 1.01 if tolerance else -1.0
        )  # the norms have half their digits

    chosen, P = pivot(job.A, job.rank, target if tolerance else None, job.require_room)
    return Skeleton(chosen, job.A.columns(chosen), P)


def _from_sample(job: Job, sample: Array) -> Skeleton:
    with stage(0, 0.5):
        chosen, sampled = pivot(of_block(sample).H, min(job.rank, sample.shape[1]))
    C = job.A.columns(chosen)
    P = Projection(job.A, persist(orth(C)))
    return Skeleton(chosen, C, P, None if job.scheme.accelerate else sampled.Bh)


def _by_tolerance(
    job: Job, tolerance: Tolerance, fit: Callable[[Skeleton], Fit], digits: float
) -> tuple[Skeleton, int, Fit]:
    """Columns lose more than the sketch that picked them, so aim lower by what was missed."""
    sample, goal, best, done, at_least = None, tolerance, None, 0.0, 0
    while True:
        with stage(done, done := (1 + done) / 2):
            if at_least:
                width = min(at_least + job.oversampling, job.width)
                job.require_room(width)
                skeleton = _by_rank(replace(job, rank=at_least, width=width))
            elif job.method == "exact":
                skeleton = _exact(job, goal)
            else:
                sample = methods.by_tolerance(job, goal, sample)
                skeleton = _from_sample(job, sample.Bh)
        rank, result = _search(skeleton, tolerance, fit)
        if best is None or result.error.bound < best[2].error.bound:
            best = skeleton, rank, result
        total, source, count = skeleton.P.total, sample or skeleton.P, len(skeleton.chosen)
        if _meets(result, tolerance, total) or count == job.rank:
            return best
        allowed, floor = tolerance.allowed(total), tolerance.rounding**2 * total
        if (
            not at_least
            and goal.target(total) > floor
            and skeleton.P.squared_residual().value > floor
        ):
            miss = min(allowed / result.error.bound, 0.8)
            goal = tolerance.at(min(source.squared_residual().value, goal.target(total)) * miss)
        elif allowed >= (10 * tolerance.rounding**digits) ** 2 * total:
            # Only rounding is left, but large coefficients magnify it. More columns shrink them.
            at_least = min(2 * count + 1, job.rank)
        else:
            return best


def _meets(result: Fit, tolerance: Tolerance, total: float) -> bool:
    return result.error.bound <= tolerance.allowed(total)


def _search(
    skeleton: Skeleton, tolerance: Tolerance, fit: Callable[[Skeleton], Fit]
) -> tuple[int, Fit]:
    """A short leading part whose factors meet the tolerance, or else the whole."""
    P, high = skeleton.P, len(skeleton.chosen)
    target = tolerance.target(P.total)
    # Nothing that is built on these columns does better than the projection on them.
    low = min(first_within(P.bounds(to_host(squared_norms(P.Bh, 0)), target), target), high)
    result = fit(skeleton.leading(low))
    if low == high or _meets(result, tolerance, P.total):
        return low, result
    result = fit(skeleton)
    while _meets(result, tolerance, P.total) and high - low > 1 + high // 100:
        middle = (low + high) // 2
        if _meets(shorter := fit(skeleton.leading(middle)), tolerance, P.total):
            high, result = middle, shorter
        else:
            low = middle
    return high, result


def permutation(chosen: Indices, length: int) -> Indices:
    """`chosen`, then the other indices in ascending order."""
    return np.concatenate([chosen, np.setdiff1d(np.arange(length), chosen, assume_unique=True)])
