"""The PCA estimator against scikit-learn's, by `fit_transform`."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse
from scipy.sparse.linalg import LinearOperator, eigsh
from sklearn import decomposition

from rsvdpack_py import estimators

from .race import Contender, Goal, Race, Setup, race

_OURS, _THEIRS = "rsvdpack", "scikit-learn's PCA"
_FACTORS = 100  # latent factors in each table: twice as many as are asked for


def pca(setup: Setup) -> Iterator[Race]:
    side, rng = setup.side, np.random.default_rng(0)
    k = side(50)
    yield _race(setup, "Dense", table(side(20000), side(5000), rng), k, 2.5)
    yield _race(setup, "Counts, 5% filled,", counts(side(50000), side(10000), rng), k, 3)
    yield _race(setup, "Narrow", table(side(500000), 100, rng), 50, 1)
    m = side(1000000)
    one_hot = scipy.sparse.csr_array((np.ones(m), rng.choice(20, m), np.arange(m + 1)), (m, 20))
    yield _race(setup, "One-hot", one_hot, 16, 1)


def table(m: int, n: int, rng: np.random.Generator) -> Any:
    """Factors whose strength falls as 1 / √j, over noise and a mean."""
    loadings = rng.standard_normal((_FACTORS, n)) / np.sqrt(np.arange(1, _FACTORS + 1))[:, None]
    A = rng.standard_normal((m, n))
    A += rng.standard_normal((m, _FACTORS)) @ loadings + rng.random(n)
    return A


def counts(m: int, n: int, rng: np.random.Generator) -> Any:
    """Poisson counts in float32, of rare and common columns, in groups of rows of unequal size."""
    rates = rng.lognormal(sigma=1, size=n) * rng.lognormal(sigma=0.7, size=(_FACTORS, n))
    rates *= 0.055 / rates.mean()
    shares = 1 / np.arange(1, _FACTORS + 1)
    sizes = rng.multinomial(m, shares / shares.sum())
    groups = (rng.poisson(rate, (size, n)) for rate, size in zip(rates, sizes, strict=True))
    A = scipy.sparse.vstack([scipy.sparse.csr_array(group, dtype="f") for group in groups])
    return A[rng.permutation(m)]


def _race(setup: Setup, name: str, X: Any, k: int, target: float) -> Race:
    true = variances(X, k)

    def worst(scores: Any) -> float:
        return float(abs(scores.var(axis=0, ddof=1, dtype=float) / true - 1).max())

    contenders = [
        Contender(label, partial(kind(k, random_state=0).fit_transform, X), worst=worst)
        for label, kind in ((_OURS, estimators.PCA), (_THEIRS, decomposition.PCA))
    ]
    result = race(setup, f"{name} {X.shape[0]} × {X.shape[1]}, k = {k}", "", contenders)
    result.faster("against scikit-learn", target, [_THEIRS])
    result.goals.append(Goal("worst variance", "≤ 0.2 %", 100 * (result[_OURS].worst or 0)))
    return result


def variances(X: Any, k: int) -> Any:
    """The k largest eigenvalues of the covariance, by ARPACK in double."""
    (m, n), X = X.shape, X.astype(float, copy=False)
    mean = X.mean(axis=0)
    covariance = LinearOperator(
        (n, n), lambda v: X.T @ (X @ v) - m * mean * (mean @ v), dtype=float
    )
    return eigsh(covariance, k, tol=1e-6, return_eigenvectors=False)[::-1] / (m - 1)
