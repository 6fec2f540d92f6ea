"""Our own threads give the right numbers, and heed the limits set for BLAS."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import scipy.sparse
from scipy.sparse.linalg import LinearOperator
from threadpoolctl import threadpool_limits

import rsvdpack_py as rp
from rsvdpack_py.operands import threads
from rsvdpack_py.operands.dense import Dense


@pytest.mark.parametrize("view", [np.s_[:], np.s_[::-1, ::2], np.s_[:2]])
@pytest.mark.parametrize("order", "CF")
def test_threads_fill_the_whole_single_precision_copy(monkeypatch, order, view):
    monkeypatch.setattr(threads, "thread_limit", lambda: 3)
    monkeypatch.setattr(threads, "MIN_WORK_PER_THREAD", 1)
    A = np.random.default_rng(0).standard_normal((41, 29)).copy(order)[view]
    copy = Dense(A)._in_single(0.3).array
    assert np.array_equal(copy, (0.3 * A).astype(np.float32))


def test_blas_gets_its_threads_back(monkeypatch):
    monkeypatch.setattr(threads, "MIN_WORK_PER_THREAD", 1)
    A, seen = scipy.sparse.diags(0.99 ** np.arange(500)).tocsr(), set()

    def stop(_):
        seen.add((threads._blas().info()[0]["num_threads"], threads.thread_limit()))
        raise KeyboardInterrupt

    with threadpool_limits(2):
        before = threads._blas().info(), threads.thread_limit()
        with pytest.raises(KeyboardInterrupt):
            rp.svd(A, 5, method="krylov", progress=stop)
        assert seen == {(1, before[1])} and threads._blas().info() == before[0]


def test_sparse_products_heed_the_thread_limit(monkeypatch):
    monkeypatch.setattr(threads, "_pool", None)
    A = scipy.sparse.random(2000, 1000, 0.1, "csr", random_state=0)
    with threadpool_limits(1):
        assert threads.thread_limit() == 1
        assert rp.svd(A, 20).rank == 20


def test_a_product_may_wait_for_another_threads_factorization():
    A = np.diag(0.5 ** np.arange(30))
    with ThreadPoolExecutor(1) as pool:

        def product(X):
            pool.submit(rp.svd, A, 2, power_iterations=0).result(timeout=60)
            return A @ X

        operator = LinearOperator(A.shape, product, product, product, float, product)
        assert rp.svd(operator, 2, rng=0).s == pytest.approx([1, 0.5])
