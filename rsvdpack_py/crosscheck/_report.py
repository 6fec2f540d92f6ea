"""The outcome of a cross-check, and its table."""

import textwrap
from dataclasses import dataclass

_MEASURES = ("values", "angle", "orthogonality", "indices", "product", "errors")


@dataclass(frozen=True)
class Row:
    """One algorithm on both sides.

    Attributes:
        differences: by the name of its column, each measure that was taken.
        python_error, host_error: ‖A − approximation‖_F / ‖A‖_F; None if the .m function failed.
        note: why it failed, or why `agree` does not rest on the limit alone.
        unstable: whether the sides differ only because the paper's algorithm breaks down on A.
            That is no failure, so `agree` is then true.
    """

    name: str
    agree: bool
    differences: dict[str, float]
    python_error: float
    host_error: float | None
    note: str
    unstable: bool = False


@dataclass(frozen=True, repr=False)
class Report:
    """Prints as a table, and is true if every row agrees."""

    rows: tuple[Row, ...]
    _title: str

    @property
    def agree(self) -> bool:
        return all(row.agree for row in self.rows)

    def __bool__(self) -> bool:
        return self.agree

    def __repr__(self) -> str:
        table = [("case", *_MEASURES, "Python error", "host error", ""), *map(_cells, self.rows)]
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [
            "  ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), status]).rstrip()
            for name, *cells, status in table
        ]
        notes = [
            textwrap.fill(f"{row.name}: {row.note}", 100, subsequent_indent="  ")
            for row in self.rows
            if row.note
        ]
        unstable = sum(row.unstable for row in self.rows)
        total = f"{sum(row.agree for row in self.rows) - unstable} of {len(self.rows)} agree."
        if unstable:
            total += f" In {unstable} more, only the paper's algorithm is unstable."
        return "\n".join([self._title, "", *lines, "", *notes, total])


def _cells(row: Row) -> tuple[str, ...]:
    def cell(value: float | None, form: str) -> str:
        return "-" if value is None else format(value, form)

    status = "agree" if row.agree else "DIFFER"
    if row.unstable:
        status = "unstable"
    if row.note:
        status += " (see note)"
    return (
        row.name,
        *(
            cell(row.differences.get(name), "d" if name == "indices" else ".0e")
            for name in _MEASURES
        ),
        cell(row.python_error, ".4e"),
        cell(row.host_error, ".4e"),
        status,
    )
