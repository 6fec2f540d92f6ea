"""The cases in which a tolerance picks the rank."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import scipy.linalg

from .._arrays import Array, Floats, adjoint, eps, to_double
from ..factorizations.common.job import Job
from ..kernels.error import least_subtracted
from . import _answers
from ._answers import Answer
from ._cases import Case, reference


def by_tolerance(job: Job, by_rank: list[Case]) -> Iterator[Case]:
    """Each tolerance asks for about rank k. Where none would pick a clear rank, none is tried."""
    A, most, clear = to_double(job.request.A), min(job.A.shape), partial(_between_steps, job)
    if tol := clear(np.append(np.linalg.svd(A, compute_uv=False), 0)):
        yield reference("svd threshold", "ref_svd", [tol], {"threshold": tol, "method": "exact"})

    for case in by_rank:
        if case.file.stem != "ref_qb_blocked":
            continue
        l, b, q, _, sketch = case.inputs
        Q, B = case.outputs(job.request.A, rank=job.rank, sketch=sketch[:, : job.rank])
        if tol := clear(_errors(B, np.linalg.norm(A - Q @ B))):
            yield replace(
                case,
                name=f"{case.name} tol",
                inputs=(l, b, q, tol, sketch),
                options={**case.options, "atol": tol},
                read_host=partial(_trimmed, tol),
                tolerance=tol,
            )

    for names, M in (("pivoted_qr", "column_id", "two_sided_id"), A), (("row_id",), adjoint(A)):
        if tol := clear(_errors(scipy.linalg.qr(M, mode="r", pivoting=True)[0], 0.0)):
            for name in names:
                options = {"atol": tol, "method": "exact"}
                case = reference(f"{name} tol", f"ref_{name}", [most, tol], options)
                yield replace(case, tolerance=tol)


def _errors(B: Array, leftover: float | np.floating) -> Floats:
    """The error of Q B with no row of B, with the first, with the first two, and so on."""
    squares = np.append(np.linalg.norm(to_double(B), axis=1), leftover) ** 2
    errors: Floats = np.sqrt(np.cumsum(squares[::-1])[::-1])
    return errors


def _between_steps(job: Job, levels: Floats) -> float | None:
    """Halfway down the last of the first k steps that rounding cannot blur."""
    upper, lower = levels[:-1][: job.rank], levels[1:][: job.rank]
    middle, norm = (upper + lower) / 2, job.A.norm or 0.0
    clear = upper - lower > 3 * eps(job.A.template) ** 0.5 * norm
    clear &= middle**2 > least_subtracted(job.A) * norm**2
    return float(middle[clear][-1]) if clear.any() else None


def _trimmed(tol: float, A: Array, Q: Array, B: Array) -> Answer:
    """The paper stops at a whole block, and Python then drops what the tolerance can spare."""
    U = np.linalg.svd(B, full_matrices=False)[0]
    Q, B = Q @ U, adjoint(U) @ B
    rank = int((_errors(B, np.linalg.norm(to_double(A - Q @ B))) > tol).sum())
    return _answers.of_qb(A, Q[:, :rank], B[:rank])
