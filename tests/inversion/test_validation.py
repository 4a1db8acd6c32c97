"""The residual test: its level, its power, and its statistics against plain refits."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter

from gblib.inversion import Terms, complete, validate, validate_residuals
from gblib.plants.hydrocyclone import Hydrocyclone

KNOWN = Hydrocyclone()
LACKING = Hydrocyclone(slopes={**KNOWN.slopes, ("d", "wear"): 0.06})


def fit(surveys, force=KNOWN.terms):
    options = {"links": KNOWN.links, "criterion": None, "vectorized": True}
    return complete(KNOWN.residual, surveys, KNOWN.start, force=force, **options)


def test_it_names_the_missing_term_and_its_worth():
    surveys = LACKING.surveys(40, 0)
    result = fit(surveys)
    check = validate(result, surveys)
    best = check.table.iloc[0]
    mended = fit(surveys, KNOWN.terms | {"d": [*KNOWN.terms["d"], "wear"]})
    assert (best["parameter"], best["term"], len(check.table)) == ("d", "wear", 24)
    assert check.p_value == best["p_value"] < 0.01
    assert best["fall"] == pytest.approx(1 - mended.rmse / result.rmse, rel=0.02)
    assert best["coefficient"] == pytest.approx(mended.table["estimate"]["d", "wear"], rel=0.02)
    assert "wear in d" in repr(check)


def test_held_out_surveys_and_new_terms():
    train, test = LACKING.surveys(80, 1).split(0.5)
    result = fit(train)
    check = validate(result, test, terms=Terms(linear=["wear"], squares=["clay"]))
    assert check.rmse == pytest.approx(result.rmse_on(test))
    assert check.refitted_rmse == pytest.approx(fit(test).rmse, rel=0.01)
    assert (len(check.table), check.table["term"][0]) == (6, "wear")


def test_the_level_holds_when_whole_surveys_scatter():
    cases = (Hydrocyclone(scatter=0.05).surveys(40, seed) for seed in range(400))
    p = np.array([validate(fit(own), own, draws=99, seed=k).p_value for k, own in enumerate(cases)])
    assert 0.02 <= np.mean(p <= 0.05) <= 0.08  # 5%, give or take three standard errors
    assert np.mean(p <= 0.5) == pytest.approx(0.5, abs=0.08)


def test_exact_data_raise_no_alarm():
    surveys = Hydrocyclone(noise=0).surveys(20, 0)
    assert validate(fit(surveys), surveys).p_value == 1


def test_the_bootstrap_matches_refitting_every_draw():
    rng = np.random.default_rng(0)
    C, M, y = rng.normal(size=(90, 2)), rng.normal(size=(90, 1)), rng.normal(size=90)
    groups, F = np.arange(90) // 9, np.column_stack([np.ones(90), M])
    check = validate_residuals(y, C, groups=10, sensitivities={"k": M[:, 0]}, draws=49, seed=4)
    columns = [sm.OLS(c * f, F).fit().resid for c in C.T for f in F.T]

    def statistics(y):
        r = sm.OLS(y, F).fit().resid
        scores = np.array([np.bincount(groups, x * r) for x in columns])
        return np.abs(scores.sum(axis=1)) / np.linalg.norm(scores, axis=1)

    signs = np.random.default_rng(4).choice([-1.0, 1.0], (49, 10))
    r, seen = sm.OLS(y, F).fit().resid, statistics(y)
    larger = sum(statistics(own[groups] * r).max() >= seen.max() - 1e-9 for own in signs)
    np.testing.assert_allclose(np.sort(check.table["t"].abs()), np.sort(seen))
    assert check.p_value == (1 + larger) / 50


def test_blocks_keep_the_level_for_residuals_with_memory():
    alarms = []
    for seed in range(200):
        series = lfilter([1], [1, -0.9], np.random.default_rng(seed).normal(size=(4, 1000)))
        check = validate_residuals(series[0], series[1:].T, groups=12, draws=99, seed=seed)
        alarms.append(check.p_value <= 0.05)
    assert np.mean(alarms) <= 0.1


def test_sensitivities_name_the_parameter_despite_gaps():
    rng = np.random.default_rng(0)
    wind, sun, slope, noise = rng.normal(size=(4, 600))
    y = 0.05 * (10 * wind) * slope + 0.3 * noise
    y[5], sun[9] = np.nan, np.nan
    conditions = pd.DataFrame({"wind": 10 * wind + 50, "sun": sun})
    labels = rng.choice(list("abcdefghijklmnop"), 600)
    check = validate_residuals(y, conditions, groups=labels, sensitivities={"loss": slope})
    best = check.table.iloc[0]
    assert (best["parameter"], best["term"], check.groups) == ("loss", "wind", 16)
    assert best["coefficient"] == pytest.approx(0.05, rel=0.1)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"groups": 5}, "at least 6"),
        ({"groups": 2.5}, "number of blocks"),
        ({"groups": [1, 2]}, "2 rows for 50"),
        ({"draws": 5}, "19 or more"),
        ({"terms": Terms(linear=False)}, "No term is left"),
    ],
)
def test_bad_input(options, message):
    y, c = np.random.default_rng(0).normal(size=(2, 50))
    with pytest.raises(ValueError, match=message):
        validate_residuals(y, {"c": c}, **options)


def lacking(seed):
    name, term = list(KNOWN.slopes)[seed % 6]
    return KNOWN.terms | {name: [own for own in KNOWN.terms[name] if own != term]}


@pytest.mark.parametrize("scatter", [0, 0.05])
def test_few_surveys_keep_the_level(scatter):
    cases = (Hydrocyclone(scatter=scatter).surveys(10, seed) for seed in range(1000, 1200))
    p = np.array([validate(fit(own), own, draws=99, seed=k).p_value for k, own in enumerate(cases)])
    assert np.mean(p <= 0.05) <= 0.095  # 5%, and three standard errors


@pytest.mark.filterwarnings("ignore:The last fit")
def test_pooling_finds_a_missing_term_that_votes_miss():
    found = []
    for seed in range(1000, 1060):
        surveys = KNOWN.surveys(15, seed)
        result = fit(surveys, lacking(seed))
        checks = (validate(result, surveys, statistic=s, draws=99) for s in ("auto", "votes"))
        found.append([check.p_value <= 0.05 for check in checks])
    pooled, votes = np.mean(found, axis=0)
    assert pooled >= 0.9
    assert pooled > votes + 0.2


@pytest.mark.parametrize("count", [15, 60])
def test_a_term_of_the_detectable_size_is_mostly_found(count):
    found = []
    for seed in range(1000, 1060):
        surveys = KNOWN.surveys(count, seed)
        table = validate(fit(surveys), surveys, draws=199).table.set_index(["parameter", "term"])
        slopes = KNOWN.slopes | {("d", "wear"): table["detectable"]["d", "wear"]}
        worn = Hydrocyclone(slopes=slopes).surveys(count, seed)
        found.append(validate(fit(worn), worn, draws=199).p_value <= 0.05)
    assert 0.65 <= np.mean(found) <= 0.95  # 80%, give or take three standard errors


def test_a_pass_on_few_surveys_says_that_it_means_little():
    for seed in range(10):
        few, many = (validate(fit(own), own) for own in map(KNOWN.surveys, (8, 80), (seed, seed)))
        assert ("means little" in repr(few)) == (few.p_value > 0.05)
        assert not many.weak


def test_pooling_takes_surveys_smaller_than_the_model():
    surveys = Hydrocyclone(slopes=KNOWN.slopes | {("d", "wear"): 0.4}).surveys(29, 3, measured=2)
    best = validate(fit(surveys), surveys).table.iloc[0]
    assert (best["term"], best["p_value"] <= 0.05) == ("wear", True)
