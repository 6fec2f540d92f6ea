"""Parts as bytes. The other end is write_frame.m and read_frame.m.

A frame starts with doubles: the number of parts, and each part's type, count and `Place`. The
bytes of the inline parts come next. A large part lies in a file named after its one-based
position. Python removes those files, its own included.
"""

import mmap
import os
import struct
from collections.abc import Iterable, Sequence
from contextlib import suppress
from enum import IntEnum
from pathlib import Path

import numpy as np

from .._errors import tagged
from .diagnosis import DISK_REMEDY
from .values import PART_TYPES, Part

LARGE = 2**17  # bytes; below this, a file of its own costs more than the copying it saves

# Where a MAT file puts the type and the entries of one vector with a short name.
_MAT_TYPE, _MAT_ENTRIES = 176, 184
_MAT_TYPES = dict(zip((9, 7, 1, 2, 3, 4, 5, 6, 12, 13), PART_TYPES, strict=True))


class Place(IntEnum):
    INLINE = 0
    RAW_FILE = 1
    MAT_FILE = 2  # the hosts' `save -v6` is several times faster than their fwrite


def unpack(frame: bytes, folder: Path) -> list[Part]:
    """The parts of a frame. Those in files are mapped, not read."""
    try:
        return _parts(frame, folder)
    except (OSError, ValueError, LookupError, OverflowError, struct.error) as error:
        raise no_room(folder, f"The matrix did not arrive whole ({error})") from error
    finally:
        # A file that was cut short goes too, or it would keep the disk full.
        discard(folder.glob("*.in"))


def _parts(frame: bytes, folder: Path) -> list[Part]:
    count = int(struct.unpack_from("d", frame)[0])
    numbers = np.frombuffer(frame, float, 3 * count, 8)
    # NumPy would take a negative count for "all that is left".
    if count < 0 or not ((numbers >= 0) & (numbers < 2**53)).all() or not numbers[::3].all():
        raise ValueError("its table of parts is damaged")
    table = numbers.astype(np.int64).reshape(-1, 3).tolist()
    offset, parts = 8 + 24 * count, []
    for position, (code, size, place) in enumerate(table, 1):
        dtype = PART_TYPES[code - 1]
        if place == Place.INLINE:
            part = np.frombuffer(frame, dtype, size, offset)
            parts.append(part if part.flags.aligned else part.copy())
            offset += part.nbytes
        else:
            parts.append(_mapped(folder / f"{position}.in", dtype, size, Place(place)))
    return parts


def _mapped(file: Path, dtype: np.dtype[np.generic], size: int, place: Place) -> Part:
    # Windows cannot unlink a mapped file, but removes a temporary one when it is released.
    descriptor = os.open(file, os.O_RDONLY | getattr(os, "O_TEMPORARY", 0))
    try:
        if hasattr(mmap, "MAP_POPULATE"):
            memory = mmap.mmap(descriptor, 0, mmap.MAP_SHARED | mmap.MAP_POPULATE, mmap.PROT_READ)
        else:
            memory = mmap.mmap(descriptor, 0, access=mmap.ACCESS_READ)
    finally:
        os.close(descriptor)
    if place == Place.RAW_FILE:
        return np.frombuffer(memory, dtype, size)
    # MATLAB's `save` stores whole numbers in the narrowest type that holds them.
    narrow = _MAT_TYPES[struct.unpack_from("I", memory, _MAT_TYPE)[0]]
    return np.frombuffer(memory, narrow, size, _MAT_ENTRIES).astype(dtype, copy=False)


def pack(parts: Sequence[Part], folder: Path) -> tuple[bytes, list[Path]]:
    """A frame, and the files that hold its large parts where `folder` has room for them."""
    table, inline, files = [], [], []
    for position, part in enumerate(parts, 1):
        place = Place.INLINE
        if part.nbytes >= LARGE and try_write(part.data, file := folder / f"{position}.out"):
            place = Place.RAW_FILE
            files.append(file)
        else:
            inline.append(part.data)
        table += [PART_TYPES.index(part.dtype) + 1, part.size, place]
    return b"".join([np.array([len(parts), *table], float).data, *inline]), files


def try_write(data: bytes | memoryview, file: Path) -> bool:
    """Write the whole file or none of it, and return whether it was written."""
    try:
        file.write_bytes(data)
    except OSError:
        discard([file])
        return False
    return True


def discard(files: Iterable[Path]) -> None:
    for file in files:
        with suppress(OSError):
            file.unlink()


def no_room(folder: Path, what: str) -> OSError:
    return tagged(OSError(f"{what} in {folder.parents[1]}. {DISK_REMEDY}"), "noRoom")
