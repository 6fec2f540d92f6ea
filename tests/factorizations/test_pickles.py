"""Results that version 0.2.0 pickled still load."""

import pickle

import numpy as np
import pytest

C, X = np.array([[1.0], [2.0]]), np.array([[1.0, 3.0]])
FIRST, ONE = np.array([0]), np.ones((1, 1))
# The module, class and attributes that its pickles record, for factors of C @ X.
RECORDED = [
    ("interpolative", "ColumnID", {"columns": FIRST, "X": X, "_C": C}),
    ("interpolative", "RowID", {"rows": FIRST, "W": C, "_R": X}),
    (
        "interpolative",
        "TwoSidedID",
        {"rows": FIRST, "columns": FIRST, "W": C, "X": X, "_core": ONE},
    ),
    ("cur", "CUR", {"C": C, "U": ONE, "R": X, "rows": FIRST, "columns": FIRST}),
    ("pivoted_qr", "PivotedQR", {"Q": C, "R": X, "permutation": np.arange(2)}),
]


@pytest.mark.parametrize(("module", "name", "factors"), RECORDED)
def test_a_released_pickle_loads(module, name, factors):
    state = {"rank": 1, "error": 0.0, "_shape": (2, 2), **factors}
    data = (
        pickle.GLOBAL
        + f"rsvdpack_py.factorizations.{module}\n{name}\n".encode()
        + pickle.EMPTY_TUPLE
        + pickle.NEWOBJ
        + pickle.dumps(state, protocol=0).removesuffix(pickle.STOP)
        + pickle.BUILD
        + pickle.STOP
    )
    result = pickle.loads(data)
    assert repr(result).startswith(f"{name}(") and result.rank == 1
    np.testing.assert_array_equal(result.toarray(), C @ X)
