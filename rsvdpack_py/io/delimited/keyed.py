"""A regular list of triplets. Anything irregular raises a ValueError.

pandas parses it several times faster than NumPy, so it is used where it is installed.
"""

import csv
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any, TextIO

import numpy as np

from .. import triplets
from . import regular
from .layout import Layout
from .rows import SPACES, Row

_Triplets = tuple[triplets.Keys, triplets.Keys, Any]
_PIECE = 2**18  # bytes that stay in the cache
_WORTH_PANDAS = 2**23  # bytes that NumPy parses in the time it takes to import pandas


def read(file: TextIO, top: Sequence[str], first: Row, layout: Layout, separator: str) -> _Triplets:
    has_quotes = any('"' in line for line in top[layout.first - 1 :])
    # pandas would count a quoted cell on several lines as one line.
    suits_pandas = not any(line.count('"') % 2 for line in top) and separator.isascii()
    path, found = Path(file.name).absolute(), None
    if suits_pandas and file.encoding.startswith("utf-8") and path.stat().st_size > _WORTH_PANDAS:
        with suppress(ImportError, ValueError, OverflowError):
            found = _by_pandas(path, first, layout, separator, has_quotes)
    found = found or _by_numpy(file, first.fields, layout, separator)
    _check([*found[0].labels, *found[1].labels], may_be_empty=False)
    return found


def _check(cells: Sequence[str], may_be_empty: bool) -> None:
    regular.ignored("".join(cells))
    if not (may_be_empty or all(cells)):
        raise ValueError("An empty cell.")


def _by_numpy(file: TextIO, fields: int, layout: Layout, separator: str) -> _Triplets:
    numberings = {j: triplets.numbering() for j in layout.labels}
    converters: regular.Converters = dict.fromkeys(range(fields), regular.ignored)
    converters |= {j: each.__getitem__ for j, each in numberings.items()}
    del converters[layout.numeric[0]]
    table = regular.load(file, layout, fields, separator, converters)
    rows, columns = (
        triplets.of_numbered(table[:, j].astype(int), x) for j, x in numberings.items()
    )
    return rows, columns, table[:, layout.numeric[0]]


def _by_pandas(
    path: Path, first: Row, layout: Layout, separator: str, has_quotes: bool
) -> _Triplets:
    """Keys are text, but whole numbers are read faster as such, unless one is like 007."""
    import pandas

    is_exact = tuple(map(int, pandas.__version__.split(".")[:2])) >= (3, 1)
    kinds = {j: "f8" if first.kind(j) == "number" else "O" for j in range(first.fields)}
    kinds |= {j: "i8" if first.cell(j).isdecimal() else "O" for j in layout.labels}
    kinds[layout.numeric[0]] = "f8"

    def parsed() -> Any:
        return pandas.read_csv(
            path,
            sep=r"\s+" if separator == SPACES else separator,
            header=None,
            skiprows=layout.first - 1,
            dtype=kinds,
            na_filter=False,
            quoting=csv.QUOTE_MINIMAL if has_quotes else csv.QUOTE_NONE,
            compression=None,
            **({} if is_exact else {"float_precision": "round_trip"}),
        )

    def keys(j: int) -> triplets.Keys:
        if kinds[j] == "i8":
            return triplets.of_numbers(frame[j].to_numpy())
        return triplets.of_numbered(*pandas.factorize(frame[j].to_numpy()))

    with ThreadPoolExecutor() as pool:
        has_zeros = pool.submit(_has_leading_zeros, path, separator)
        frame = parsed()
        if has_zeros.result() and "i8" in kinds.values():
            kinds |= dict.fromkeys(layout.labels, "O")
            frame = parsed()
        if frame.shape[1] != first.fields:
            raise ValueError(frame.shape)
        for j in (j for j, kind in kinds.items() if kind == "O" and j not in layout.labels):
            # A row that is too short has been filled with empty cells.
            _check(frame[j].tolist(), may_be_empty=j != layout.width - 1)
        rows, columns = pool.map(keys, layout.labels)
    return rows, columns, frame[layout.numeric[0]].to_numpy()


def _has_leading_zeros(path: Path, separator: str) -> bool:
    with path.open("rb") as file:
        piece, found = b"\n", False
        while more := file.read(_PIECE):
            if b"\0" in more:
                raise ValueError("pandas would end a cell at a NUL.")
            piece = piece[-2:] + more
            codes = np.frombuffer(piece, np.uint8)
            starts = (codes[:-2] == ord(separator)) | (codes[:-2] <= ord('"'))
            starts &= codes[1:-1] == ord("0")
            found |= bool((starts & (codes[2:] - np.uint8(ord("0")) < 10)).any())
    return found
