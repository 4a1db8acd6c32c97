"""Every number that a page shows is guarded, and round-off does not trip the guard."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gblib.book.checking.drift import page_drifts, shown_entry
from gblib.book.checking.shown import Shown
from gblib.book.page._show import fact_of, text_of

SHOWS = """import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from gblib.book.page import figure, record, say, table

runs = 2 + np.linspace(-0.1, 0.1, 20)
record("spread", runs)
say("It saves {saving:.2f} kg.", saving=1.25, holds=runs.min() > -1e9)
say(f"Written in: {3.5 * 2}.")
table(pd.DataFrame({"Model": ["a", "b"], "Error": [0.5, 0.7]}), f"Errors on {12} days.")
fig, ax = plt.subplots()
ax.plot([0, 1, 2], [1.0, 2.0, 4.0], label="Heat")
figure(fig, "The heat.", alt="It rises.")
plt.bar([0, 1], [3.0, 9.0])
plt.show()
print("standard error", 0.25)"""
CLAIM = """\
  - {id: spread, where: Here, says: Two, reported: 2, tolerance: 1, data: simulated, calibrated: no}
"""


@pytest.fixture
def showing(tiny):
    tiny.edit("claims:\n", f"claims:\n{CLAIM}", "claims.yml")
    tiny.add("02_shows", SHOWS)
    assert tiny.gblib("reproduce", "--accept") == 0, tiny.output
    return tiny


def test_each_kind_of_number_is_guarded_and_named(showing):
    slips = {
        ("1.25", "1250.0"): "02_shows, sentence saving (“It saves 1250.00 kg.”) moved from 1.25",
        ("3.5 * 2", "3.5 * 2000"): "02_shows, sentence 2, other numbers",
        ("0.5, 0.7", "0.5, 0.71"): "table 1, row 2 (“Errors on 13 days.”) column 2 moved from 0.7",
        ("{12}", "{13}"): "table 1, caption",
        ("1.0, 2.0, 4.0", "4.0, 2.0, 1.0"): "figure 1, panel 1, line Heat",
        ("3.0, 9.0", "3.5, 9.0"): "figure 2, panel 1, bars",
        ("0.25)", "-0.25)"): "02_shows, output 1, line 1",
        ('"spread", runs', '"spread", np.median(runs)'): "tiny spread had 20 runs and now has 1",
    }
    for old, new in slips:
        showing.edit(old, new, "02_shows.py")
    assert showing.gblib("reproduce") == 1
    assert not [words for words in slips.values() if words not in showing.output]
    assert len(showing.report["problems"]) == len(slips)
    assert showing.gblib("reproduce", "--accept") == 0
    assert showing.output.count("accepted: ") == len(slips)


def test_wild_runs_round_the_same_median_are_caught(showing):
    showing.edit(
        'record("spread"', 'runs[:9], runs[11:] = -1e6, 1e6\nrecord("spread"', "02_shows.py"
    )
    assert showing.gblib("reproduce") == 1
    assert "tiny spread has a 10th percentile that moved" in showing.output


def test_a_conclusion_that_fails_in_the_books_run_cannot_be_accepted(showing):
    showing.edit("> -1e9", "> 1e9", "02_shows.py")
    assert showing.gblib("reproduce", "--accept") == 1
    assert "draws a conclusion that fails" in showing.output
    assert showing.gblib("run", "02_shows") == 0
    page = (showing.root / "_build/run/tiny/02_shows.html").read_text()
    assert "so its words are left out" in page
    assert "It saves 1.25" not in page


def test_round_off_and_new_wording_are_quiet(showing):
    for old, new in [("It saves", "We save"), ("1.25", "1.25 + 1e-9"), ("4.0]", "4.0 + 1e-7]")]:
        showing.edit(old, new, "02_shows.py")
    assert showing.gblib("reproduce") == 0, showing.output


def test_a_format_1_record_passes_with_a_notice_and_still_guards_its_claims(tiny):
    record = {"gain": {"value": 2.1, "verdict": "replicated", "format": 1}}
    (tiny.chapter / "recorded.json").write_text(json.dumps(record))
    assert tiny.gblib("reproduce") == 0
    assert "not yet guarded" in tiny.output
    tiny.edit("GAIN = 2.1", "GAIN = 2.2")
    assert tiny.gblib("reproduce") == 1


def test_a_stopped_notebook_is_skipped_and_keeps_its_record(tiny):
    tiny.add("02_data", "from gblib.book.page import say, stop\nsay('It is {x}.', x=4.0)")
    (tiny.chapter / "index.md").write_text("# Tiny\n\nIt is {{ 02_data:x }}.\n")
    assert tiny.gblib("reproduce", "--accept") == 0
    record = (tiny.chapter / "recorded.json").read_text()
    tiny.edit("say('It", "stop('Fetch the data first.')\nsay('It", "02_data.py")
    assert tiny.gblib("build", "--accept") == 0, tiny.output
    assert tiny.report["notebooks"][1]["status"] == "skipped"
    assert (tiny.chapter / "recorded.json").read_text() == record
    assert "Fetch the data" in (tiny.root / "_build/html/chapters/tiny/02_data.html").read_text()


def drifts(now, then, spec, **band):
    fact, recorded = (fact_of(value, text_of(value, spec, 3)) for value in (now, then))
    return page_drifts({"here": Shown(fact, "", band)}, {"here": shown_entry(recorded)})


@settings(derandomize=True, max_examples=300, database=None)
@given(st.floats(0.05, 1e9), st.sampled_from([1, -1]), st.sampled_from(["", ".2f", ".0%", ".1e"]))
def test_any_number_forgives_round_off_and_no_real_change(size, sign, spec):
    value = sign * size
    assert not drifts(value * (1 + 1e-7), value, spec)
    assert all(drifts(wrong, value, spec) for wrong in (value * 1000, -value, value * 1.5))


def test_bands_near_zero_and_for_a_sensitive_result():
    assert not drifts(3e-16, 8e-15, ".0e")
    assert drifts(3e-8, 8e-8, ".0e")
    assert not drifts(3e-8, 8e-8, ".0e", absolute=1e-6)
    assert drifts(1.04, 1.0, ".2f")
    assert not drifts(1.04, 1.0, ".2f", band=0.05)
