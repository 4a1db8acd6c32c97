"""The chapter's control study scores what the controller does."""

import importlib
import sys
from pathlib import Path
from unittest import mock

import pytest


@pytest.fixture(scope="module")
def loop():
    folder = Path(__file__).parents[2] / "chapters" / "zinc_kiln"
    with mock.patch.object(sys, "path", [str(folder), *sys.path]):
        try:
            study, module = map(importlib.import_module, ("_study", "_loop"))
        finally:
            for name in ("_study", "_loop"):  # Other chapters use these names too.
                sys.modules.pop(name, None)
    model = study.reduced(study.KILN, 0)

    def run(strategy, **options):
        log = module.operate(study.KILN, model, strategy, 0, length=60, **options)
        return log, module.score(log)

    return run


def test_coal_and_cost_come_from_the_closed_loop(loop):
    (_, closed), (_, idle) = loop("zone"), loop("zone", act=False)
    assert closed["coal"] == pytest.approx(5.896, rel=0.005)
    assert idle["coal"] == 5.0
    assert idle["cost"] > 1.1 * closed["cost"]


def test_the_rmse_is_that_of_the_true_temperature(loop):
    _, quiet = loop("zone", act=False, noise=0)
    _, noisy = loop("zone", act=False, noise=20)
    assert noisy["rmse"] == quiet["rmse"]


def test_only_our_variant_gets_the_optimisers_speed(loop):
    (log, paper), (_, ours) = loop("mao"), loop("mao", pass_speed=True)
    assert log["speed"].nunique() > 10
    assert ours["zone"] == pytest.approx(paper["zone"], abs=3)
    assert ours["speed"] < paper["speed"] - 1
