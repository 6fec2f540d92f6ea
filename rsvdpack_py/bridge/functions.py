"""The rsvd_* factorizations: their arguments in .m code, and what they return there."""

from collections.abc import Callable, Sequence
from typing import Any

from ..factorizations.common import options
from ..factorizations.cur import cur
from ..factorizations.interpolative import column_id, row_id, two_sided_id
from ..factorizations.pca import pca
from ..factorizations.pivoted_qr import pivoted_qr
from ..factorizations.qb import qb
from ..factorizations.svd import svd
from . import handles, layout
from .arguments import Function, Signature

_NAMES = {option.matlab: name for name, option in options.OPTIONS.items()}
OPTIONS = {theirs: ours for theirs, ours in _NAMES.items() if len(theirs) > 1} | handles.OPTIONS
_SIGNATURE = Signature({"A": "A", **{letter: _NAMES[letter] for letter in "kpqs"}}, OPTIONS)


def _function(factorization: Callable[..., Any]) -> Function:
    name = factorization.__name__

    def run(count: int, **keywords: Any) -> Sequence[Any]:
        result = factorization(**keywords)
        if name == "svd" and count == 1:
            return [result.s]
        info = layout.info(name, result) | layout.beyond_files(result)
        return [*layout.factors(name, result).values(), info]

    return Function(_SIGNATURE, ",".join([*layout.NAMES[name][0], "info"]), run)


FUNCTIONS = {
    "rsvd_low_rank_svd": _function(svd),
    "rsvd_qb": _function(qb),
    "rsvd_pivoted_qr": _function(pivoted_qr),
    "rsvd_column_id": _function(column_id),
    "rsvd_row_id": _function(row_id),
    "rsvd_two_sided_id": _function(two_sided_id),
    "rsvd_cur": _function(cur),
    "rsvd_pca": _function(pca),
}
