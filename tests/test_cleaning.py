"""Three-sigma cleaning."""

import numpy as np
import pandas as pd
import pytest
from scipy.stats import zscore

from gblib.cleaning import three_sigma


def test_it_matches_scipys_scores_and_reports_each_removal():
    values = np.random.default_rng(0).standard_t(4, (500, 3))
    values[::7, 1] = np.nan
    frame = pd.DataFrame(values, pd.date_range("2020", periods=500), list("abc")).assign(note="x")
    before, cleaned = frame.copy(), three_sigma(frame)
    far = np.abs(zscore(values, ddof=1, nan_policy="omit")) > 3
    pd.testing.assert_frame_equal(cleaned.kept, frame[~far.any(axis=1)])
    np.testing.assert_array_equal(cleaned.masked[list("abc")], np.where(far, np.nan, values))
    assert len(cleaned.removed) == far.sum() > 0
    for row, column, value, _ in cleaned.removed.itertuples(index=False):
        assert frame.loc[row, column] == value
        assert not cleaned.limits["lower"][column] <= value <= cleaned.limits["upper"][column]
    pd.testing.assert_frame_equal(frame, before)


def test_an_infinity_goes_without_hiding_other_outliers_and_constants_stay():
    frame = pd.DataFrame({"a": [0, 1] * 15 + [50, np.inf], "stuck": 0.1, "empty": np.nan})
    assert three_sigma(frame, sigmas=0.9).removed["row"].tolist() == [30, 31]


def test_a_wrong_column_is_explained():
    with pytest.raises(ValueError, match="Did you mean 'Temp'"):
        three_sigma({"Temp": [1.0, 2.0]}, ["temp"])
