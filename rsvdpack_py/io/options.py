"""The options for reading a file. `read_matrix` describes each."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from .._errors import bad_value, setting
from ..factorizations.common import checks
from .selection import Columns, items


@dataclass(frozen=True)
class Options:
    header: int | None = None
    footer: int | None = None
    row_labels: int | None = None
    delimiter: str | None = None
    decimal: str | None = None
    missing: float | None = None
    encoding: str | None = None
    columns: Columns | None = None
    drop: Columns | None = None
    triplets: bool = False

    def __post_init__(self) -> None:
        for option in ("header", "footer", "row_labels"):
            if getattr(self, option) is not None:
                checks.whole(option, getattr(self, option), 0)
        if self.decimal is not None:
            checks.one_of("decimal", self.decimal, (".", ","))
        checks.flag("triplets", self.triplets)
        self._check("missing", lambda value: float(value + 0), "a real number")
        self._check("encoding", "".encode, "the name of one, such as 'cp1251'")
        self._check(
            "delimiter",
            lambda value: ord(re.sub(r'[\w"\r\n.+-]', "  ", value)),
            "one character that cannot be part of a number",
        )
        for option in ("columns", "drop"):
            self._check(option, items, "a list of labels or places, such as age,2-5,9")

    def _check(self, option: str, use: Callable[[Any], object], wanted: str) -> None:
        if (value := getattr(self, option)) is not None:
            try:
                use(value)
            except (TypeError, ValueError, LookupError):
                message = f"{setting(option, value)} cannot be used. Pass {wanted}."
                raise bad_value("invalidOption", message) from None

    @property
    def of_tables(self) -> dict[str, Any]:
        """The options that apply only to tables."""
        general = ("columns", "drop", "triplets")
        return {name: value for name, value in vars(self).items() if name not in general}
