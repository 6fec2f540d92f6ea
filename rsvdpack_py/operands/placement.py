"""Where a call computes and under which settings, and how its results return to A's device."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import partial
from operator import methodcaller
from typing import Any

import numpy as np
from array_api_compat import device, is_array_api_obj, is_cupy_array, is_torch_array

from .._arrays import is_lazy, namespace, on_device_of
from . import gpu
from .shared import Shared


def computing_with(matrix: Any) -> AbstractContextManager[object]:
    """To hold around all work on what `recognized` returned."""
    if type(matrix) is np.ndarray:
        return nullcontext()
    if is_torch_array(matrix):
        return _in_its_own_type(matrix)
    entries = gpu.entries_of(matrix)
    if is_cupy_array(entries):  # CuPy computes on the current card, wherever an array lies
        import cupy

        card: AbstractContextManager[object] = cupy.cuda.Device(entries.device.id)
        return card
    return nullcontext()


def lacks_double(matrix: Any) -> bool:
    """Whether it is an array on a device without float64, as Apple's is. The host must step in."""
    if isinstance(matrix, np.ndarray) or is_lazy(matrix) or not is_array_api_obj(matrix):
        return False
    xp = namespace(matrix)
    try:
        xp.empty((1,), dtype=xp.float64, device=device(matrix))
    except (TypeError, ValueError):
        return True
    return False


def way_back(matrix: Any, to_gpu: bool) -> Callable[[Any], Any] | None:
    """What brings a factor to where `matrix` lies, if the work was done elsewhere."""
    if to_gpu and not gpu.holds(matrix):
        return methodcaller("get")
    return partial(_beside_unless_double, matrix) if lacks_double(matrix) else None


def _beside_unless_double(matrix: Any, X: Any) -> Any:
    return X if X.dtype in (np.float64, np.complex128) else on_device_of(matrix, X)


@contextmanager
def _in_its_own_type(tensor: Any) -> Iterator[None]:
    """PyTorch may be set to multiply float32 with half its digits, which no guarantee survives."""
    import torch

    kind = tensor.device.type
    casts = kind in ("cpu", "cuda") or torch.amp.is_autocast_available(kind)
    with torch.autocast(kind, enabled=False) if casts else nullcontext(), _without_tf32():
        yield


@Shared
@contextmanager
def _without_tf32() -> Iterator[None]:
    """Since 2.9 PyTorch has a setting for each backend, and hides the old one while they differ."""
    import torch

    found: list[Any] = [torch.backends.cuda.matmul, getattr(torch.backends.mkldnn, "matmul", None)]
    settings = [(each, each.fp32_precision) for each in found if hasattr(each, "fp32_precision")]
    for backend, _ in settings:
        backend.fp32_precision = "ieee"
    overall = torch.get_float32_matmul_precision()
    torch.set_float32_matmul_precision("highest")
    try:
        yield
    finally:
        torch.set_float32_matmul_precision(overall)
        for backend, precision in settings:
            backend.fp32_precision = "none"  # so that what was inherited stays so
            if backend.fp32_precision != precision:
                backend.fp32_precision = precision
