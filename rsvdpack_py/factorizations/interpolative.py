"""Results pickled by version 0.2.0 name their classes in this module, so they stay importable."""

from .column_id import ColumnID
from .row_id import RowID
from .two_sided_id import TwoSidedID

__all__ = ["ColumnID", "RowID", "TwoSidedID"]
