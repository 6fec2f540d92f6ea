"""The matrices that are raced on, and errors that do not rely on the package under test."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import svds
from sklearn.datasets import load_sample_image

import rsvdpack_py as rp

from .race import Contender

Runs = Mapping[str, Callable[[], Any]]

OVER_BEST = "Frobenius error over the best at that rank"
RELATIVE = "relative Frobenius error"


@dataclass(frozen=True)
class Matrix:
    """A, with its singular values where they are known: all of them, or the leading ones."""

    name: str
    A: Any
    values: Any = None

    @property
    def title(self) -> str:
        return f"{self.name} {self.A.shape[0]} × {self.A.shape[1]}"

    @property
    def error_means(self) -> str:
        return RELATIVE if self.values is None else OVER_BEST

    def distance(self, L: Any, R: Any) -> float:
        """‖A − L R‖_F."""
        if scipy.sparse.issparse(self.A):
            cross = np.vdot(L, self.A @ R.conj().T).real
            square = np.vdot(L.conj().T @ L, R @ R.conj().T).real
            return float(np.sqrt(max(self.norm**2 - 2 * cross + square, 0)))
        rows = [slice(start, start + 1000) for start in range(0, len(L), 1000)]
        return float(np.linalg.norm([np.linalg.norm(self.A[i] - L[i] @ R) for i in rows]))

    @property
    def norm(self) -> float:
        return float(np.linalg.norm(self.A.data if scipy.sparse.issparse(self.A) else self.A))

    def error(self, L: Any, R: Any) -> float:
        return self.distance(L, R) / (self.norm if self.values is None else self.best(len(R)))

    def best(self, rank: int) -> float:
        if len(self.values) == min(self.A.shape):
            return float(np.linalg.norm(self.values[rank:]))
        return float(np.sqrt(self.norm**2 - np.sum(self.values[:rank] ** 2)))

    def svd_error(self, triplets: Any) -> float:
        U, s, Vh = (np.asarray(part) for part in triplets)
        return self.error(U * s, Vh)

    def worst_value(self, triplets: Any) -> float:
        """The largest relative error of a singular value."""
        _, values, _ = triplets
        values = np.sort(np.asarray(values))[::-1]
        return float(abs(values / self.values[: len(values)] - 1).max())

    def contenders(self, runs: Runs) -> list[Contender]:
        """For runs that return (U, s, Vh)."""
        worst = None if self.values is None else self.worst_value
        return [Contender(name, run, self.svd_error, worst) for name, run in runs.items()]


@lru_cache(maxsize=6)
def paper(kind: str, m: int, n: int) -> Matrix:
    values = rp.gallery.singular_values(kind, min(m, n))
    return Matrix(f"Type {kind}", rp.gallery.matrix(m, n, kind, rng=0), values)


def measured(name: str, A: Any, rank: int) -> Matrix:
    """With at least `rank` singular values, from LAPACK or ARPACK."""
    if not scipy.sparse.issparse(A) and min(A.shape) <= 3000:
        return Matrix(name, A, np.linalg.svd(A, compute_uv=False))
    values = svds(A, rank, return_singular_vectors=False, random_state=0)
    return Matrix(name, A, np.sort(values)[::-1])


@lru_cache(maxsize=1)
def sparse_jobs(scale: float) -> list[tuple[Matrix, int]]:
    """A matrix with a flat spectrum, and one from real data; each with its rank."""
    m, n, entries, *ranks = (max(4, round(scale * x)) for x in (200000, 50000, 4000000, 100, 50))
    return [
        (
            measured(f"Sparse, {entries:,} entries,", random_sparse(m, n, entries), ranks[0]),
            ranks[0],
        ),
        (measured("Photograph's pixel graph,", _pixel_graph(scale), ranks[1]), ranks[1]),
    ]


def random_sparse(m: int, n: int, entries: int) -> Any:
    rng = np.random.default_rng(0)
    places = (rng.integers(side, size=entries, dtype=np.int32) for side in (m, n))
    return scipy.sparse.csr_matrix((rng.standard_normal(entries), tuple(places)), shape=(m, n))


def photograph() -> Any:
    """scikit-learn's china.jpg in grey, 427 × 640."""
    return load_sample_image("china.jpg").mean(axis=2)


def patches(count: int, side: int) -> Matrix:
    """Square patches of the photograph, one in each row."""
    every = np.lib.stride_tricks.sliding_window_view(photograph(), (side, side))
    chosen = np.random.default_rng(0).choice(every.shape[0] * every.shape[1], count, replace=False)
    A = every[np.divmod(chosen, every.shape[1])].reshape(count, -1)
    return measured("Photograph's patches", A, side**2)


def _pixel_graph(scale: float) -> Any:
    """The graph of the photograph's neighbouring pixels, weighted by their similarity."""
    from sklearn.feature_extraction.image import img_to_graph

    grey = photograph()
    graph = img_to_graph(grey[: round(427 * scale) + 8, : round(640 * scale) + 8]).tocsr()
    graph.data = np.exp(-graph.data / graph.data.std())
    return graph
