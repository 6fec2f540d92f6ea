"""What the text formats share: encodings, and blocks of plain numbers."""

import codecs
import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from .contents import file_error

# UTF-32's marks come first, since one starts with UTF-16's.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_CONTROLS = bytes({*range(32)} - {*b"\t\n\v\f\r\x1a\x1b"})


def encoding_of(head: bytes) -> str | None:
    """The encoding, from a file's first bytes; None if binary. UTF-8 stands for any code page."""
    for mark, encoding in _MARKS.items():
        if head.startswith(mark):
            return encoding
    if _is_text(head):
        return "utf-8"
    even, odd = head[::2], head[1::2]
    for encoding, low, high in (("utf-16-le", even, odd), ("utf-16-be", odd, even)):
        if _is_text(low) and high.count(0) > len(high) / 2:
            return encoding
    return None


def _is_text(head: bytes) -> bool:
    # Fixed-width exports leave a NUL here and there, but binary sizes have theirs at the start.
    controls = len(head) - len(head.translate(None, _CONTROLS))
    return controls <= 2 + len(head) / 50 and not {*head[:8]} & {*_CONTROLS}


def loadtxt(source: Any, **options: Any) -> Any:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about finding no rows
        return np.loadtxt(source, ndmin=2, **options)


def block(lines: Callable[[], Iterable[str]], first: int, width: int) -> Any:
    """The `width` numbers on each line that is not blank or a % comment.

    `first` is the number of the first line, for error messages.
    """
    for source in (lines(), (line.lower().replace("d", "e") for line in lines())):  # 1.0D+00
        try:
            numbers = loadtxt(source, comments="%")
        except ValueError:
            continue
        if not numbers.size or numbers.shape[1] == width:
            return numbers.reshape(-1, width)
        break
    for number, line in enumerate(lines(), first):
        if not _holds(line.partition("%")[0].lower().replace("d", "e").split(), width):
            wanted = "one number" if width == 1 else f"{width} numbers"
            raise file_error(f"Line {number} should hold {wanted}, and is {quoted(line.strip())}.")
    raise file_error(f"From line {first} on, some numbers are not written in plain digits.")


def _holds(words: list[str], width: int) -> bool:
    try:
        return len([float(word) for word in words]) in (0, width)
    except ValueError:
        return False


def quoted(text: str) -> str:
    return repr(text if len(text) <= 40 else text[:37] + "...")
