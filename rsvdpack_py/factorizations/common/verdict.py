"""The error that a result reports, and the warning if it misses its tolerance."""

import math
from typing import Any

from ..._errors import named, setting, warn
from ...kernels.error import SquaredNorm
from .job import Job


def verdict(job: Job, rank: int, error: SquaredNorm, total: float) -> dict[str, Any]:
    """The fields that all results share, for factors with this squared error of ‖A‖² = `total`."""
    relative = math.sqrt(error.value / total) if total else 0.0
    if job.tolerance and error.bound > job.tolerance.allowed(total):
        asked = {"tol": job.request.tol, "atol": job.request.atol, "variance": job.request.variance}
        wanted = " or ".join(
            setting(name, value) for name, value in asked.items() if value is not None
        )
        reached = f"{relative:.3g} relative"
        if job.request.atol is not None:
            reached += f" ({math.ldexp(math.sqrt(error.value), job.A.exponent):.3g} absolute)"
        remedy = "Rounding allows no better, so loosen the tolerance."
        if rank == job.rank < min(job.A.shape):
            limit = named("rank") if job.request.rank == rank else named("sketch")
            remedy = f"Allow a larger {limit}, or loosen the tolerance."
            # What svds calls a tolerance is an accuracy here.
            if not (job.kind.picks or job.request.accuracy or job.request.variance):
                remedy += f" For converged triplets, pass {named('accuracy')} in its place."
        sure = "was not" if error.value > job.tolerance.allowed(total) else "may not have been"
        warn(
            "toleranceNotMet",
            f"{wanted} {sure} met: the error at rank {rank} is {reached}. {remedy}",
        )
    return {"rank": rank, "error": relative, "_shape": job.A.shape}
