"""Tables as people save them: the clean file's matrix, or a message that resolves the ambiguity."""

import numpy as np
import pytest

import rsvdpack_py as rp

from ..optional import needs
from .support import assert_same, contents, refused, saved

pytestmark = pytest.mark.usefixtures("folder")

A = [[1.5, -2, 1234.5], [4, 0.25, 6]]
CLEAN = "1.5,-2,1234.5\n4,0.25,6\n"
LABELLED = "name,x,y,z\nJosé,1.5,-2,1234.5\nb,4,0.25,6\n"
SPELLINGS = {
    "clean": CLEAN,
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "no last line end": CLEAN.strip(),
    "Ctrl-Z": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "spaces": "  1.5   -2 1234.5 \n  4   0.25\t6\n",
    "padded": CLEAN.replace(",", " , "),
    "quoted": '"1.5","-2","1234.5"\n"4","0.25","6"\n',
    "decimal commas": "1,5;-2;1234,5\n4;0,25;6\n",
    "decimal commas and tabs": "1,5\t-2\t1234,5\n4\t0,25\t6\n",
    "decimal commas and spaces": "1,5 -2 1234,5\n4 0,25 6\n",
    "decimal commas in quotes": '"1,5",-2,"1234,5"\n4,"0,25",6\n',
    "thousands commas": '1.5,-2,"1,234.5"\n4,0.25,6\n',
    "thousands points": "1,5;-2;1.234,5\n4;0,25;6\n",
    "thousands spaces": "1,5;-2;1\xa0234,5\n4;0,25;6\n",
    "thousands apostrophes": "1.5;-2;1'234.5\n4;0.25;6\n",
    "Fortran": " 1.5D+00 -2.0d0 0.12345+004\n 4. .25 6.0E+00\n",
    "typographic": "１.５,−2,1234.5\n4,0.25,+6\n",
    "trailing separators": "1.5,-2,1234.5,,\n4,0.25,6,,\n,,,,\n",
    "some trailing separators": "1.5,-2,1234.5,\n4,0.25,6\n",
    "empty rows": "\n1.5,-2,1234.5\n,,\n  \n4,0.25,6\n\n",
    "comments": "# x y z\n1.5 -2 1234.5\n% from 2020 on\n4 0.25 6\n",
    "header": "x,y,z\n" + CLEAN,
    "quoted numbers as header": '"7","3","5"\n' + CLEAN,
    "title": "Run 3, of 2020\n\n" + LABELLED,
    "padded title": "Results,,,\n,,,\n" + LABELLED,
    "title in words": "Results of run 3\n" + CLEAN.replace(",", " "),
    "export details": "Exported,2024-01-02\nRows,2\n" + LABELLED,
    "a header of ranges": "name,5%,25%,50%\n" + LABELLED.partition("\n")[2],
    "group names and units": ",in,,out\n" + LABELLED.replace("z\n", "z\n,m,m,s\n"),
    "Excel's separator line": "sep=;\n" + LABELLED.replace(",", ";"),
    "code fence": f"```csv\n{LABELLED}```\n",
    "labels with numbers in them": "Sample 1\t1.5\t-2\t1234.5\nSample 2\t4\t0.25\t6\n",
    "labels like comments": "#1,1.5,-2,1234.5\n% up,4,0.25,6\n",
    "labels with underscores": "1_1,1.5,-2,1234.5\n1_2,4,0.25,6\n",
    "dates": "2024-01-02,1.5,-2,1234.5\n2024-01-03,4,0.25,6\n",
    "a label on two lines": LABELLED.replace("José", '"a, ""b""\nc"'),
    "all in quotes": '"","1","2","3"\n"a","1.5","-2","1234.5"\n"b","4","0.25","6"\n',
    "an index from pandas": ",0,1,2\n0,1.5,-2,1234.5\n1,4,0.25,6\n",
    "a title over an index": "Results,,,\n,0,1,2\n0,1.5,-2,1234.5\n1,4,0.25,6\n",
    "a title over labels": "Results,,,\n,,,\n" + LABELLED.partition("\n")[2],
    "a separator line over labels": "sep=,\n" + LABELLED.partition("\n")[2],
    "R's write.table": '"x" "y" "z"\n"1" 1.5 -2 1234.5\n"2" 4 0.25 6\n',
}


@pytest.mark.parametrize("text", SPELLINGS.values(), ids=SPELLINGS)
def test_every_spelling_gives_the_clean_matrix(text):
    assert_same(rp.read_matrix(saved(text)), A)


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(encoding):
    read = contents(saved(LABELLED.encode(encoding)))
    assert_same(read.matrix, A)
    assert (read.row_labels, read.column_labels) == (["José", "b"], ["x", "y", "z"])
    assert any("cp1252" in note.text for note in read.notes) == (encoding == "cp1252")


@pytest.mark.parametrize(("encoding", "label"), [("cp1251", "Пётр"), ("cp932", "表示")])
def test_a_code_page_changes_only_labels(encoding, label):
    name = saved(LABELLED.replace("José", label).encode(encoding))
    assert_same(rp.read_matrix(name), A)
    assert contents(name, encoding=encoding).row_labels == [label, "b"]


@pytest.mark.parametrize(
    "text",
    [
        "1+2i,-3i\n4,0.5-1e1i\n",
        "(1+2j) (0-3j)\n(4+0j) (0.5+-10j)\n",
        "1 + 2i   0 - 3i\n4 + 0i   0.5 - 10i\n",
        "1+2I;-3J\n4;0,5-1D1i\n",
    ],
)
def test_complex_numbers(text):
    assert_same(rp.read_matrix(saved(text)), [[1 + 2j, -3j], [4, 0.5 - 10j]])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("7", [[7]]),
        ("1,2,3\n", [[1, 2, 3]]),
        ("x\n1.5\n2\n", [[1.5], [2]]),
        ("1.0 2.0 3.0\n4 5 6\n", [[1, 2, 3], [4, 5, 6]]),
        ("1,234;5,678\n0,125;2\n", [[1.234, 5.678], [0.125, 2]]),
        ("1.234,5.678\n2.000,3\n", [[1.234, 5.678], [2, 3]]),
        ("nan,inf\n-Inf,1\n", [[np.nan, np.inf], [-np.inf, 1]]),
        ("x,y\n3,4\n5,6\n", [[3, 4], [5, 6]]),
    ],
)
def test_small_shapes_and_near_ambiguities(text, expected):
    assert_same(rp.read_matrix(saved(text)), expected)


@pytest.mark.parametrize(
    ("text", "words", "options", "expected"),
    [
        ("1,2,3\n4,5,7\n", ["Line 1", "header = 0"], {"header": 0}, [[1, 2, 3], [4, 5, 7]]),
        ("1,2,3\n4,5,7\n", ["Line 1", "header = 1"], {"header": 1}, [[4, 5, 7]]),
        ("at,400,410,430\na,1,2,3.5\n", ["400, 410, 430"], {"header": 1}, [[1, 2, 3.5]]),
        ("in,2019,2020,2021\na,4,5,3\n", ["header = 1"], {"header": 1}, [[4, 5, 3]]),
        ("x,2020\n4,5\n6,7\n", ["column 1", "header = 1"], {"header": 1}, [[4, 5], [6, 7]]),
        ("1,234;5\n6;7\n", ["Line 1", "decimal"], {"decimal": "."}, [[1234, 5], [6, 7]]),
        ("1,234;5\n6;7\n", ["'1,234'"], {"decimal": ","}, [[1.234, 5], [6, 7]]),
        ("5;6\n1.234;7\n", ["Line 2", "decimal"], {"decimal": ","}, [[5, 6], [1234, 7]]),
        ("1,234\n5,678\n", ["delimiter"], {"delimiter": ","}, [[1, 234], [5, 678]]),
        ("1,234.5\n5,678\n", ["Line 1"], {"delimiter": ";", "decimal": "."}, [[1234.5], [5678]]),
        ("x\n1,5\n2,25\n", ["Line 2"], {"decimal": ","}, [[1.5], [2.25]]),
        ("a,,\nb,5,6\nc,7,8\n", ["Line 1, column 2"], {"missing": 0}, [[0, 0], [5, 6], [7, 8]]),
        ("1,5\n2,05\n", ["Line 2", "decimal"], {"decimal": ","}, [[1.5], [2.05]]),
        ("5,6\n7,\n", ["Line 2, column 2 is empty", "missing"], {"missing": 0}, [[5, 6], [7, 0]]),
        ("5\t\t6\n7\t8\t9\n", ["column 2"], {"missing": 1}, [[5, 1, 6], [7, 8, 9]]),
        (",5\n7,6\n3,nan\n", ["Line 1, column 1"], {"missing": 1}, [[1, 5], [7, 6], [3, 1]]),
        ("5,6\n#N/A,8\n", ["Line 2", "'#N/A'"], {"missing": 0}, [[5, 6], [0, 8]]),
        ("x,y\na,NA\nb,8\n", ["Line 2", "'NA'"], {"missing": 0}, [[0], [8]]),
        ("7,5\nb,6\n9,7\n", ["row_labels = 1"], {"row_labels": 1}, [[5], [6], [7]]),
        ("5,6\n7,8\nThe end\n", ["Line 3", "footer = 1"], {"footer": 1}, [[5, 6], [7, 8]]),
        ("2 3\n5 6 7\n8 9 1\n", ["Line 1", "header = 1"], {"header": 1}, [[5, 6, 7], [8, 9, 1]]),
    ],
)
def test_an_ambiguity_names_its_line_and_the_option_that_resolves_it(
    text, words, options, expected
):
    refused(saved(text), *words)
    assert_same(rp.read_matrix(saved(text), **options), expected)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", ["empty"]),
        ("x,y\n", ["no numbers"]),
        ("5,6,7\n8,9,1\n2,3", ["Line 3 has 2 cells"]),
        ("5,6\n8,9,1\n2,3\n", ["Line 2 has 3 cells"]),
        ("5,oops,7\n8,9,1\n2,3,4\n", ["Line 1, column 2", "'oops'"]),
        ("x,y\n5,6\nx,y\n7,8\n9,1\n", ["Line 3, column 1"]),
        ("1.5;2\n3.5,4\n5,6\n", ["Line 1"]),
        ("(5.5),(1)\n6.5,2\n7,8\n", ["Line 1"]),
        ("a,12%,5\nb,13%,6\n", ["'12%'"]),
        ("(5.5),1\n(6.5),2\n", ["'(5.5)'"]),
        ("5 6\t7\n8 9\t1\n2;3\t4\n", ["Line"]),
        ("1.5;2,5\n3;4\n", ["'2,5'", "decimal"]),
        ('5,6,"a\n7,8,b\n9,1,c\n', ["Line 1", "quotation"]),
        ("5,6\n7,1_0\n8,9\n", ["'1_0'"]),
        ("5,6,7,8\n7,1\0002,3,4\n8,9,1,2\n", ["Line 2"]),
    ],
)
def test_faults_are_never_read_past(text, words):
    refused(saved(text), *words)


@pytest.mark.parametrize(
    ("text", "words", "expected"),
    [
        ("n,x,run,y\na,5,p,6\nb,7,q,8\n", r"column 3 \('run'\)", [[5, 6], [7, 8]]),
        ("n,x,y\na,5,6\nb,7,8\nTotal,12,14\n", "footer = 0", [[5, 6], [7, 8]]),
        ("x,y\n5,6\n7,8\nSum,14\n", "footer = 0", [[5, 6], [7, 8]]),
        ("id,x\n1,5\n2,3\n3,9\n4,7\n", "row_labels = 1", [[1, 5], [2, 3], [3, 9], [4, 7]]),
        ("0,1\n5,6\n", "header = 1", [[0, 1], [5, 6]]),
        (
            "9.5 8.5 7.5 6.5 5.5\n1 3 2 1 0\n",
            "header = 1",
            [np.arange(9.5, 5, -1), [1, 3, 2, 1, 0]],
        ),
    ],
)
def test_a_choice_that_could_be_wrong_is_a_warning(text, words, expected):
    with pytest.warns(UserWarning, match=f"table.dat: .*{words}") as caught:
        assert_same(rp.read_matrix(saved(text)), expected)
    assert caught[0].filename == __file__


def test_a_total_can_be_kept():
    assert_same(
        rp.read_matrix(saved("a,5,6\nb,7,8\nSum,1,2\n"), footer=0), [[5, 6], [7, 8], [1, 2]]
    )


@pytest.mark.parametrize(
    "options",
    [{"header": -1}, {"decimal": ";"}, {"delimiter": "ab"}, {"encoding": "x"}, {"missing": "0"}],
)
def test_bad_options_are_named(options):
    with pytest.raises(ValueError, match=f"^{next(iter(options))} = "):
        rp.read_matrix(saved(CLEAN), **options)


LONG = np.random.default_rng(0).standard_normal((1500, 4))  # longer than the part that is sampled


@pytest.mark.parametrize("index", [False, True])
@pytest.mark.parametrize(
    ("sep", "decimal"), [(",", "."), ("\t", "."), (" ", "."), (";", "."), (";", ","), (",", ",")]
)
def test_long_tables_from_pandas(sep, decimal, index):
    labels = [f'row "{i}", é' if i == 1400 and sep != " " else f"r{i}" for i in range(len(LONG))]
    frame = needs("pandas").DataFrame(LONG, labels, list("wxyz"))
    frame.to_csv("t.csv", sep=sep, decimal=decimal, index=index)
    read = contents("t.csv")
    assert_same(read.matrix, LONG)
    assert (read.row_labels, read.column_labels) == (labels if index else None, list("wxyz"))


def long_table(last):
    rows = "".join(f"r{i},{','.join(map(repr, row))},\n" for i, row in enumerate(LONG.tolist()))
    return saved(f"n,w,x,y,z\n{rows}{last}\n")


@pytest.mark.parametrize("last", ["a,1,2,,4,", "a,1,2,3", "a,1,2,3,4,5", "a,1,2,x,4,"])
def test_a_fault_far_down_is_found(last):
    refused(long_table(last), "ine 1502")


def test_surprises_far_down_are_read():
    assert_same(rp.read_matrix(long_table("a,1D0,2,3i,4")), [*LONG, [1, 2, 3j, 4]])
    read = contents(long_table("Total,1,2,3,4,"))
    assert_same(read.matrix, LONG)
    assert read.row_labels[-1] == "r1499"
    refused(saved("50;60\n" * 20_000 + "1.234;7\n"), "Line 20001", "decimal")


def test_very_long_lines():
    wide = np.random.default_rng(1).standard_normal((7, 8000))
    np.savetxt("t.csv", wide, delimiter=",")
    assert_same(rp.read_matrix("t.csv"), wide)
