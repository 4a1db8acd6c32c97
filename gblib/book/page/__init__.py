"""What a notebook calls to record its results and to show them.

Everything here works alike in JupyterLab, under papermill and in the book's build. Whatever these
functions show is also recorded, so that the check notices when it changes.
"""

from gblib.book.page._chapter import begin, stop
from gblib.book.page._claims import compare, erratum, record, reported
from gblib.book.page._figures import explore, figure
from gblib.book.page._show import _show as _show
from gblib.book.page._show import allow_drift
from gblib.book.page._tables import table
from gblib.book.page._words import glue, say

__all__ = [
    "allow_drift",
    "begin",
    "compare",
    "erratum",
    "explore",
    "figure",
    "glue",
    "record",
    "reported",
    "say",
    "stop",
    "table",
]
