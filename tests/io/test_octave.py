"""Files that a real Octave saves."""

import numpy as np
import pytest
from scipy import sparse

import rsvdpack_py as rp

from .support import assert_same, contents, octave, refused

A = np.array([[1.5, 0, -3], [0, 5, 6.25]])
EXPECTED = {
    "A": A,
    "G": A,
    "Z": A + 2j * A,
    "F": A * 1j,
    "I": [[1, 2, 3], [4, 5, -6]],
    "L": A > 0,
    "N": [[np.nan, np.inf], [np.nan, -np.inf]],
    "S": A,
    "SZ": A * 1j,
    "SL": A > 0,
    "D": [[2, 0, 0], [0, 2, 0]],
    "P": [[0, 0, 1], [1, 0, 0], [0, 1, 0]],
    "PC": [[0, 1, 0], [0, 0, 1], [1, 0, 0]],
    "s.inner.B": A.T,
    "c{2}": A,
    "runs(2).X": A.T,
}
SAVE = r"""
A = [1.5 0 -3; 0 5 6.25]; global G; G = A; Z = A + 2i * A; F = single(A * 1i);
I = int16([1 2 3; 4 5 -6]); L = A > 0; N = [NaN Inf; NA -Inf];
S = sparse(A); SZ = S * 1i; SL = S > 0; D = 2 * eye(2, 3);
P = eye(3)([3 1 2], :); PC = eye(3)(:, [3 1 2]); s.word = 'x'; s.inner.B = A';
c = {'x', A}; runs = struct('X', {1, A'});
save -text all.text; save -v6 all.v6; save -v7 all.v7; save -text -zip all.zip;
k = 3; range = 1:7; who = {'é', 'b'}; what = ['x '; 'y '; 'z ']; box = {A}; f = @(x) x * A;
trap = sprintf('\n# name: B\n# type: matrix\n'); nothing = '';
save -text one.text k range box f trap nothing who what A;
save -v7 one.v7 k range box trap nothing who what A; save -v4 one.v4 k what A;
save -v6 one.v6 k range box trap nothing who what A;
save -ascii a.ascii A; save -ascii -double -tabs a.tabs A; csvwrite('a.csv', A);
dlmwrite('z.csv', Z); save -binary a.binary A; save -hdf5 a.hdf5 A;
"""


@pytest.fixture(scope="module")
def saves(tmp_path_factory):
    octave(SAVE, folder := tmp_path_factory.mktemp("octave"))
    return folder


@pytest.mark.parametrize("name", ["all.text", "all.v6", "all.v7", "all.zip"])
def test_every_kind_of_matrix(saves, name):
    for variable, expected in EXPECTED.items():
        read = rp.read_matrix(saves / name, variable=variable)
        assert_same(read, expected)
        assert sparse.issparse(read) or not variable.startswith("S")
    assert rp.read_matrix(saves / name, variable="F").dtype == np.complex64
    refused(saves / name, "A (2 x 3)", "s.inner.B (3 x 2)", "variable")


@pytest.mark.parametrize("name", ["one.text", "one.v7", "one.v6", "one.v4"])
def test_one_matrix_among_other_things(saves, name):
    read = contents(saves / name)
    assert_same(read.matrix, A)
    assert read.column_labels == ["x", "y", "z"]
    assert read.row_labels == (None if name == "one.v4" else ["é", "b"])


def test_tables_and_formats_of_its_own(saves):
    for name in ("a.ascii", "a.tabs", "a.csv"):
        assert_same(rp.read_matrix(saves / name), A)
    assert_same(rp.read_matrix(saves / "z.csv"), EXPECTED["Z"])
    for name in ("a.binary", "a.hdf5"):
        refused(saves / name, "-v7")
