"""Each of the paper's methods, as a way to get A ≈ Q B."""

from functools import partial

from ..._arrays import Array
from ..._progress import stage
from ...kernels.error import Tolerance
from ...kernels.projection import Projection
from ...kernels.rangefinder.blocked import (
    DEFAULT_BLOCK,
    adaptive_projection,
    parallel_projection,
    reaches,
    with_block,
)
from ...kernels.rangefinder.hierarchical import tree_projection
from ...kernels.rangefinder.power import Scheme, power_projection
from ...kernels.svd.triplets import small_svd
from ...operands import Operand, ceil_div, spans
from .job import Job


def by_rank(job: Job, width: int) -> Projection:
    """A on `width` columns."""
    A, scheme, block = job.A, job.scheme, job.block_size or DEFAULT_BLOCK
    if job.method == "hierarchical":
        return _hierarchical(job, width)
    if job.method == "parallel":
        return parallel_projection(A, job.test_matrix(0, width), block, scheme)
    if job.method == "blocked":
        P = Projection.empty(A)
        for columns in spans(width, block):
            with stage(columns.start / width, columns.stop / width):
                P = with_block(P, job.test_matrix(columns.start, columns.stop), scheme)
        return P
    return power_projection(A, job.test_matrix(0, width), scheme)


def by_tolerance(job: Job, tolerance: Tolerance, start: Projection | None = None) -> Projection:
    """A to that tolerance, or on `job.width` columns if they are too few; wider than `start`."""
    start = start or Projection.empty(job.A)
    if job.method == "blocked":

        def sketch(first: int, stop: int) -> Array:
            job.require_room(stop)
            return job.test_matrix(first, stop)

        return adaptive_projection(
            start,
            sketch,
            job.scheme,
            tolerance,
            block=job.block_size,
            limit=job.width,
            spare=job.oversampling,
        )
    # The others cannot add to what they have, so they start again with twice the columns.
    width = start.width if job.sketch is None else job.width
    done = 0.0
    while True:
        width = min(max(2 * width, DEFAULT_BLOCK), job.width)
        job.require_room(width)
        with stage(done, (1 + done) / 2):
            P = by_rank(job, width)
        done = (1 + done) / 2
        if width == job.width or reaches(P, tolerance, job.oversampling):
            return P


def _hierarchical(job: Job, width: int) -> Projection:
    by_columns = job.A.cost.rereads and job.A.cost.prefers_adjoint  # so that one read is enough
    A = job.A.H if by_columns else job.A
    if by_columns and job.sketch is not None:
        sketch = job.A @ job.test_matrix(0, width)
    else:
        sketch = job.test_matrix(0, width, A)
    basis = partial(_block_basis, sketch=sketch, scheme=job.scheme)
    P = tree_projection(
        A,
        job.block_size or _block_height(A, width),
        width,
        basis,
        partial(_best_basis, width=width),
    )
    return P.H if by_columns else P


def _block_height(A: Operand, width: int) -> int:
    """Rows in a block of the hierarchical QB: several times the width, so that it compresses."""
    if A.cost.rereads:
        return A.panel_height(width)
    # Each block of a sparse matrix or an operator costs about as much as the whole, so take four.
    height = max(4 * width, ceil_div(A.shape[0], 4))
    if A.cost.cheap_entries:  # then a smaller block costs less, and stays in the cache
        height = min(height, max(8 * width, A.panel_height(2 * width)))
    return height


def _block_basis(block: Operand, sketch: Array, scheme: Scheme) -> Array:
    with stage(0, 0):
        return power_projection(block, sketch, scheme).Q


def _best_basis(stacked: Operand, width: int) -> Array:
    return small_svd(stacked.H.columns(slice(None)), "eig", accelerate=True).left[:, :width]
