"""A stand-in for CuPy's sparse matrices, whose arrays are all the stand-in's."""

import cupy
import scipy.sparse


class spmatrix:
    __array_ufunc__ = None

    def __init__(self, source, shape=None):
        source = source.copy() if scipy.sparse.issparse(source) else cupy.unwrap(source)
        self.card = cupy.cuda.Device()
        self.host = getattr(scipy.sparse, type(self).__name__)(source, shape=shape)

    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        value = getattr(self.host, name)
        if callable(value):
            return lambda *args, **kwargs: _wrap(value(*args, **kwargs))
        with self.card:
            return _wrap(value)

    def __getitem__(self, index):
        return _wrap(self.host[cupy.unwrap(index)])

    def __matmul__(self, other):
        return _wrap(self.host @ (other.host if issparse(other) else cupy.unwrap(other)))

    def __rmatmul__(self, other):
        return _wrap(cupy.unwrap(other) @ self.host)

    def __sub__(self, other):
        return _wrap(self.host - other.host)

    def get(self):
        return self.host.copy()


class csr_matrix(spmatrix): ...


class csc_matrix(spmatrix): ...


class coo_matrix(spmatrix): ...


def issparse(value):
    return isinstance(value, spmatrix)


def _wrap(value):
    if scipy.sparse.issparse(value):
        return globals()[f"{value.format}_matrix"](value)
    return cupy.wrap(value)
