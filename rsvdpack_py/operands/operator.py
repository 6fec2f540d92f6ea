"""A matrix known only by its products: a LinearOperator of SciPy or CuPy, or the like."""

import math
from typing import Any

import numpy as np

from .._arrays import (
    Array,
    DType,
    adjoint,
    asarray_like,
    inner,
    is_complex,
    largest,
    ldexp,
    namespace,
    on_device_of,
    to_double,
)
from .._errors import bad_type, bad_value
from . import gpu
from .base import Operand, Source
from .cost import LAUNCH_OVERHEAD, SPARSE_OVERHEAD, Cost
from .inputs import working_type
from .norms import frobenius_norm
from .views.projected import LeftProjected

_MEAN_PIECES = 32  # the sums for a mean are cut this often, since rounding grows with their length


def of_operator(operator: Any, name: str) -> "Operator":
    """Wrap anything that has `shape` and `matvec`."""
    if gpu.holds(operator):
        import cupy

        return Operator(operator, working_type(np.dtype(operator.dtype), name), cupy)
    from .adapters.linear_operator import BlockProducts  # only now, since SciPy is slow to import

    operator = BlockProducts(operator)
    return Operator(operator, working_type(np.dtype(operator.dtype), name))


class Operator(Source):
    """`operator` multiplies the arrays of the library `xp`."""

    def __init__(self, operator: Any, dtype: DType, xp: Any = np) -> None:
        self.operator = operator
        self.shape = (int(operator.shape[0]), int(operator.shape[1]))
        self.template = xp.empty((0, 0), dtype)
        (m, n), overhead = self.shape, SPARSE_OVERHEAD if xp is np else LAUNCH_OVERHEAD
        self.cost = Cost(100.0 * (m + n), overhead, m < n, (m, n))  # as if it were sparse

    def measure(self, name: str) -> float:
        """A rough norm from two products each way, which also show that the adjoint is right."""
        m, n = self.shape
        X, Y = self._probes(n, seed=0), self._probes(m, seed=1)
        AX = self @ X
        try:
            AhY = self.H @ Y
        except (NotImplementedError, TypeError) as error:  # SciPy raises either
            raise bad_type(
                "noAdjoint",
                f"{name} is a LinearOperator whose adjoint cannot be applied ({error!r}). "
                "Give it rmatvec or rmatmat.",
            ) from error
        size = frobenius_norm(lambda: [AX])
        exponent = math.frexp(size)[1]
        left, right = inner(Y, ldexp(AX, -exponent)), inner(ldexp(AhY, -exponent), X)
        # The usual size of these entries keeps a chance cancellation from raising the alarm.
        usual = math.ldexp(size, -exponent) / math.sqrt(32 * m)
        if largest(left - right) > 0.1 * max(largest(left), usual):
            raise bad_value(
                "wrongAdjoint",
                f"{name} is a LinearOperator whose rmatvec is not the adjoint of its matvec. "
                "It must multiply by the conjugate transpose.",
            )
        return size

    def centred(self) -> tuple[Operand, float, Array]:
        size, m = self.measure("A"), self.shape[0]
        count = min(_MEAN_PIECES, m)
        pieces = asarray_like(self.template, np.arange(m)[:, None] * count // m == np.arange(count))
        weight = 2.0 ** -m.bit_length()  # exact, and so small that no sum overflows
        sums = to_double(self.H @ (pieces * weight)).sum(axis=1, keepdims=True)
        return _Centred(self), size, adjoint(sums) / (m * weight)

    def _probes(self, length: int, seed: int) -> Array:
        draw = np.random.default_rng(seed).standard_normal((length, 2))
        return asarray_like(self.template, draw / math.sqrt(16 * length))

    def _matmul(self, X: Array) -> Array:
        return self._checked(self.operator.matmat(X.copy()))

    def _rmatmul(self, Y: Array) -> Array:
        return self._checked(self.operator.rmatmat(Y.copy()))

    def _checked(self, product: Any) -> Array:
        """The user's code may reuse its buffers, so it gets a copy and we keep one."""
        product = on_device_of(self.template, product)
        if is_complex(product) and not is_complex(self.template):
            raise bad_type(
                "invalidMatrix",
                f"A is a LinearOperator of dtype {self.operator.dtype} that returns complex "
                "numbers. Give it a complex dtype.",
            )
        product = product.astype(self.template.dtype)
        if not namespace(product).isfinite(product).all():
            raise bad_value(
                "nonFinite",
                "A is a LinearOperator that returned NaN or Inf for a finite vector. "
                "Check the entries of the matrix behind it.",
            )
        return product


class _Centred(LeftProjected):
    """A less its mean row. Each product is centred itself, so the mean's rounding does no harm."""

    def _project(self, Y: Array) -> Array:
        return _centred(Y)


def _centred(Y: Array) -> Array:
    shifted = to_double(Y) - Y[:1]  # about the first row, so that a constant column is exact
    return (shifted - shifted.mean(axis=0)).astype(Y.dtype, copy=False)
