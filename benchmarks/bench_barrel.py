"""Campaigns on the measured toughness of 600 printed structures (Gongora et al., 2020)."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from benchmarks.harness import benchmark, data_folder
from gblib.batch import Campaign, GaussianProcess, ModifierAdaptation, TrustRegion
from gblib.sweep import seeds

SETTINGS = ["n", "theta", "r", "t"]


def found(table: pd.DataFrame, method: Any, seed: int) -> int:
    """How many of the 30 best rows are among 10 random ones and the 50 that a method asks for.

    A method that knows no candidates gets the untried row nearest to what it asked for.
    """
    order = np.random.default_rng(seed).permutation(len(table))
    tried, recipes = list(order[:10]), table[SETTINGS]
    limits = {name: (column.min(), column.max()) for name, column in recipes.items()}
    if method is None:
        tried = list(order[:60])
    else:
        campaign = Campaign(table.iloc[tried], "toughness", limits=limits, method=method)
        for _ in range(50):
            distance = (((recipes - campaign.ask()) / np.ptp(recipes, axis=0)) ** 2).sum(axis=1)
            tried.append(row := distance.drop(tried).idxmin())
            campaign.tell(table["toughness"][row], recipes.loc[row])
    return int(table["toughness"].nlargest(30).index.isin(tried).sum())


@benchmark(
    at_least={"barrel_top_found": 9},
    also=["barrel_trust_region_found", "barrel_modifier_found", "barrel_random_found"],
)
def barrel() -> dict[str, float]:
    published = "github.com/aspuru-guzik-group/olympus, dataset_crossed_barrel/data.csv"
    file = data_folder("crossed_barrel", published) / "data.csv"
    table = pd.read_csv(file, names=[*SETTINGS, "toughness"])
    methods = {
        "barrel_top_found": GaussianProcess(candidates=table[SETTINGS]),
        "barrel_trust_region_found": TrustRegion(),
        "barrel_modifier_found": ModifierAdaptation(),
        "barrel_random_found": None,
    }
    return {
        name: float(np.median([found(table, method, seed) for seed in seeds(0, 20)]))
        for name, method in methods.items()
    }
