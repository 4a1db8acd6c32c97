"""Scores on measured plants. Each runs its page of ``chapters/measured``, which has the method."""

from __future__ import annotations

import contextlib
import io
import sys
import warnings
from pathlib import Path
from typing import Any

import matplotlib as mpl
import pandas as pd

from benchmarks.harness import Skip, benchmark
from gblib import datasets

CHAPTER = Path(__file__).parents[1] / "chapters" / "measured"


def page(name: str, needs: str = "", seed: int = 0) -> dict[str, Any]:
    """Run a notebook in this process, and return its variables."""
    try:
        if needs:
            datasets.benchmark(needs)
    except FileNotFoundError as error:
        raise Skip(str(error)) from None
    mpl.use("Agg")
    if str(CHAPTER) not in sys.path:
        sys.path.insert(0, str(CHAPTER))  # For the modules that its pages share.
    variables: dict[str, Any] = {}
    with (
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.chdir(CHAPTER),
        warnings.catch_warnings(),
    ):
        source = Path(f"{name}.py").read_text(encoding="utf-8")
        assert source.count("\nseed = 0") == 1
        exec(source.replace("\nseed = 0", f"\nseed = {seed}"), variables)
    return variables


@benchmark(
    at_most={
        "silverbox_multisine_mv": 0.26,
        "silverbox_arrow_mv": 0.37,
        "silverbox_inside_mv": 0.27,
    }
)
def silverbox() -> dict[str, float]:
    scores = page("01_silverbox", "silverbox")["scores"].loc["Physics completed"]
    return {f"silverbox_{part}_mv": score for part, score in scores.items()}


@benchmark(at_most={"tanks_rmse": 0.19}, also=["tanks_best_rmse", "tanks_worst_rmse"])
def tanks() -> dict[str, float]:
    """The median of five seeds, each with its own cross-validation, and their range."""
    scores = pd.Series(
        page("02_tanks", "cascaded_tanks", seed)["scores"]["Physics completed"] for seed in range(5)
    )
    return {
        "tanks_rmse": scores.median(),
        "tanks_best_rmse": scores.min(),
        "tanks_worst_rmse": scores.max(),
    }


@benchmark(at_most={"emps_mm": 5.0})
def emps() -> dict[str, float]:
    return {"emps_mm": page("03_emps", "emps")["scores"]["Physics completed"]}


@benchmark(at_most={"armadillo_nll": -328.97, "armadillo_mismatch": 0.01})
def armadillo() -> dict[str, float]:
    found = page("04_armadillo", "armadillo")
    return {
        "armadillo_nll": -found["noisy"].log_likelihood,
        "armadillo_mismatch": found["mismatch"],
    }


@benchmark(at_most={"building_day_ahead_rmse": 0.60}, also=["building_linear_rmse"])
def building() -> dict[str, float]:
    found = page("05_building")
    scores = found["scores"]["All"]
    return {
        "building_day_ahead_rmse": scores[found["chosen"]],
        "building_linear_rmse": scores["Linear"],
    }
