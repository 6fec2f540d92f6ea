import struct
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import rsvdpack_py as rp
from rsvdpack_py.io import reading
from rsvdpack_py.io.options import Options

from ..optional import needs_octave


def saved(content, name="table.dat"):
    Path(name).write_bytes(content.encode() if isinstance(content, str) else content)
    return name


def contents(name, variable=None, **options):
    return reading.read(name, variable, Options(**options))


def full(A):
    return A.toarray() if sparse.issparse(A) else np.asarray(A)


def assert_same(A, expected):
    assert A.shape == np.shape(expected)
    np.testing.assert_array_equal(full(A), expected)


def refused(name, *words, **options):
    with pytest.raises(ValueError) as caught:
        rp.read_matrix(name, **options)
    message = str(caught.value)
    assert message.startswith(f"{name}: ") and "\n" not in message
    assert all(word in message for word in words), message


def element(kind, data):
    return struct.pack("<2I", kind, len(data)) + data + bytes(-len(data) % 8)


def mat_array(kind, *parts):
    return element(14, element(6, struct.pack("<2I", kind, 0)) + b"".join(parts))


def mat_file(*arrays):
    return b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM" + b"".join(arrays)


def mat_double(m, n, *data, flags=6):
    return mat_array(flags, element(5, struct.pack("<2i", m, n)), element(1, b"A"), *data)


def octave(script, folder):
    arguments = [needs_octave(), "--quiet", "--no-init-file", "--no-history", "--eval", script]
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
