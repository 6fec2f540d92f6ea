"""A stand-in for CuPy's LinearOperator, which is no subclass of SciPy's."""

import cupy


class LinearOperator:
    def __init__(self, shape, matvec, rmatvec=None, matmat=None, dtype=None, rmatmat=None):
        self.shape, self.dtype, self.matvec, self.rmatvec = shape, dtype, matvec, rmatvec
        self.matmat = matmat or _by_columns(matvec)
        self.rmatmat = rmatmat or _by_columns(rmatvec)


def _by_columns(product):
    def multiply(X):
        if product is None:
            raise NotImplementedError
        return cupy.hstack([product(X[:, j : j + 1]) for j in range(X.shape[1])])

    return multiply
