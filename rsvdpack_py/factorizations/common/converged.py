"""Triplets that are accurate one by one: from Lanczos, or from the exact method."""

import math
from dataclasses import replace

import numpy as np

from ..._arrays import Floats
from ..._errors import named, setting, warn
from ...kernels.error import rounding
from ...kernels.lanczos import Rule, Side, lanczos_triplets
from ...kernels.rank import least_rank
from ...kernels.svd.exact import exact_triplets
from ...kernels.svd.triplets import Triplets
from . import methods
from .choice import lanczos_stops_on
from .job import Job

_ROUNDING_RANKS = 2  # beyond what a tolerance seems to need; they are trimmed if it does not


def converged_triplets(job: Job, rule: Rule, exact_side: Side | None) -> Triplets:
    """What `rule` asks for, with a warning wherever the result falls short of it."""
    if rule.threshold is not None:  # one more shows whether the rank cuts the list short
        rule = replace(rule, rank=min(rule.rank + 1, *job.A.shape))
    if job.method == "exact":
        found, met = _exact(job, rule), True
    elif rule.tolerance and not lanczos_stops_on(rule.tolerance, job.A):
        found, met = _by_doubling(job, rule, exact_side)
    else:
        found, met = _lanczos(job, rule, exact_side)
    if found.rank > job.rank and rule.threshold is not None:
        warn(
            "rankLimit",
            f"More than {job.rank} values exceed {setting('threshold', job.request.threshold)}, "
            f"and only the largest {job.rank} are returned. Allow a larger {named('rank')}.",
        )
    found = found.leading(min(job.rank, _rank_within(found, rule)))
    _warn_if_short(job, found, met)
    return found


def _exact(job: Job, rule: Rule) -> Triplets:
    def choose(squared_values: Floats) -> int:
        if not rule.tolerance:
            return rule.count(squared_values, None, noise=0.0)
        tails = np.append(np.cumsum(squared_values[::-1])[::-1], 0.0)
        return min(least_rank(tails, rule.tolerance.target(tails[0])) + _ROUNDING_RANKS, rule.rank)

    job.require_room(*((rule.rank, 8) if rule.knows_rank else (1, 12)))
    return exact_triplets(job.A, choose)


def _lanczos(job: Job, rule: Rule, exact_side: Side | None) -> tuple[Triplets, bool]:
    return lanczos_triplets(
        job.A,
        rule,
        job.rng,
        spare=job.oversampling,
        block=job.block_size,
        start=job.start,
        exact_side=exact_side,
        accelerate=job.scheme.accelerate,
        require_room=job.require_room,
    )


def _by_doubling(job: Job, rule: Rule, exact_side: Side | None) -> tuple[Triplets, bool]:
    """For a tolerance that only a measurement of the error can confirm."""
    for rank in methods.doubling(job, 0, job.rank):
        found, met = _lanczos(job, replace(rule, rank=rank, tolerance=None), exact_side)
        if _rank_within(found, rule) <= found.rank:
            break
    return found, met


def _rank_within(found: Triplets, rule: Rule) -> int:
    """The least rank that meets the tolerance; one too many if none does. Without one, all."""
    if not rule.tolerance:
        return found.rank
    target = rule.tolerance.target(found.source.total)
    return least_rank(found.bounds(target), target)


def _warn_if_short(job: Job, found: Triplets, met: bool) -> None:
    asked = job.request.accuracy
    beyond_reach = asked is not None and asked < rounding(job.A)
    if met and not (beyond_reach and found.rank):
        return
    assert found.residuals is not None
    values = np.sqrt(found.squared_values)
    worst = float((found.residuals[values > 0] / values[values > 0]).max(initial=0.0))
    if not met:
        warn(
            "notConverged",
            f"The iteration stopped before it converged, at a relative residual of {worst:.2g}. "
            f"Choose a larger {named('block_size')}, or a looser {named('accuracy')}.",
        )
    elif worst > (asked or math.inf):
        warn(
            "notConverged",
            f"{setting('accuracy', asked)} was not met: the largest relative residual is "
            f"{worst:.2g}. Rounding allows no better, so loosen it.",
        )
