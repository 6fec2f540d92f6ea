"""The choice of precision."""

import numpy as np

from rsvdpack_py.kernels.precision import Precision
from rsvdpack_py.operands import as_operand

from ..matrices import mk


def test_single_precision_is_used_only_where_it_resolves_enough():
    matrix = mk(40, 30, np.ones(30))
    A = as_operand(matrix)
    precision = Precision(A, allow_single=True)
    copy = precision.operand(1e-3)
    assert copy.template.dtype == np.float32 and precision.operand(1e-4) is copy
    np.testing.assert_allclose(copy.columns(slice(None)) * A.norm, matrix, atol=1e-7)
    assert precision.operand(1e-6) is A and not precision.has_copy
    assert Precision(A, allow_single=False).operand(1) is A
