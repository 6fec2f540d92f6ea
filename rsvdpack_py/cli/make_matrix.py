"""`rsvdpack make-matrix`."""

import argparse
from pathlib import Path

from .messages import printable, using_flag_names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("rows", type=int, metavar="ROWS")
    add("columns", type=int, metavar="COLUMNS")
    add(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="ending in .bin, .npy, .npz, .mat, .mtx, .csv, .tsv or .txt",
    )
    add(
        "--type",
        type=str.upper,
        choices=("I", "II", "III"),
        default="II",
        help="singular values fall from 1 to 10^-0.5, 10^-2 or 10^-3.5 (default: II)",
    )
    add("--dtype", choices=("float64", "float32", "complex128", "complex64"), default="float64")
    add("--seed", type=int, help="makes the matrix repeatable")
    add("--format", help="one of those extensions, bin64 or bin64-single, whatever the name")


def run(arguments: argparse.Namespace) -> int:
    from .. import gallery
    from ..io.atomic import check_target
    from ..io.writing import format_of, write_matrix

    m, n, path = arguments.rows, arguments.columns, arguments.output
    with using_flag_names():
        format_of(path, arguments.format)
        check_target(path)
        A = gallery.matrix(m, n, arguments.type, dtype=arguments.dtype, rng=arguments.seed)
        write_matrix(path, A, format=arguments.format)
    print(f"Wrote a {m} x {n} matrix of type {arguments.type} to {printable(str(path))}.")
    return 0
