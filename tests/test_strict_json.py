"""One form of JSON, whichever library writes it."""

import json
import math
from datetime import UTC, datetime

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pydantic_core import to_json

from spectrod.strict_json import encode

VALUES = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=10,
)


@given(VALUES)
def test_it_is_written_as_stored_records_were(value):
    assert encode(value) == to_json(value, inf_nan_mode="null").decode()


def test_what_is_not_plain_is_written_too_and_never_as_nan():
    value = [datetime(2026, 3, 2, tzinfo=UTC), {1: np.float64(0.5)}, {"a"}, 2**70, math.nan]
    assert json.loads(encode(value)) == ["2026-03-02T00:00:00Z", {"1": 0.5}, ["a"], 2**70, None]
