"""``gblib apply`` for the files that the methods' own ``save`` writes.

They hold no reading options, and no bands from validation, so the user gives the first, and gets
only what the method itself says of the second.
"""

from __future__ import annotations

from pathlib import Path

import numpy as np
import pandas as pd

from gblib.your_data.inputs.series import Series, make_series
from gblib.your_data.inputs.trial import Trial
from gblib.your_data.models import papers
from gblib.your_data.winner import outside_range, run_all


def apply(kind: str, file: Path, trial: Trial) -> pd.DataFrame:
    ways = {"DPLVM": _sensor, "sparse model": _sparse, "gblib.dynamics.Fit": _physics}
    ways |= {"completion": _curve}
    way = _pls if "pls" in kind.lower() else ways.get(kind)
    if way is None:
        raise ValueError(f"{file} holds a {kind}, which predicts nothing. Give a model's file.")
    trial.notes.append("This file holds no bands from validation. The notebook's winner file does.")
    return way(file, trial)


def _sensor(file: Path, trial: Trial) -> pd.DataFrame:
    from gblib.latent import DPLVM

    model = DPLVM.load(file)
    inputs = _names(model, trial)
    record = make_series(trial, [], inputs, even=True)
    estimate, std = map(
        np.concatenate, model.predict([r[inputs] for r in record.runs], return_std=True)
    )
    fitted, columns = model._fit(), dict[str, object]()
    estimate, std = estimate.reshape(len(std), -1), std.reshape(len(std), -1)
    for k, name in enumerate(fitted.output_names or ["Soft sensor"] * estimate.shape[1]):
        name = name if name not in columns else f"{name} {k + 1}"
        columns |= _banded(name, estimate[:, k], 2 * std[:, k])
    mean, reach = fitted.mean[: len(inputs)], 4 * fitted.scale[: len(inputs)]
    columns["outside the range seen"] = outside_range(
        record.table[inputs], mean - reach, mean + reach
    )
    return pd.DataFrame(columns, record.table.index)


def _sparse(file: Path, trial: Trial) -> pd.DataFrame:
    from gblib.sparse import SparseModel

    model = SparseModel.load(file)
    states, inputs, start = list(model.states), list(model.inputs), model._fitted.layout.lag + 1
    record = _free_runs(trial, states, inputs, start, even=True)
    if abs(record.step / model._fitted.dt - 1) > 0.1:
        raise ValueError(
            f"The model steps by {model._fitted.dt:g}, and this file by {record.step:g}. Match "
            "them with -p step."
        )
    guess = run_all(papers.Sparse(file.read_text(encoding="utf-8"), start), record, start)
    table = pd.DataFrame(guess, record.table.index, states)
    outside = outside_range(table, model._fitted.low, model._fitted.high)
    return table.add_suffix(", Sparse model").assign(**{"outside the range seen": outside})


def _physics(file: Path, trial: Trial) -> pd.DataFrame:
    from gblib.dynamics import Fit

    result = Fit.load(file, papers.physics("model"))
    outputs, inputs = list(result.model.outputs), list(result.model.inputs)
    warmup = trial.parameters["warmup"]
    record = _free_runs(trial, outputs, inputs, warmup, even=False)
    return record.each(lambda run: result.predict(run, warmup=warmup, band=0.95))


def _curve(file: Path, trial: Trial) -> pd.DataFrame:
    from gblib.inversion import Completion

    result = Completion.load(file, papers.residual())
    if not trial.parameters["x"]:
        raise ValueError("Name the curve's argument with -p x.")
    feeds = trial.columns(trial.parameters["x"])
    needed = {name for _, term in result.labels for name in result._recipes[term][1:]}
    trial.require(sorted(needed))
    rows = trial.frame[list(dict.fromkeys([*feeds, *sorted(needed)]))].dropna()
    cases = rows.groupby(sorted(needed), sort=False) if needed else [((), rows)]
    parts = [
        pd.Series(papers.curve_at(result, own, feeds, sorted(needed)), own.index)
        for _, own in cases
    ]
    return rows.assign(**{"Completed model": pd.concat(parts)}).rename_axis("row")


def _pls(file: Path, trial: Trial) -> pd.DataFrame:
    from gblib.pls import MultiwayPLS
    from gblib.your_data.inputs.batches import recipes

    model, given = MultiwayPLS.load(file), trial.parameters
    names = list(getattr(model, "feature_names_in_", ()))
    stems = list(dict.fromkeys(name.rpartition(", stage ")[0] or name for name in names))
    trial.require(stems or _names(model, trial))
    trial.frame[""] = np.nan
    stages = len(names) // len(stems)
    table = recipes(trial, stems, "", given["batch"], stages).reindex(columns=names)
    if table.isna().all(axis=None):
        raise ValueError("The model was fitted to trajectories. Name the batches with -p batch.")
    unusual = (model.t2(table) > model.t2_limit(0.99)) | (model.spe(table) > model.spe_limit(0.99))
    outside = np.where(unusual, "the recipe", "")
    return pd.DataFrame(
        {"PLS": model.predict(table), "outside the range seen": outside}, table.index
    )


def _names(model: object, trial: Trial) -> list[str]:
    if not (names := list(getattr(model, "feature_names_in_", ()))):
        raise ValueError(
            "This model was fitted to an array, and knows no columns. Use it in Python."
        )
    trial.require(names)
    return names


def _free_runs(
    trial: Trial, targets: list[str], inputs: list[str], start: int, even: bool
) -> Series:
    trial.require([*targets, *inputs])
    record = make_series(trial, targets, inputs, even=even).complete(inputs, start + 1, trial)
    if not record.runs:
        raise ValueError(f"No stretch has every input, and {start} rows of readings first.")
    return record


def _banded(name: str, values: np.ndarray, band: np.ndarray) -> dict[str, object]:
    return {name: values, f"{name} low": values - band, f"{name} high": values + band}
