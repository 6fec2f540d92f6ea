"""Seeded property tests of the parsers."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from scipy import sparse

import rsvdpack_py as rp
from rsvdpack_py.bridge import frames
from rsvdpack_py.io.delimited import cells

from .support import assert_same, contents, saved

pytestmark = pytest.mark.usefixtures("folder")

SHAPES = array_shapes(min_dims=2, max_dims=2, max_side=5)
FINITE = st.floats(allow_nan=False, allow_infinity=False)
A = np.array([[1.5, 0, -3], [0, 5, 6.25], [7, 8, 9.5]])
TEXTS = {
    "table": 'Title\n"",x,y\n"a",1.5,2\nb,3,"4,000.5"\nc,1+2i,1D0\n',
    "market": "%%MatrixMarket matrix coordinate complex hermitian\n2 2 2\n1 1 1 0\n2 1 3 4\n",
    "octave": (
        "# name: s\n# type: scalar struct\n# ndims: 2\n 1 1\n# length: 2\n"
        "# name: t\n# type: string\n# elements: 1\n# length: 2\nab\n\n"
        "# name: A\n# type: sparse matrix\n# nnz: 2\n# rows: 2\n# columns: 3\n1 1 1.5\n2 3 25\n"
    ),
}


def sample(name):
    if name in TEXTS:
        return TEXTS[name].encode()
    rp.write_matrix(name, sparse.csr_array(A) if name.startswith("sparse") else A)
    return Path(name).read_bytes()


def read_or_refuse(content):
    """A matrix, or None after a one-line refusal that names the file. Nothing else may happen."""
    Path("table.dat").unlink(missing_ok=True)  # an earlier example may still have it mapped
    try:
        matrix = contents(saved(content)).matrix
    except ValueError as error:
        assert str(error).startswith("table.dat: ") and "\n" not in str(error)
        return None
    assert matrix.ndim == 2 and 0 not in matrix.shape and matrix.dtype.kind in "biufc"
    return matrix


@pytest.mark.parametrize("name", ["a.bin", "a.mtx", "a.csv", "a.txt"])
@given(matrix=arrays(float, SHAPES, elements=st.floats()))
def test_every_double_survives(name, matrix):
    rp.write_matrix(name, matrix)
    assert_same(contents(name).matrix, matrix)


@given(
    matrix=arrays(float, SHAPES.filter(lambda shape: shape[1] > 1), elements=FINITE),
    separator=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    exponent=st.sampled_from("eED"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    ending=st.sampled_from(["\n", "\r\n", "\n\n"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    extras=st.sets(st.sampled_from(["title", "header", "labels", "trailing"])),
    label=st.text("abé '\"", max_size=5),
)
def test_any_dialect(
    matrix, separator, decimal, exponent, quoting, ending, encoding, extras, label
):
    rows = [[f"{x:.16e}".replace(".", decimal).replace("e", exponent) for x in r] for r in matrix]
    rows = [[f"c{j}" for j in range(matrix.shape[1])]] * ("header" in extras) + rows
    rows = [
        [f"r{label}"] * ("labels" in extras) + row + [""] * ("trailing" in extras) for row in rows
    ]
    writer = csv.writer(
        text := io.StringIO(), delimiter=separator, quoting=quoting, lineterminator=ending
    )
    writer.writerows([["My results"]] * ("title" in extras) + rows)
    assert_same(contents(saved(text.getvalue().encode(encoding))).matrix, matrix)


@given(st.text("0123456789.,+-eE_ infa", max_size=7), st.sampled_from(".,"))
def test_the_shortcut_agrees_with_the_grammar(text, decimal):
    if (values := cells.plain([text.strip()], decimal)) is not None:
        np.testing.assert_equal(cells.number(text.strip(), decimal), values[0])


@pytest.mark.parametrize("name", ["a.bin", "a.npy", "a.npz", "a.mat", "sparse.mat", "a.mtx.gz"])
def test_every_truncation_is_refused(name):
    whole = sample(name)
    assert all(read_or_refuse(whole[:length]) is None for length in range(len(whole)))


@pytest.mark.parametrize("name", ["market", "octave"])
def test_text_that_counts_its_entries_misses_no_truncation(name):
    whole = sample(name)
    after_signature = range(whole.index(b"\n", 20) + 1, len(whole) - 1)
    assert all(read_or_refuse(whole[:length]) is None for length in after_signature)


PIECES = st.sampled_from(
    [b"", *(bytes([byte]) for byte in b'\n\r\0\xff\x08 ,;"#%-.09e'), b"9" * 30]
)


@pytest.mark.parametrize("name", [*TEXTS, "a.bin", "a.npy", "a.mat", "sparse.npz"])
@given(edits=st.lists(st.tuples(st.integers(0, 999), st.integers(0, 3), PIECES), max_size=4))
def test_damage_is_read_or_refused(name, edits):
    content = bytearray(sample(name))
    for place, length, piece in edits:
        content[place % len(content) : place % len(content) + length] = piece
    read_or_refuse(bytes(content))


WORDS = ["1", "2", "3", "1,234", "1.5", "x", "nan", "2i", "Total", "NA", *'\n\n\n,,;\t "#']


@given(st.binary(max_size=60) | st.lists(st.sampled_from(WORDS), max_size=30).map("".join))
def test_noise_is_read_or_refused(content):
    read_or_refuse(content)


@given(
    text=st.lists(st.sampled_from(WORDS), max_size=30).map("".join),
    options=st.fixed_dictionaries(
        {},
        optional={
            **dict.fromkeys(["header", "footer", "row_labels"], st.integers(0, 4)),
            "delimiter": st.sampled_from(",; \t"),
            "decimal": st.sampled_from(".,"),
            "missing": st.just(0),
        },
    ),
)
def test_noise_with_any_options(text, options):
    try:
        assert contents(saved(text), **options).matrix.size
    except ValueError as error:
        assert str(error).startswith("table.dat: ")


@pytest.mark.parametrize(
    "numbers",
    [(np.inf,), (1e300,), (-1,), (1, 11, 0, 0), (1, 0, 0, 0), (1, 1, -1, 0), (1, 1, np.nan, 0)],
)
def test_a_damaged_frame_did_not_arrive_whole(folder, numbers):
    with pytest.raises(OSError, match="did not arrive whole"):
        frames.unpack(np.array(numbers, float).tobytes(), folder)
