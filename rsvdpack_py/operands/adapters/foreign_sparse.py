"""The sparse arrays of other libraries as SciPy's, sharing their memory where they can."""

from typing import Any

import numpy as np
from array_api_compat import is_torch_array

from ..._arrays import cast, namespace, to_host
from ..._errors import bad_value
from ..inputs import check_shape, class_has, unsupported_type, working_type


def is_foreign(matrix: Any) -> bool:
    if is_torch_array(matrix):
        return "sparse" in str(matrix.layout)
    return class_has(matrix, "asformat", "todense") or _exposes_arrays(matrix)


def as_scipy(matrix: Any, name: str) -> Any:
    check_shape(tuple(matrix.shape), name)
    if is_torch_array(matrix):
        return _from_tensor(matrix.detach(), name)
    if not class_has(matrix, "asformat"):
        return _from_arrays(matrix, name)
    if (fill := getattr(matrix, "fill_value", 0)) != 0:
        raise bad_value(
            "invalidMatrix",
            f"{name} is a sparse array with the fill value {fill}. "
            f"Pass one whose gaps are zeros, or {name}.todense().",
        )
    matrix = matrix if class_has(matrix, "to_scipy_sparse") else matrix.asformat("coo")
    if not class_has(matrix, "to_scipy_sparse"):
        raise unsupported_type(matrix, name)
    return matrix.to_scipy_sparse()


def _exposes_arrays(matrix: Any) -> bool:
    return class_has(matrix, "todense") and hasattr(matrix, "data") and hasattr(matrix, "indices")


def _from_arrays(matrix: Any, name: str) -> Any:
    """From coordinate or compressed arrays, as JAX has them. Either kind may end in padding."""
    from scipy.sparse import coo_array, csc_array, csr_array

    data, indices = np.asarray(matrix.data), np.asarray(matrix.indices)
    pointers = np.asarray(getattr(matrix, "indptr", ()))
    data = cast(data, working_type(data.dtype, name))
    if data.ndim == 1 and indices.shape == (len(data), 2):
        inside = (indices < matrix.shape).all(axis=1)
        return coo_array((data[inside], tuple(indices[inside].T)), shape=matrix.shape)
    # The parts of a square matrix do not tell rows from columns, so the name of its class must.
    kind = {"csr": csr_array, "csc": csc_array}.get(type(matrix).__name__[-3:].lower())
    if kind and data.ndim == indices.ndim == pointers.ndim == 1 and len(pointers):
        used = slice(pointers[-1])
        return kind((data[used], indices[used], pointers), shape=matrix.shape)
    raise unsupported_type(matrix, name)


def _from_tensor(tensor: Any, name: str) -> Any:
    from scipy.sparse import coo_array, csc_array, csr_array

    if tensor.dense_dim():
        raise unsupported_type(tensor, name)
    layout = str(tensor.layout)
    if layout.endswith("csr"):
        kind, places = csr_array, [tensor.col_indices(), tensor.crow_indices()]
    elif layout.endswith("csc"):
        kind, places = csc_array, [tensor.row_indices(), tensor.ccol_indices()]
    else:
        tensor = tensor.to_sparse_coo().coalesce()
        kind, places = coo_array, [tensor.indices()]
    values = cast(tensor.values(), working_type(tensor.dtype, name, namespace(tensor)))
    return kind(tuple(map(to_host, [values, *places])), shape=tuple(tensor.shape))
