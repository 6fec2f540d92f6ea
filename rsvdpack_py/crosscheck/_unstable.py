"""Tells an algorithm that is unstable as the paper prints it from a fault on either side."""

from dataclasses import replace

import numpy as np

from .. import gallery
from ..factorizations.common.job import Job, Kind, prepare
from ._cases import Case, references
from ._hosts import Host
from ._report import Row
from ._verdict import default_limit, judge


def reconsidered(row: Row, case: Case, job: Job, host: Host) -> Row:
    """A row that differs; or the same as unstable, if both programs can be shown to be right."""
    why = _evidence_for_python(case, job, host)
    if not (why and _agree_on_an_easy_matrix(case.name, job, host)):
        return row
    note = (
        f"the paper's algorithm is unstable on this matrix, and Python is not: {why}, and the two "
        "sides agree on a well-conditioned matrix"
    )
    return replace(row, agree=True, unstable=True, note=note)


def _evidence_for_python(case: Case, job: Job, host: Host) -> str | None:
    A, limit = job.request.A, default_limit(job.request.A)
    if case.stable:
        function, inputs = case.stable
        stable = replace(case, file=case.file.with_stem(function), inputs=inputs)
        if judge(stable, A, host, None, job.rng).agree:
            return f"it agrees with a stable form of the same algorithm ({function})"
        return None
    ours = case.read(A, *case.outputs(A))
    if ours.error(A) <= max(limit, case.floor(A)) and ours.skew() <= limit:
        return "it reproduces A"
    return None


def _agree_on_an_easy_matrix(name: str, job: Job, host: Host) -> bool:
    # The sketch must not span it, or a fault in the sampling could not show.
    m, n = (max(side, 2 * job.width) for side in job.A.shape)
    values = np.logspace(0, -1 / (2 * job.scheme.iterations + 1), min(m, n))
    A = gallery.matrix(m, n, values, dtype=job.request.A.dtype, rng=job.rng)
    easy = prepare(replace(job.request, A=A, oversampling=job.width - job.rank), Kind())
    same = [case for case in references(easy) if case.name == name]
    return any(judge(case, A, host, None, job.rng).agree for case in same)
