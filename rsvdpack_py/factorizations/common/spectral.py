"""The singular triplets that the SVD, QB and PCA are made of."""

import math
from typing import Any, NamedTuple

from ..._arrays import Array, cast, ldexp, on_device_of, persist
from ..._progress import stage
from ...kernels.error import SquaredNorm, Tolerance, distance
from ...kernels.lanczos import Side
from ...kernels.projection import Projection
from ...kernels.rangefinder.power import Scheme, power_projection
from ...kernels.rank import least_rank
from ...kernels.svd.phases import fix_phases
from ...kernels.svd.triplets import Finish, Triplets, small_svd, triplets_of
from . import methods
from .converged import converged_triplets
from .job import Job
from .verdict import verdict

_MOST_REFINEMENTS = 100


class Spectral(NamedTuple):
    """Triplets at the operand's scale, with ‖A‖² there, and the fields that the results share."""

    U: Array
    s: Array
    V: Array
    total: float
    fields: dict[str, Any]


def spectral(job: Job, side: Side | None = None, finish: Finish | None = None) -> Spectral:
    """With `side` "right", U diag(s) = A V and V's largest entries are positive. Otherwise U's are,
    and with "left", diag(s) V* = U* A.
    """
    if job.rule:
        with stage(0, 0.95):
            found = converged_triplets(job, job.rule, side)
        error = found.error()
    else:
        found, error = _by_fixed_work(job, side, finish)
    U, s, V, total = found.U, found.s, found.V, found.source.total
    if job.tolerance and error.bound < (4 * job.tolerance.rounding) ** 2 * total:
        error = distance(job.A, U, V * cast(s, V.dtype))  # here the last products' rounding counts
    fields = verdict(job, found.rank, error, total)
    if found.residuals is not None:
        fields["residuals"] = ldexp(on_device_of(s, found.residuals, s.dtype), job.A.exponent)
    if side == "right":
        V, U = _with_fixed_phases(V, U)
    else:
        U, V = _with_fixed_phases(U, V)
    return Spectral(U, s, V, total, fields)


def _with_fixed_phases(deciding: Array, other: Array) -> tuple[Array, Array]:
    deciding, phases = fix_phases(deciding)
    other *= phases
    return persist(deciding), persist(other)


def _by_fixed_work(
    job: Job, side: Side | None, finish: Finish | None
) -> tuple[Triplets, SquaredNorm]:
    accelerate = job.scheme.accelerate
    finish = finish or ("eig" if accelerate else "qr")
    if job.tolerance:
        found = _to_tolerance(job, job.tolerance, finish)
    else:
        with stage(0, 0.9):
            P = methods.by_rank(job, job.width)
        found = small_svd(P.Bh, finish, accelerate).triplets(P, job.rank)
    if side != "right" or not accelerate or not found.rank:
        return found, found.error()
    projected = triplets_of(Projection(job.A.H, found.V)).H
    value, bound = projected.error()
    # That can only lower the error, so a bound that has met a tolerance still holds.
    return projected, SquaredNorm(
        value, min(bound, found.error().bound) if job.tolerance else bound
    )


def _to_tolerance(job: Job, tolerance: Tolerance, finish: Finish) -> Triplets:
    """Go past the tolerance, then trim; and iterate while a much smaller rank could still do."""
    with stage(0, 0.7):
        P = methods.by_tolerance(job, tolerance)
    free = job.sketch is None and job.A.norm is not None
    before, last_gain = None, 0.0
    for step in range(_MOST_REFINEMENTS + 1):
        small, target = small_svd(P.Bh, finish, job.scheme.accelerate), tolerance.target(P.total)
        bounds = P.bounds(small.squared_values, target)
        rank = least_rank(bounds, target)
        # If the best error at this rank were within the aim, the promise would be broken.
        rival = job.rank if rank > job.rank else math.ceil((rank - 2) / 1.05) - 1
        if not free or rival <= 0 or step == _MOST_REFINEMENTS:
            break
        # No rank can gain more than the leftover, and a slow tail gains about 1/steps each time.
        slack, squared_residual = bounds[rival] - target, bounds[-1]
        if squared_residual <= max(slack, tolerance.rounding**2 * P.total):
            break
        if before is not None:
            gain = before[rival] - bounds[rival]
            slowing = gain <= last_gain or 100 * gain <= slack
            if slowing and gain * (job.scheme.iterations + step + 2) <= slack:
                break
            last_gain = gain
        once = Scheme(0, accelerate=job.scheme.accelerate)
        P, before = power_projection(job.A, once.orth(P.Bh, rough=True), once), bounds
    return small.triplets(P, min(rank, job.rank, P.width))
