"""A stand-in for CuPy that computes with NumPy, for machines without a GPU.

It keeps the habits that could break us: its arrays neither mix with NumPy's nor convert to them,
only those on the current card can be used, and its Cholesky factorization returns a partial result
instead of raising.
"""

import operator
import sys
from types import ModuleType, SimpleNamespace

import numpy
import scipy.linalg

memory = SimpleNamespace(free=2**33, total=2**33)
downloads = []  # the entries of each array or number that the host waited for
cards = [0]  # the last is the current one
STAND_IN = True


class Device:
    def __init__(self, card=None):
        self.id = cards[-1] if card is None else getattr(card, "id", card)

    def __enter__(self):
        cards.append(self.id)

    def __exit__(self, *_):
        cards.pop()

    @property
    def mem_info(self):
        return memory.free, memory.total


def unwrap(value):
    if isinstance(value, numpy.ndarray) and value.ndim:
        raise TypeError(f"Unsupported type {type(value)}")
    if isinstance(value, list | tuple):
        return type(value)(map(unwrap, value))
    if isinstance(value, ndarray) and value.device.id != cards[-1]:
        raise ValueError("The device where the array resides is different from the current device.")
    return value.host if isinstance(value, ndarray) else value


def wrap(value):
    if isinstance(value, numpy.ndarray | numpy.generic):
        return ndarray(numpy.asarray(value))
    return tuple(map(wrap, value)) if isinstance(value, tuple) else value


def lifted(function):
    def call(*args, **kwargs):
        if any(hasattr(value, "nnz") for value in args):
            return NotImplemented
        return wrap(function(*unwrap(args), **{key: unwrap(kwargs[key]) for key in kwargs}))

    return call


def awaited(function):
    def call(*args):
        downloads.append(1)
        return lifted(function)(*args)

    return call


class ndarray:
    __array_ufunc__ = None

    def __init__(self, host):
        self.host, self.device = host, Device()

    def __array__(self, *args, **kwargs):
        raise TypeError("Implicit conversion to a NumPy array is not allowed. Please use `.get()`.")

    def __getattr__(self, name):
        if name.startswith("__"):
            raise AttributeError(name)
        value = getattr(self.host, name)
        return lifted(value) if callable(value) else wrap(value)

    def get(self):
        downloads.append(self.host.size)
        return self.host.copy()


for _name in ("add", "sub", "mul", "truediv", "matmul", "pow"):
    for _kind in ("", "i"):
        setattr(ndarray, f"__{_kind}{_name}__", lifted(getattr(operator, _kind + _name)))
    setattr(ndarray, f"__r{_name}__", lifted(getattr(numpy.ndarray, f"__r{_name}__")))
for _name in ("getitem", "setitem", "neg", "invert", "abs", "eq", "ne", "lt", "gt", "le", "ge"):
    setattr(ndarray, f"__{_name}__", lifted(getattr(operator, _name)))
for _type in (bool, int, float, complex):
    setattr(ndarray, f"__{_type.__name__}__", awaited(_type))
ndarray.__len__ = lifted(len)


def _mirror(source, names):
    for name in names:
        value = getattr(source, name)
        is_function = callable(value) and not isinstance(value, type)
        yield name, lifted(value) if is_function else value


def _cholesky(a):
    potrf = scipy.linalg.get_lapack_funcs("potrf", [a])
    return potrf(a, lower=True)[0]


_public = [name for name in numpy.__all__ if name[0] != "_" and name not in ("ndarray", "linalg")]
_public = [name for name in _public if not isinstance(vars(numpy).get(name, numpy), ModuleType)]
_public += ["abs", "max", "min", "round"]  # which NumPy 1 leaves out of its list
linalg, fft = ModuleType("cupy.linalg"), ModuleType("cupy.fft")
vars(linalg).update(_mirror(numpy.linalg, numpy.linalg.__all__), cholesky=lifted(_cholesky))
sys.modules.update({"cupy.linalg": linalg, "cupy.fft": fft})
cuda = SimpleNamespace(
    Device=Device,
    runtime=SimpleNamespace(
        getDeviceCount=lambda: 2,
        getDevice=lambda: cards[-1],
        getDeviceProperties=lambda _: {"name": b"stand-in"},
    ),
)
sys.modules.update({"cupy.cuda": cuda, "cupy.cuda.device": cuda})
_own = {
    "asarray": lambda a, dtype=None: ndarray(numpy.array(getattr(a, "host", a), dtype)),
    "nonzero": awaited(numpy.nonzero),
    "get_default_memory_pool": lambda: SimpleNamespace(free_bytes=lambda: 0),
}
_mirrored = dict(_mirror(numpy, _public)) | _own


def __getattr__(name):
    if name not in _mirrored:
        raise AttributeError(name)
    return _mirrored[name]


def __dir__():
    return __all__


__all__ = list(_mirrored)
