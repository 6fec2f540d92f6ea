"""A script that saves sheets as CSV. A line is a row and a field a column, as on the screen."""

import json
import re
import sys
from pathlib import Path

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

# 1.234 could be read as 1234 beside text with decimal commas, so it is written as 1.2340.
_LIKE_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


def as_csv(cell: object) -> str:
    """Only text is quoted, which marks a header of numbers that were typed as text."""
    if isinstance(cell, float):
        text = repr(cell).removesuffix(".0")
        return text + "0" if _LIKE_THOUSANDS.fullmatch(text) else text
    if isinstance(cell, int) or cell == "":
        return str(cell)
    return '"' + " ".join(str(cell).splitlines()).replace('"', '""') + '"'


def limit_memory(free: int) -> None:
    if sys.platform == "linux":
        import resource

        limits = (free, *resource.getrlimit(resource.RLIMIT_DATA))
        most = min(limit for limit in limits if limit != resource.RLIM_INFINITY)
        resource.setrlimit(resource.RLIMIT_DATA, (most, most))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def main() -> None:
    path, wanted, free = json.load(sys.stdin)
    limit_memory(free)
    with Path(path).open("rb") as file:  # by its name, the library would trust the extension
        book = CalamineWorkbook.from_filelike(file)
    filled, with_numbers = [], []
    for place, sheet in enumerate(book.sheets_metadata):
        is_shown = (
            sheet.typ == SheetTypeEnum.WorkSheet and sheet.visible == SheetVisibleEnum.Visible
        )
        if sheet.name == wanted or (wanted is None and is_shown):
            rows = book.get_sheet_by_index(place).to_python(skip_empty_area=False)
            with Path(sys.argv[1], str(place)).open("w", encoding="utf-8") as text:
                text.writelines(",".join(map(as_csv, row)) + "\n" for row in rows)
            if rows:
                filled.append(place)
            if any(isinstance(x, int | float) for row in rows for x in row):
                with_numbers.append(place)
    json.dump([book.sheet_names, with_numbers or filled], sys.stdout)


if __name__ == "__main__":
    try:
        main()
    except BaseException as error:  # a panic in Rust is no Exception
        sys.exit(f"{type(error).__name__}: {' '.join(str(error).split())}")
