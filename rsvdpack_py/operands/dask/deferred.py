"""Panels on Dask's workers. Each is a `Delayed`, which only a task can use."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeVar

import dask
import dask.array as da

from ..._arrays import Array
from ..._chunks import through_dask
from ..panels import Panels

_T = TypeVar("_T")


class DeferredPanels(Panels):
    """The panels of a matrix of `template`'s type, whose long blocks have chunks of `heights`."""

    def __init__(
        self, spans: Sequence[slice], panels: Iterable[Any], template: Array, heights: Any
    ) -> None:
        super().__init__(zip(spans, panels, strict=True))
        self._spans, self._template, self._heights = spans, template, heights

    def defer(self, function: Callable[..., Any], outputs: int | None = None) -> Any:
        return deferred(function, outputs)

    def stack(self, pieces: Sequence[Any], width: int, *small: Any) -> tuple[Any, ...]:
        whole = stacked(pieces, self._spans, width, self._template).rechunk((self._heights, -1))
        whole, *rest = through_dask("persist", whole, *small)
        return (whole, *through_dask("compute", *rest))

    def fold(self, leaf: Callable[[Any], _T], merge: Callable[[_T, _T], _T]) -> _T:
        return merged([deferred(leaf)(panel) for _, panel in self], merge)


def deferred(function: Any, outputs: int | None = None) -> Any:
    """A function that makes tasks; or a value as one task, so that many can share it."""
    return dask.delayed(function, nout=outputs, traverse=False)


def stacked(pieces: Sequence[Any], spans: Sequence[slice], width: int, template: Array) -> Array:
    """The Dask array whose runs of rows are what those tasks return."""
    return da.concatenate(
        [
            da.from_delayed(piece, (rows.stop - rows.start, width), meta=template)
            for piece, rows in zip(pieces, spans, strict=True)
        ]
    )


def merged(level: list[Any], merge: Callable[[_T, _T], _T]) -> _T:
    """Reduce the tasks' results in a fixed tree, so that rounding is the same on any scheduler."""
    while len(level) > 1:
        pairs = zip(level[::2], level[1::2], strict=False)
        level = [deferred(merge)(*pair) for pair in pairs] + level[len(level) // 2 * 2 :]
    total: _T = through_dask("compute", level[0])[0]
    return total
