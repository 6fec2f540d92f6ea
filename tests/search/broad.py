"""Spectra of every shape, with whatever is hard about them near the k-th value."""

from functools import cache

import numpy as np
import scipy.sparse

from ..matrices import DTYPES
from .problem import Problem, log_uniform, scattered, with_values

KINDS = ["flat", "clustered", "repeated", "stepped", "spiked", "steep", "decaying", "real"]
STORAGES = {"dense": 0.42, "sparse": 0.25, "operator": 0.2, "file": 0.1, "dask": 0.03}


def draw(rng):
    kind, storage = rng.choice(KINDS), rng.choice(list(STORAGES), p=list(STORAGES.values()))
    dtype = DTYPES[rng.choice(4, p=[0.55, 0.2, 0.15, 0.1])]
    if kind == "real":
        A, values = real_matrices()[rng.integers(len(real_matrices()))]
        A = (A.T if rng.integers(2) else A).astype(dtype)
        k = log_uniform(1, min(A.shape) / 3, rng)
        A = scipy.sparse.csr_array(A) if storage == "sparse" else A
        return Problem(kind, storage, A, values, k)

    is_sparse = storage in ("sparse", "operator")
    short = log_uniform(100, 20000 if is_sparse else 1000, rng)
    long = int(short * rng.uniform(1, 2))
    m, n = (short, long) if rng.integers(2) else (long, short)
    k = log_uniform(1, min(short / 4, 150, 2e5 / short), rng)
    values = spectrum(kind, short, k, rng) * 10 ** rng.uniform(-3, 3)
    A = (scattered if is_sparse else with_values)(m, n, values, dtype, rng)
    return Problem(kind, storage, A, values, k)


def spectrum(kind, n, k, rng):
    """n descending values, with whatever is hard about them near the k-th."""
    j = np.arange(n)
    if kind == "flat":
        noise_edge = 1 - rng.choice([0.1, 0.5, 1]) * (j / n) ** (2 / 3)
        return [np.linspace(1, rng.choice([0, 0.5, 0.9, 0.99]), n), noise_edge][rng.integers(2)]
    if kind == "decaying":
        geometric = 10 ** (-rng.choice([0.5, 2, 3.5]) * j / n)
        return [geometric, (1.0 + j) ** -rng.choice([0.1, 0.25, 0.5, 1])][rng.integers(2)]
    if kind == "steep":
        geometric = 10 ** (-rng.uniform(1, 18) * j / k)
        exactly_low = np.geomspace(1, 10 ** -rng.uniform(0, 9), n) * (j < rng.integers(1, k + 3))
        return [geometric, (1.0 + j) ** -rng.uniform(1.5, 4), exactly_low][rng.integers(3)]
    if kind == "stepped":
        drops = np.full(n, rng.choice([0, 1e-5, 1e-4, 1e-3, 1e-2]))
        cuts = np.minimum(rng.integers(1, 3 * k + 20, rng.integers(1, 5)), n - 1)
        drops[cuts] = rng.exponential(rng.choice([0.02, 0.1, 0.5, 3]), len(cuts))
        return np.exp(-np.cumsum(drops))
    values = spectrum(rng.choice(["flat", "decaying"]), n, k, rng)
    if kind == "spiked":
        count = min(n, rng.integers(1, k + 3))
        values[:count] = 1 + rng.choice([0.02, 0.04, 0.08, 0.2, 1, 1e2, 1e5]) * rng.random(count)
    else:
        first = rng.integers(k)
        cluster = values[first : first + rng.integers(2, 2 * k + 2)]
        width = 0 if kind == "repeated" else rng.choice([1e-9, 1e-6, 1e-3, 1e-2, 0.05])
        cluster[:] = cluster[0] * (1 - width * rng.random(len(cluster)))
        values[: first + len(cluster)] *= rng.choice([1, 1.02, 1.1, 2])
    return np.sort(values)[::-1]


@cache
def real_matrices():
    """From scikit-learn: photographs, handwritten digits, a graph and a kernel on those."""
    from sklearn import datasets, metrics, neighbors

    digits = datasets.load_digits().data
    images = [image.mean(axis=2) for image in datasets.load_sample_images().images]
    graph = neighbors.kneighbors_graph(digits[:900], 8).toarray()
    kernel = metrics.pairwise.rbf_kernel(digits[:700], digits[700:], gamma=1e-3)
    return [(A, np.linalg.svd(A, compute_uv=False)) for A in (*images, digits, graph, kernel)]
