"""A rank and nothing else: the default's promise, and the inputs that strain it."""

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import rsvdpack_py as rp

from .. import search
from ..matrices import EVERY, FORMS, best_errors, check, double, factor, mk, target
from ..optional import needs


def values_of(A):
    return np.linalg.svd(double(A), compute_uv=False)


@pytest.mark.parametrize("seed", range(60))
def test_a_slice_of_the_search(seed, tmp_path):
    needs("sklearn"), needs("dask.array")
    outcome = search.trial(seed, tmp_path)
    assert not outcome.missed, outcome


@pytest.mark.parametrize("name", ["svd", "qb"])
@pytest.mark.parametrize("form", FORMS)
def test_a_graph_with_a_few_hubs(name, form):
    rng = np.random.default_rng(0)
    weights = rng.pareto(2.5, 470) + 0.3
    edges = np.triu(rng.random((470, 470)) < 6 * np.outer(weights, weights) / weights.sum(), 1)
    A = 1.0 * (edges | edges.T)
    result = factor(name, FORMS[form](A), 20)
    assert check(name, A, result, form == "operator") <= 1.001 * best_errors(A)[20]
    np.testing.assert_allclose(values_of(result.toarray())[:20], values_of(A)[:20], rtol=0.01)


@pytest.mark.parametrize("seed", range(3))
def test_many_values_in_the_thin_tail_of_a_random_sparse_matrix(seed):
    """The run is long, and its last values rise slowly to the end."""
    values = np.sqrt(np.random.default_rng(seed).gamma(40, size=50000) + 60)
    s = rp.svd(scipy.sparse.diags(values), 100, block_size=16, rng=seed).s
    np.testing.assert_allclose(s, np.sort(values)[:-101:-1], rtol=0.01)


@pytest.mark.parametrize("rows", [300, 5000, 50000])
def test_pca_of_a_narrow_table_is_exact(rows):
    A = np.random.default_rng(0).standard_normal((rows, 20))
    true = np.linalg.svd(target("pca", A), full_matrices=False)[2][0]
    assert abs(rp.pca(A, 1, rng=0).components[0] @ true) == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize("form", FORMS)
def test_weak_components(form):
    A = np.random.default_rng(0).standard_normal((8000, 200)) * np.r_[1.5, 1.3, np.ones(198)]
    variances = np.linalg.eigvalsh(np.cov(A.T))[::-1]
    result = rp.pca(FORMS[form](A), 2, rng=0)
    np.testing.assert_allclose(result.explained_variance, variances[:2], rtol=1e-4)


@pytest.mark.parametrize("method", [method for name, method in EVERY if name == "pca"])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("goal", [{"rank": 10}, {"rank": 10, "power_iterations": 1}, {"tol": 0.9}])
def test_scores_are_the_projection_of_the_data(method, form, goal):
    for shape in (1000, 100), (100, 400):
        A = np.random.default_rng(0).random(shape)
        scores, components, mean = rp.pca(FORMS[form](A), method=method, rng=0, **goal)
        np.testing.assert_allclose(scores, (A - mean) @ components.T, atol=1e-11)


@pytest.mark.parametrize("options", [{}, {"method": "krylov"}, {"threshold": 150}])
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("form", FORMS)
def test_one_dominant_column_or_row(options, dtype, form):
    rng = np.random.default_rng(0)
    A = rng.standard_normal((2000, 150)) * np.r_[1, 10, 8, 6, 4, np.ones(145)]
    A[:, 0] = 1.7e9 + 3e7 * rng.random(2000)
    A = A.astype(dtype)
    for M in (A, A.T):
        s = rp.svd(FORMS[form](M), 5, rng=0, **options).s
        np.testing.assert_allclose(s, values_of(A)[:5], rtol=0.01)


def test_a_cluster_wider_than_the_block():
    values = np.r_[1 - 1e-6 * np.arange(60), 0.9 * 0.99 ** np.arange(140)]
    for form in FORMS.values():
        s = rp.svd(form(mk(300, 200, values)), 5, method="krylov", rng=0).s
        np.testing.assert_allclose(s, values[:5], rtol=1e-12)


def test_slow_convergence():
    A = scipy.sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(3000, 3000))
    expected = 2 + 2 * np.cos(np.arange(1, 6) * np.pi / 3001)
    np.testing.assert_allclose(rp.svd(A, 5, method="krylov", rng=0).s, expected, rtol=1e-12)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("goal", [{"rank": 6}, {"tol": 0.01}, {"rank": 6, "power_iterations": 2}])
def test_long_sums_in_a_sparse_product(dtype, goal):
    A = np.random.default_rng(0).integers(1, 3, (10**6, 6)).astype(dtype)
    for M in (A, A.T):
        result = rp.svd(scipy.sparse.csr_array(M), rng=0, **goal)
        assert check("svd", M, result) <= 30 * np.finfo(dtype).eps


def test_long_sums_in_an_operators_mean():
    A = np.random.default_rng(0).standard_normal((50000, 6)) * [5, 4, 3, 2, 1, 0.5] + 1e4
    A = A.astype(np.float32)
    result = rp.pca(aslinearoperator(A), 3, rng=0)
    variances = np.linalg.eigvalsh(np.cov(double(A).T))[::-1]
    np.testing.assert_allclose(result.explained_variance, variances[:3], rtol=1e-3)
    np.testing.assert_allclose(result.mean, double(A).mean(axis=0), rtol=1e-6)


@pytest.mark.parametrize(("name", "method"), [pair for pair in EVERY if pair[0] in ("svd", "pca")])
@pytest.mark.parametrize("n", [40, 200])
def test_the_first_of_the_entries_that_tie_decides_the_sign(name, method, n):
    x = np.linspace(0, 1, n)
    A = np.exp(-((x[:, None] - x) ** 2) / 0.1)
    for seed in range(8):
        result = factor(name, A, 4, method=method, rng=seed)
        vectors = result.U if name == "svd" else result.components.T
        first = np.argmax(abs(vectors) > (1 - 1e-7) * abs(vectors).max(axis=0), axis=0)
        assert (vectors[first, np.arange(4)] > 0).all()
