"""Every result acts as the matrix that it approximates."""

import pickle

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import aslinearoperator

import rsvdpack_py as rp

from ..matrices import DTYPES, NAMES, factor, mk


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("dtype", DTYPES)
@pytest.mark.parametrize("form", [np.asarray, scipy.sparse.csr_array])
def test_a_result_is_a_matrix(name, dtype, form, monkeypatch):
    A = mk(30, 20, [3, 2, 1], dtype)
    result = pickle.loads(pickle.dumps(factor(name, form(A), 3)))
    assert (result.shape, result.dtype, np.asarray(result).dtype) == (A.shape, dtype, dtype)
    assert np.linalg.norm(A - result) < 1e-4 and np.array(result, complex).dtype == complex

    monkeypatch.setattr(type(result), "toarray", None)  # nothing below may form it
    operator, X, Y = (
        aslinearoperator(result),
        mk(20, 2, [1, 1], complex),
        mk(30, 2, [1, 1], complex),
    )
    for found, expected in [
        (result @ X, A @ X),
        (Y.T @ result, Y.T @ A),
        (Y[:, 0] @ result, Y[:, 0] @ A),
        ([1] * 30 @ result, A.sum(axis=0)),
        (operator @ X, A @ X),
        (operator.H @ Y, A.conj().T @ Y),
        (operator.H @ Y[:, 0], A.conj().T @ Y[:, 0]),
        (rp.svd(result, 2, rng=0).s, [3, 2]),
    ]:
        np.testing.assert_allclose(found, expected, atol=1e-4)
    with pytest.raises(ValueError, match="30 columns"):
        X.T @ result


@pytest.mark.parametrize("name", NAMES)
def test_a_result_of_rank_zero(name):
    result = factor(name, np.zeros((5, 4), np.float32), tol=0.1)
    assert result.dtype == np.float32
    np.testing.assert_array_equal(np.ones(5) @ result, np.zeros(4))
    np.testing.assert_array_equal(np.asarray(result), np.zeros((5, 4)))
