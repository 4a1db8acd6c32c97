"""The simulated drying experiments, shared by this chapter's notebooks."""

import dataclasses

import numpy as np
import pandas as pd

from gblib import plots
from gblib.dynamics import Substitution, fit

ONE_PASS = Substitution(passes=1)  # The paper's (23), which its Figure 11 implements.

# Each run is an oven temperature in °C and the solvent's first volume fraction.
TRAINING = [(oven, wet) for oven in (50, 65, 80, 95) for wet in (0.5, 0.7)]
UNSEEN = [(58, 0.6), (72, 0.55), (88, 0.65)]
TIMES = 150 * np.linspace(0, 1, 31) ** 2  # Seconds. Weighings are closest early on.
RANGES = [(0, 0.7), (25, 95)]  # What φ and T cover in the training runs.


def dry(film, model, runs):
    """Return the model's states and residual solvent in each run."""
    ovens = [pd.DataFrame({"oven": oven}, index=TIMES) for oven, _ in runs]
    return [
        model.simulate(o, film.start(wet))
        for o, (_, wet) in zip(ovens, runs, strict=True)
    ]


def truth(film, law, parameters=None):
    """Return the training and unseen runs, from a grid and steps much finer than any model's."""
    fine = dataclasses.replace(film, nodes=60)
    model = fine.model(law, parameters, substeps=100)
    return dry(fine, model, TRAINING), dry(fine, model, UNSEEN)


def weigh(curves, runs, noise, seed):
    """Return what the experimenter has: the oven temperature and noisy weights."""
    rng = np.random.default_rng(seed)
    return [
        pd.DataFrame(
            {
                "oven": oven,
                "solvent": curve["solvent"] + rng.normal(0, noise, len(TIMES)),
            }
        )
        for curve, (oven, _) in zip(curves, runs, strict=True)
    ]


def learn(film, model, curves, noise, seed, **options):
    """Weigh the training films, and fit the model to those weighings."""
    return fit(
        model,
        weigh(curves, TRAINING, noise, seed),
        initial=[film.start(wet) for _, wet in TRAINING],
        weights={"solvent": 1 / noise},
        seed=seed,
        tolerance=3e-3,
        **options,
    )


def rmse(film, model, unseen):
    """Return the error in g/m² on the unseen runs, against their noise-free weights."""
    pairs = zip(dry(film, model, UNSEEN), unseen, strict=True)
    return np.sqrt(
        np.mean([(ours["solvent"] - true["solvent"]) ** 2 for ours, true in pairs])
    )


def prediction_plot(film, models, weighed):
    """Return a figure of the unseen runs: the first model's curves, then each model's errors."""
    fig, axes = plots.subplots(
        1 + len(models),
        sharex=True,
        height=3.4 + 1.5 * len(models),
        height_ratios=[2] + [1] * len(models),
    )
    for row, (name, model) in enumerate(models.items(), 1):
        curves = dry(film, model, UNSEEN)
        for k, (oven, _) in enumerate(UNSEEN):
            style = {
                "color": f"C{k}",
                "marker": "osv"[k],
                "markersize": 4,
                "linestyle": "none",
            }
            axes[row].plot(weighed[k]["solvent"] - curves[k]["solvent"], **style)
            if row == 1:
                axes[0].plot(weighed[k]["solvent"], label=f"Oven at {oven} °C", **style)
                axes[0].plot(curves[k]["solvent"], "-", color=f"C{k}", linewidth=1.2)
        axes[row].set(ylabel="Error (g/m²)", title=name)
    reach = max(abs(end) for ax in axes[1:] for end in ax.get_ylim())
    for ax in axes[1:]:
        ax.set_ylim(-reach, reach)
    axes[0].set(ylabel="Residual solvent (g/m²)")
    axes[0].legend()
    axes[-1].set(xlabel="Time (s)")
    return fig
