"""A seeded search for inputs on which the default breaks its promise.

``python -m tests.search 5000`` prints the miss rate, and test_default.py runs a slice. Each run
draws a spectrum, a shape, a rank, a type and a storage. The oracle is the spectrum that the
matrix was built from, or LAPACK's SVD where the entries were drawn or rounded.
"""

import sys
import tempfile
import warnings
from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import rsvdpack_py as rp
from rsvdpack_py.operands.file.reader import File

from .matrices import DTYPES, double, is_single

KINDS = ["flat", "clustered", "repeated", "stepped", "spiked", "steep", "decaying", "real"]
STORAGES = {"dense": 0.42, "sparse": 0.25, "operator": 0.2, "file": 0.1, "dask": 0.03}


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


def with_values(m, n, values, dtype, rng):
    """A dense matrix with those singular values. Cosine transforms with random signs mix it."""
    A = np.zeros((m, n), np.result_type(dtype, float))
    A[np.diag_indices(len(values))] = values
    for axis in (0, 1, 0, 1):
        shape = (m, 1) if axis == 0 else n
        signs = rng.choice([1, -1, 1j, -1j][: 4 if A.dtype.kind == "c" else 2], shape)
        A = scipy.fft.dct(A * signs, axis=axis, norm="ortho")
    return A.astype(dtype)


@cache
def real_matrices():
    """From scikit-learn: photographs, handwritten digits, a graph and a kernel on those."""
    from sklearn import datasets, metrics, neighbors

    digits = datasets.load_digits().data
    images = [image.mean(axis=2) for image in datasets.load_sample_images().images]
    graph = neighbors.kneighbors_graph(digits[:900], 8).toarray()
    kernel = metrics.pairwise.rbf_kernel(digits[:700], digits[700:], gamma=1e-3)
    return [(A, np.linalg.svd(A, compute_uv=False)) for A in (*images, digits, graph, kernel)]


def stored(storage, A, folder):
    if storage == "file":
        np.save(folder / "A.npy", A)
        return File(np.load(folder / "A.npy", mmap_mode="r"), "A")  # however small it is
    if storage == "dask":
        import dask.array

        return dask.array.from_array(A, chunks=[-(-side // 2) for side in A.shape])
    return aslinearoperator(A) if storage == "operator" else A


class Outcome(NamedTuple):
    """Each figure is a share of what is promised, so above 1 it is a miss."""

    case: str
    kind: str
    error: float
    value: float
    residual: float
    warned: bool

    @property
    def missed(self):
        return self.warned or max(self.error, self.value, self.residual) > 1


def drawn(rng):
    """The kind of spectrum, the storage, A, its singular values and a rank."""
    kind, storage = rng.choice(KINDS), rng.choice(list(STORAGES), p=list(STORAGES.values()))
    dtype = DTYPES[rng.choice(4, p=[0.55, 0.2, 0.15, 0.1])]
    if kind == "real":
        A, values = real_matrices()[rng.integers(len(real_matrices()))]
        A = (A.T if rng.integers(2) else A).astype(dtype)
        k = int(np.exp(rng.uniform(0, np.log(min(A.shape) / 3))))
        return kind, storage, scipy.sparse.csr_array(A) if storage == "sparse" else A, values, k

    # A scattered diagonal is as hard as any matrix, and can be far larger.
    scattered = storage in ("sparse", "operator")
    short = int(np.exp(rng.uniform(np.log(100), np.log(20000 if scattered else 1000))))
    long = int(short * rng.uniform(1, 2))
    m, n = (short, long) if rng.integers(2) else (long, short)
    k = int(np.exp(rng.uniform(0, np.log(min(short / 4, 150, 2e5 / short)))))
    values = spectrum(kind, short, k, rng) * 10 ** rng.uniform(-3, 3)
    if not scattered:
        return kind, storage, with_values(m, n, values, dtype, rng), values, k
    places = rng.permutation(m)[:short], rng.permutation(n)[:short]
    return kind, storage, scipy.sparse.csr_array((values.astype(dtype), places), (m, n)), values, k


def true_error(A, U, s, Vh):
    """‖A − U s Vh‖. For a scattered diagonal, the rows that it lacks are not formed."""
    if not scipy.sparse.issparse(A) or np.prod(A.shape) < 2**21:
        return np.linalg.norm(double(A) - (U * s) @ Vh)
    A = A.astype(U.dtype)
    heavy = np.argsort(-abs(A).sum(axis=1))[: 3 * len(s) + 50]  # these are formed, lest they cancel
    light = np.setdiff1d(np.arange(A.shape[0]), heavy)
    L, rest = U[light] * s, A[light]
    square = np.linalg.norm(rest.data) ** 2 - 2 * np.vdot(L, rest @ Vh.conj().T).real
    square += np.vdot(L.conj().T @ L, Vh @ Vh.conj().T).real
    return np.hypot(np.linalg.norm(A[heavy] - (U[heavy] * s) @ Vh), max(square, 0) ** 0.5)


def trial(seed, folder, **options):
    rng = np.random.default_rng(seed)
    kind, storage, A, values, k = drawn(rng)
    with warnings.catch_warnings(record=True) as warned:
        warnings.simplefilter("always")
        result = rp.svd(stored(storage, A, folder), k, rng=rng, **options)
    U, s, Vh = (double(part) for part in result)
    rounding = 1e-5 if is_single(A) else 1e-13
    best, floor = np.linalg.norm(values[k:]), rounding * values[0]
    error = (true_error(A, U, s, Vh) - best) / (1e-3 * best + rounding * np.linalg.norm(values))
    value = (abs(s - values[:k]) / (1e-2 * values[:k] + floor)).max()
    exact, V = A.astype(U.dtype), Vh.conj().T
    residuals = np.maximum(
        np.linalg.norm(exact @ V - U * s, axis=0),
        np.linalg.norm(exact.conj().T @ U - V * s, axis=0),
    )
    residual = (0.9 * residuals / (result.residuals + floor)).max()
    case = f"seed {seed}: {kind}, {storage} {A.dtype} {A.shape}, k = {k}"
    return Outcome(case, kind, error, value, residual, bool(warned))


def main(runs, first=0):
    counts, misses, worst = Counter(), Counter(), np.zeros(3)
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(first, first + runs):
            outcome = trial(seed, Path(folder))
            counts[outcome.kind] += 1
            worst = np.maximum(worst, outcome[2:5])
            if outcome.missed:
                misses[outcome.kind] += 1
                print(outcome, flush=True)
    print(*(f"{kind}: {misses[kind]} of {counts[kind]} missed" for kind in KINDS), sep="\n")
    print(
        "The worst, as shares of the promise: error {:.2f}, value {:.2f}, residual {:.2f}".format(
            *worst
        )
    )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
