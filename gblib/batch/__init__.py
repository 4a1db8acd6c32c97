"""Batch-to-batch optimisation: from a table of past batches to the next recipe.

A `Campaign` holds the batches, the limits and the goal. Its method picks each recipe:
`TrustRegion` by default, or `ModifierAdaptation`, `TwoStep` or `IterativeLearning`. Those improve
on a recipe nearby. `GaussianProcess` searches all the allowed recipes.
"""

from gblib.batch._campaign import Campaign
from gblib.batch._gaussian import GaussianProcess
from gblib.batch._linear import IterativeLearning, ModifierAdaptation, TwoStep
from gblib.batch._trust_region import TrustRegion

__all__ = [
    "Campaign",
    "GaussianProcess",
    "IterativeLearning",
    "ModifierAdaptation",
    "TrustRegion",
    "TwoStep",
]
