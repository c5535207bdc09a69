import json

import numpy as np
import pytest

from adaptive_misc.evaluation.storage.identity import Identity, Record
from adaptive_misc.evaluation.storage.search import StoredModel


# `scalar` is None where the keys are mere names. An empty string of keys means that they are not known.
@pytest.mark.parametrize(
    ("held", "stored", "wanted", "scalar", "served"),
    [
        ("ab", [1, 2], "ba", False, [2, 1]),
        ("ab", [1, 2], "ba", None, [1, 2]),
        ("ab", [1, 2], "ac", False, None),
        ("ab", [1, 2], "b", True, 2),
        ("ab", [1, 2], "b", None, [2]),
        ("ab", [1, 2], "c", None, None),
        ("ab", [1, 2, 3], "b", False, None),
        ("ab", [1, 2], "", None, [1, 2]),
        ("ab", [1, 2, 3], "", None, None),
        ("", [1, 2], "ab", False, [1, 2]),
        ("", [1, 2], "a", False, None),
        ("", [1, 2], "", None, [1, 2]),
        ("", 7, "", None, 7),
        ("a", 7, "a", False, [7]),
    ],
)
def test_which_of_a_runs_outputs_are_served(held, stored, wanted, scalar, served):
    record = Record("f", "[]", "label", "f", json.dumps([*held]) if held else "")
    model = StoredModel(1, record, Identity(print, {}, "f", "f", tuple(wanted), scalar))
    value = model.value(np.array(stored, dtype="<f8").tobytes(), np.ndim(stored))
    assert (None if value is None else value.tolist()) == served
