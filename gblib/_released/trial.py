"""``gblib.book.trial`` of release 0.1.0, which users' copies of ``your_data`` notebooks import."""

from gblib._released import free_runs
from gblib.your_data.inputs import balances, batches, series, surveys
from gblib.your_data.inputs import trial as files
from gblib.your_data.inputs.series import find_time, make_series
from gblib.your_data.inputs.trial import Trial
from gblib.your_data.showing import charts
from gblib.your_data.showing.charts import label, parity, traces
from gblib.your_data.showing.scores import conclude, scores, verdict

__path__: list[str] = []  # It was a package, so Python must look for modules below it.
__all__ = [
    "Trial",
    "balances",
    "batches",
    "charts",
    "conclude",
    "files",
    "find_time",
    "free_runs",
    "label",
    "make_series",
    "parity",
    "scores",
    "series",
    "surveys",
    "traces",
    "verdict",
]
