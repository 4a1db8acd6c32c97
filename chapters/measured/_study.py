"""What the pages share: getting a benchmark, and keeping count of the looks at a test."""

import numpy as np
import pandas as pd

from gblib import datasets
from gblib.book.page import stop


def load(name: str) -> dict[str, pd.DataFrame]:
    """Return a benchmark's parts, or end the notebook by saying how to get them."""
    try:
        return datasets.benchmark(name)
    except FileNotFoundError as error:
        reason = f"{error} Then run this page again."
    stop(reason)


def rms(errors: object) -> float:
    return float(np.sqrt(np.mean(np.square(np.asarray(errors)))))


class Test:
    """A held-out record that counts how often it is scored.

    A model gets `blind`, in which only the first ``warmup`` readings are left.
    """

    def __init__(self, record: pd.DataFrame, output: str, warmup: int) -> None:
        self.readings, self.warmup, self.count = record[output], warmup, 0
        early = np.arange(len(record)) < warmup
        self.blind = record.assign(**{output: self.readings.where(early)})

    def errors(self, predicted: object) -> pd.Series:
        self.count += 1
        return (self.readings - np.asarray(predicted)).iloc[self.warmup :]
