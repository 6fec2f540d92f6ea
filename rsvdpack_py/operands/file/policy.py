"""The rule for when a matrix in a file is streamed, and when it is loaded."""

import math
from typing import Any

import numpy as np
from array_api_compat import is_array_api_obj

from ... import _memory
from ..inputs import class_has, is_labelled

# An array is factored faster than a file, but beside it there must be room for its copy in single
# precision, for the factors and for the user's other data.
_MAX_SHARE_OF_MEMORY = 1 / 4


def fits_in_memory(matrix: Any) -> bool:
    """The rule: a matrix is loaded if it takes at most a quarter of the installed memory."""
    is_packed = hasattr(matrix, "scale_factor")  # netCDF's integers, which are read as doubles
    itemsize = 8 if is_packed else getattr(matrix.dtype, "itemsize", 8)
    return bool(math.prod(matrix.shape) * itemsize <= _MAX_SHARE_OF_MEMORY * _memory.installed())


def is_streamed(matrix: Any) -> bool:
    """Whether `matrix` is in a file, and is to be read a panel at a time.

    That is so unless it `fits_in_memory`. An open HDF5 dataset or Zarr array is always streamed,
    since whoever opened it can load it: the command does so with `load_if_it_fits`.
    """
    if isinstance(matrix, np.ndarray):
        file = matrix.filename if isinstance(matrix, np.memmap) else None
        # joblib hands its workers a map of what was an array in memory, whatever its size.
        if not file or "joblib_memmapping" in str(file):
            return False
        return matrix.ndim == 2 and not fits_in_memory(matrix)
    if is_array_api_obj(matrix):
        return False
    if not all(hasattr(matrix, name) for name in ("dtype", "shape", "__getitem__")):
        return False
    if len(matrix.shape) != 2:
        return False
    if is_labelled(matrix):
        is_unread = "source" in getattr(matrix, "encoding", ()) and matrix.chunks is None
        return is_unread and not fits_in_memory(matrix)
    if hasattr(matrix, "chunks"):
        return True
    if class_has(matrix, "__array__") and fits_in_memory(matrix):
        return False
    return isinstance(matrix[:1, :1], np.ndarray)


def is_on_disk(matrix: Any) -> bool:
    """Whether it needs its file, however small it is."""
    return isinstance(matrix, np.memmap) or is_streamed(matrix)


def load_if_it_fits(matrix: Any) -> Any:
    """A matrix on disk as an array, if it `fits_in_memory`. A memory map is only viewed."""
    return np.asarray(matrix) if is_on_disk(matrix) and fits_in_memory(matrix) else matrix
