"""What the operations on a matrix cost: all that a kernel may know of how it is stored."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from .._arrays import Array, is_single

# Values of `Cost.overhead`. BLAS repacks a dense matrix for every product, and a sparse product
# reads an index with each entry. A pass over a file or a cluster, or a launch on a GPU, varies
# too much to be known, so those two figures only say "wide blocks, and few of them".
DENSE_OVERHEAD = 24
SPARSE_OVERHEAD = 3
LAUNCH_OVERHEAD = 128
PASS_OVERHEAD = 512

_SPARSE_ROW_BYTES = 64  # a cache line, which each entry fetches from the block however narrow it is
_SPARSE_ENTRY_COST = 10.0  # dense multiplications that take as long as one with a sparse entry

# Rough costs on a cluster, in dense multiplications.
_TRANSFER_COST = 100  # of sending one number
_PASS_LATENCY = 4e8  # of submitting a graph and latency for its result
_SCHEDULING_COST = 1e8  # of one slab's tasks in a pass


@dataclass(frozen=True)
class Cost:
    """For an m × n matrix A.

    Attributes:
        column: a product's cost for each column of the block, in dense multiplications.
        overhead: what a product costs before its first column, in columns.
        prefers_adjoint: whether A A* is cheaper to apply than A* A.
        held: the rows of a block of length m, and of length n, that take this process's memory.
        cheap_entries: whether reading every entry costs no more than one product.
        rereads: whether each product reads A anew, so that several should share its `panels`.
        has_single: whether products in single precision are available and cheaper.
        row_bytes: a block with shorter rows than this is no cheaper to multiply by.
    """

    column: float
    overhead: int
    prefers_adjoint: bool
    held: tuple[int, int]
    cheap_entries: bool = False
    rereads: bool = False
    has_single: bool = False
    row_bytes: int = 0

    def of_adjoint(self) -> "Cost":
        return replace(self, prefers_adjoint=not self.prefers_adjoint, held=self.held[::-1])


def cost_of_sparse(shape: tuple[int, int], entries: int, overhead: int, has_single: bool) -> Cost:
    """For a sparse matrix in memory with that number of stored entries."""
    m, n = shape
    column = _SPARSE_ENTRY_COST * (entries + m + n)
    return Cost(column, overhead, m < n, shape, has_single=has_single, row_bytes=_SPARSE_ROW_BYTES)


def cost_of_passes(shape: tuple[int, int], held: tuple[int, int], template: Array) -> Cost:
    """For a dense matrix that each product reads by rows, converting panels as it goes."""
    return Cost(
        shape[0] * shape[1],
        PASS_OVERHEAD,
        prefers_adjoint=False,
        held=held,
        cheap_entries=True,
        rereads=True,
        has_single=not is_single(template),
    )


def cost_of_slabs(slabs: Sequence[Cost], n: int) -> Cost:
    """For sparse matrices of n columns, one below the other, that the workers of a cluster hold."""
    # Each slab sends back a block of length n, and adds its tasks to the scheduler's load.
    column = sum(slab.column + _TRANSFER_COST * n for slab in slabs)
    latency = _PASS_LATENCY + _SCHEDULING_COST * len(slabs)
    overhead = min(2 * slabs[0].overhead + math.ceil(latency / column), PASS_OVERHEAD)
    return replace(
        slabs[0],
        column=column,
        overhead=overhead,
        prefers_adjoint=False,
        held=(0, n),
        rereads=True,
        has_single=all(slab.has_single for slab in slabs),
    )
