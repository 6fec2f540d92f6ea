"""rsvd_svds: singular triplets, with the options and outputs of MATLAB's and Octave's svds."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import ToleranceWarning, reason_of, warn
from ..factorizations.common import checks
from .signature import OPTIONS, Function, Signature
from .triplets import DEFAULT_COUNT, largest, reachable, select, whole_svd

# These options tune the iteration of svds, and do not change what it should return.
UNUSED = ("MaxIterations", "SubspaceDimension", "LeftStartVector", "RightStartVector", "Display")
_DEFAULT_TOLERANCE = 1e-10  # as in svds
_ROUNDING = 200  # times eps and the largest value: no residual need be smaller


def _run(
    count: int,
    A: Any,
    rank: Any = None,
    sigma: Any = "largest",
    accuracy: Any = _DEFAULT_TOLERANCE,
    treatment: Any = None,
    unused: Any = None,
    **options: Any,
) -> Sequence[Any]:
    rank = checks.cap(
        "rank", DEFAULT_COUNT if rank is None else rank, min(A.shape), 0, "invalidRank"
    )
    accuracy = reachable(A, checks.size("accuracy", accuracy))
    if treatment is None:
        treatment = "keep" if count == 4 else "replacenan"
    checks.one_of("treatment", treatment, ("replacenan", "keep", "drop"))
    checks.one_of("sigma", sigma, ("largest", "smallest", "smallestnz"))
    if sigma != "largest" and rank:
        U, s, V, _ = _smallest(A, rank, sigma, **options)
        return [s] if count == 1 else [U, np.diag(s), V, False]

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", ToleranceWarning)
        found = largest(A, rank, accuracy, **options)
    s, floor = found.s, _ROUNDING * np.finfo(found.s.dtype).eps * found.s.max(initial=0)
    failed = found.residuals > np.maximum(accuracy * s, floor)
    if failed.any() and count < 4:
        warn(
            "notConverged",
            f"{failed.sum()} of the {rank} singular values did not converge. "
            "Loosen Tolerance, or ask for flag to get them as they are.",
        )
    # The residuals say which triplets fell short, but not that a larger value may have been missed.
    unverified = [each for each in caught if reason_of(each.message, "") == "notVerified"]
    if unverified and count < 4:
        warn("notVerified", str(unverified[0].message))
    U, s, V, _ = select(found, ~failed if treatment == "drop" else slice(None))
    if treatment == "replacenan":
        U[:, failed] = s[failed] = V[:, failed] = np.nan
    return [s] if count == 1 else [U, np.diag(s), V, failed.any() or bool(unverified)]


def _smallest(A: Any, rank: int, sigma: str, **options: Any) -> list[Any]:
    """For Octave, whose svds lacks these words, and fails on a singular or rectangular matrix."""
    remedy = "For a square, nonsingular matrix, sigma = 0 finds the smallest values by iteration."
    found = whole_svd(A, sigma, remedy, **options)
    stop = found.rank
    if sigma == "smallestnz":  # zero is as in the hosts' rank
        stop = int((found.s > max(A.shape) * np.spacing(found.s[0])).sum())
    return select(found, slice(max(stop - rank, 0), stop))


FUNCTION = Function(
    Signature(
        {"A": "A"},
        {
            "k": "rank",
            "which": "sigma",
            "Tolerance": "accuracy",
            "FailureTreatment": "treatment",
            **dict.fromkeys(UNUSED, "unused"),
            **{name: OPTIONS[name] for name in ("Seed", "Size", "Vectorized")},
        },
        unlisted=("k", "which", "Size"),
        words={"sigma": "sigma"},
        abbreviated=True,
    ),
    "U,S,V,flag",
    _run,
)
