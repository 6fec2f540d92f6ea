"""Which method a call gets, and which options it cannot have together."""

from dataclasses import dataclass
from itertools import product

from ..._errors import bad_value, named, setting
from ...kernels.error import Tolerance, least_subtracted
from ...kernels.rangefinder.blocked import DEFAULT_BLOCK
from ...kernels.svd.exact import taken_whole
from ...operands import Operand
from . import checks
from .options import METHODS, OPTIONS, Request

_TINY = 72  # a side so short that LAPACK's SVD is over before an iteration has begun
_FOR_TRIPLETS = [name for name, option in OPTIONS.items() if option.triplets]
_FOR_PCA = [name for name, option in OPTIONS.items() if option.pca]


@dataclass(frozen=True)
class Kind:
    """How a factorization differs from the others before it starts."""

    picks: str | None = None  # the "columns" or "rows" that it chooses first, if any
    krylov: bool = False
    centred: bool = False
    accuracy: float | None = None  # what it iterates to unless it is told


def check_together(request: Request, kind: Kind) -> None:
    method = checks.one_of("method", request.method, METHODS + ("krylov",) * kind.krylov)
    for name in _FOR_PCA:
        if getattr(request, name) and not kind.centred:
            raise bad_value("invalidOption", f"Only the PCA takes {named(name)}. Leave it out.")
    for one, other in product(("threshold", "variance"), ("tol", "atol", "threshold")):
        if one != other and None not in (getattr(request, one), getattr(request, other)):
            raise bad_value(
                "invalidOption",
                f"{named(one)} and {named(other)} both choose the rank. Leave one out.",
            )
    if not (option := _asked_of_triplets(request)):
        return
    if kind.picks:
        raise bad_value(
            "invalidOption",
            f"{named(option)} is for singular triplets, so only the SVD, QB and PCA take it. "
            "Leave it out.",
        )
    fixing = {"sketch": request.sketch, "power_iterations": request.power_iterations}
    if method in ("krylov", "exact"):
        return
    for other, value in ({"method": method} if method != "auto" else fixing).items():
        if value is not None:
            raise bad_value(
                "invalidOption",
                f"{named(option)} needs an iteration that runs until it is accurate, and "
                f"{setting(other, value)} fixes the work. Leave one out.",
            )


def method_for(
    request: Request, kind: Kind, A: Operand, width: int, tolerance: Tolerance | None
) -> str:
    """The method by its public name. "krylov" stands for Lanczos with any stopping rule."""
    if request.method != "auto":
        return request.method
    if request.sketch is not None:
        return "randomized"
    asks = _asked_of_triplets(request) is not None
    fixed = kind.picks or request.power_iterations is not None or not (request.accelerate or asks)
    short, finds_rank = min(A.shape), tolerance or request.threshold is not None
    first = min(width, DEFAULT_BLOCK + request.oversampling) if finds_rank else width
    if A.cost.cheap_entries and not A.cost.rereads and request.block_size is None:
        tiny = not fixed and short <= _TINY and taken_whole(A)
        if tiny or 4 * first >= 3 * short:
            return "exact"
    if fixed:
        return "blocked" if tolerance else "randomized"
    if tolerance and not asks:
        # The fewest components need accurate values, whatever the passes cost.
        for_components = kind.centred and tolerance.relative**2 >= least_subtracted(A)
        if request.block_size or not (for_components or lanczos_stops_on(tolerance, A)):
            return "blocked"
    return "krylov"


def lanczos_stops_on(tolerance: Tolerance, A: Operand) -> bool:
    """Whether ‖A‖² less the Ritz values shows that it is met, and narrow blocks are affordable."""
    if A.cost.rereads or A.norm is None:
        return False
    return tolerance.target(A.norm**2) >= least_subtracted(A) * A.norm**2


def gram_is_cheaper(A: Operand, width: int, q: int) -> bool:
    """Whether one side is so short that converging on A* A costs less than q iterations."""
    short, long = sorted(A.shape)
    cheaper = q > 0 and short <= (4 * q + 2) * width and 64 * short <= long
    return cheaper and A.cost.cheap_entries and not A.cost.rereads and short * long >= 2**20


def _asked_of_triplets(request: Request) -> str | None:
    return next((name for name in _FOR_TRIPLETS if getattr(request, name) is not None), None)
