"""Inputs on which a Krylov method converges without having seen every large value."""

import numpy as np
import scipy.linalg
import scipy.sparse

from ..matrices import DTYPES
from .problem import Problem, log_uniform, scattered, with_values

_LARGEST = 300_000
_LARGEST_DENSE = 1200


def draw(rng):
    """Each family gives A (or None for any matrix), its values, a rank, and whether to centre."""
    family = [outliers, copies, graph, one_hot, lattice][rng.choice(5, p=[0.4, 0.24] + [0.12] * 3)]
    dtype = DTYPES[rng.choice(4, p=[0.45, 0.35, 0.1, 0.1])]
    A, values, k, centred = family(rng)
    values = np.sort(values)[::-1]
    storage = rng.choice(["sparse", "operator"], p=[0.7, 0.3])
    if A is None and len(values) <= _LARGEST_DENSE:
        storage = rng.choice(["dense", "file", "dask"], p=[0.65, 0.3, 0.05])
        A = with_values(len(values) + int(rng.integers(300)), len(values), values, dtype, rng)
    elif A is None:
        A = scattered(len(values) + int(rng.integers(2)), len(values), values, dtype, rng)
    if not centred and rng.integers(2):
        A = A.T
    return Problem(family.__name__, storage, A.astype(dtype), values, k, centred)


def size(rng, most=_LARGEST):
    """One in sixteen is above 30,000, where the start holds least of any one vector."""
    if most > 30_000 and rng.random() < 1 / 16:
        return log_uniform(30_000, most, rng)
    return log_uniform(800, min(most, 30_000), rng)


def bulk(n, rng):
    """Values up to 1: even, in a few levels, dense at the edge, or thin there as in noise."""
    x = np.linspace(0, 1, n)
    levels = np.append(1, rng.random(rng.integers(1, 6)))
    shapes = 1 - x, np.resize(levels, n), np.cos(x * np.pi / 2), 1 - x ** (2 / 3)
    return shapes[rng.integers(len(shapes))]


def outliers(rng):
    """A few values 1% to 15% above a bulk, most of them nearer to 1%."""
    count = int(rng.integers(1, 7))
    above = 1 + 0.01 * 15 ** rng.random(count)
    return None, np.append(above, bulk(size(rng), rng)), count + int(rng.integers(3)), False


def copies(rng):
    """One value 2 to 200 times, with a rank that ends before, at or after the last copy."""
    count = log_uniform(2, 201, rng)
    leading = np.append(1.5 + rng.random(rng.integers(3)), [1 + 0.012 * 30 ** rng.random()] * count)
    k = max(1, len(leading) + int(rng.choice([-count // 3, 0, 0, 1, 3])))
    n = size(rng, min(_LARGEST, 1_000_000 // count))
    return None, np.append(leading, bulk(n, rng)), k, False


def graph(rng):
    """Many disconnected components. Normalized, each of them has the singular value 1."""
    blocks, values = [], []
    for _ in range(rng.integers(1, 4)):
        n, count = int(rng.integers(8, 120)), log_uniform(2, 60, rng)
        edges = np.triu(rng.random((n, n)) < rng.uniform(1, 8) / n, 1) | np.eye(n, k=1, dtype=bool)
        W = 1.0 * (edges | edges.T)
        if rng.random() < 0.7:
            W /= np.sqrt(np.outer(W.sum(axis=0), W.sum(axis=0)))
        blocks += [scipy.sparse.csr_array(W)] * count
        values += list(abs(np.linalg.eigvalsh(W))) * count
    k = min(log_uniform(2, len(blocks) + 8, rng), len(values) // 2)
    return scipy.sparse.csr_array(scipy.sparse.block_diag(blocks)), values, k, False


def one_hot(rng):
    """One factor, balanced but for a few larger groups. Half of them go to the PCA."""
    centred = bool(rng.integers(2))
    groups, usual = log_uniform(100, 700 if centred else 5000, rng), int(rng.integers(8, 25))
    larger = log_uniform(2, 40, rng)
    counts = usual - rng.integers(rng.choice([1, 2, 6]), size=groups)
    counts[:larger] = usual + rng.integers(1, 4)
    columns = rng.permutation(np.repeat(np.arange(groups), counts))
    A = scipy.sparse.csr_array((np.ones(len(columns)), (np.arange(len(columns)), columns)))
    squares = counts
    if centred:
        squares = np.linalg.eigvalsh(np.diag(counts) - np.outer(counts, counts) / len(columns))
        squares[0] = 0
    return A, np.sqrt(squares), larger + int(rng.integers(-1, 3)), centred


def lattice(rng):
    """A chain with impurities, each of which binds one state just outside the band; or a strip."""
    width, impurities = int(rng.choice([1, 1, 2, 5])), int(rng.integers(1, 5))
    n = size(rng, 60_000) // width
    potential = np.zeros(n)
    strengths = rng.uniform(0.3, 1.1, rng.choice([1, impurities])) * rng.choice([-1, 1])
    potential[rng.choice(n, impurities, replace=False)] = strengths
    k = impurities + int(rng.integers(2))
    ends = [
        scipy.linalg.eigvalsh_tridiagonal(potential, np.ones(n - 1), "i", places)
        for places in [(0, k + 1), (n - k - 2, n - 1)]
    ]
    along = scipy.sparse.diags([1.0, potential, 1.0], [-1, 0, 1], (n, n))
    across = np.eye(width, k=1) + np.eye(width, k=-1)
    values = abs(np.add.outer(np.concatenate(ends), np.linalg.eigvalsh(across))).ravel()
    A = scipy.sparse.csr_array(scipy.sparse.kronsum(along, across))
    return A, np.sort(values)[-k - 2 :], k, False
