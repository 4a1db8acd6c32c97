"""The models that compete on a record in time: the papers' methods, and their plain rivals.

Each predicts the targets of one unbroken, evenly sampled run, and is saved as plain numbers.
"""

from gblib.your_data.models import lagged, linear, papers, simple
from gblib.your_data.models.base import Predictor, restore

__all__ = ["Predictor", "lagged", "linear", "papers", "restore", "simple"]
