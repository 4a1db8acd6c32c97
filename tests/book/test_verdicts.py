import dataclasses
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gblib.book.checking.drift import claim_drift as drift
from gblib.book.claims.paper import Claim
from gblib.book.claims.recorded import read_recorded
from gblib.book.claims.verdicts import judge
from gblib.book.errors import UsageError

STATEMENT = Claim("a", "Table 1", "It holds", "simulated")
NUMBER = dataclasses.replace(STATEMENT, reported=10.0, printed="10.0", tolerance=1.0)


@settings(derandomize=True, database=None, deadline=None)
@given(st.lists(st.floats(0, 20), min_size=1, max_size=30), st.booleans())
def test_a_number_is_judged_by_its_median(values, tuned):
    found = judge(dataclasses.replace(NUMBER, calibrated="A knob." * tuned), values)
    expected = np.percentile(values, [10, 50, 90])
    np.testing.assert_allclose([found.low, found.value, found.high], expected, atol=1e-12)
    agrees = "calibrated" if tuned else "replicated"
    assert found.verdict == (agrees if abs(np.median(values) - 10) <= 1 else "differs")


@pytest.mark.parametrize(
    ("holds", "verdict", "borderline"),
    [
        (20, "replicated", False),
        (16, "replicated", True),
        (15, "differs", True),
        (5, "differs", False),
    ],
)
def test_a_statement_needs_four_runs_in_five(holds, verdict, borderline):
    found = judge(STATEMENT, [1.0] * holds + [0.0] * (20 - holds))
    assert (found.verdict, found.borderline) == (verdict, borderline)


def test_a_number_is_borderline_only_near_the_edge_of_its_tolerance():
    noise = np.random.default_rng(0).normal(0, 0.3, 20)
    assert [judge(NUMBER, list(x + noise)).borderline for x in (10, 11, 12)] == [False, True, False]


def test_drift():
    then = {"value": 10.0, "verdict": "replicated"}
    assert not drift(judge(NUMBER, [10.19]), then)
    assert "outside its band" in drift(judge(NUMBER, [10.21]), then)
    assert not drift(judge(dataclasses.replace(NUMBER, band=0.05), [10.4]), then)
    assert "now differs" in drift(judge(NUMBER, [11.01]), then | {"value": 10.99})


def test_records_of_format_1_open_and_later_ones_are_refused(tmp_path):
    entries = {"a": {"value": 1.5, "verdict": "differs", "format": 1}}
    (tmp_path / "recorded.json").write_text(json.dumps(entries))
    assert read_recorded(tmp_path).claims == entries
    (tmp_path / "recorded.json").write_text(json.dumps({"format": 3}))
    with pytest.raises(UsageError, match="Upgrade gblib"):
        read_recorded(tmp_path)
