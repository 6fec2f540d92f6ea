"""Atomic writes: a file appears complete or not at all."""

import os
import secrets
import shutil
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import BinaryIO

from .._errors import bad_value, reason_of, tagged

Writer = Callable[[BinaryIO], object]


def write_all(writers: Mapping[Path, Writer]) -> None:
    """Write each file under a temporary name, and rename them only when all are on disk."""
    temporaries: dict[Path, Path] = {}
    try:
        for path, write in writers.items():
            check_target(path)
            target = path.resolve()  # write through a link, as `open` would
            temporary = target.with_name(f".rsvdpack-{secrets.token_hex(8)}.tmp")
            temporaries[temporary] = target
            _write(temporary, write, path)
        for temporary, target in temporaries.items():
            temporary.replace(target)
    finally:
        for temporary in temporaries:
            temporary.unlink(missing_ok=True)


def check_target(path: Path) -> None:
    """Refuse a missing folder, and a read-only or special file, which a rename would replace."""
    if not path.parent.is_dir():
        raise bad_value("invalidFile", f"{path}: There is no folder {path.parent}. Make it first.")
    if path.exists() and not path.is_file():
        raise bad_value("invalidFile", f"{path}: This is not a plain file. Choose another name.")
    if path.exists() and not os.access(path, os.W_OK):
        raise bad_value("invalidFile", f"{path}: The file is read-only. Choose another name.")


def _write(temporary: Path, write: Writer, path: Path) -> None:
    try:
        with temporary.open("xb") as file:
            if path.exists():
                shutil.copymode(path, temporary)
            write(file)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:  # it would name the temporary file, or none
        raise OSError(error.errno, error.strerror or str(error), str(path)) from error
    except ValueError as error:
        raise tagged(ValueError(f"{path}: {error}"), reason_of(error, "invalidFile")) from error
