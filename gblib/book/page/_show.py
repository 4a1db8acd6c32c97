"""One output for the reader, with a note in its metadata for the check and the site."""

from __future__ import annotations

import math
import numbers
import re
from typing import Any

from IPython.core.getipython import get_ipython
from IPython.display import display

from gblib._errors import positive
from gblib.book.outputs import KEY, Fact


def allow_drift(band: float, reason: str, *, absolute: float = 0.0) -> None:
    """Widen the drift band of all that this cell shows, for a result sensitive to round-off.

    ``band`` is a share of each value, and ``absolute`` a distance, for values near zero.
    ``reason`` says why the result may differ on another processor.
    """
    if not isinstance(reason, str) or not reason.strip():
        raise ValueError("A wider band needs its reason. Say what is sensitive to round-off.")
    band = positive("band", band, or_zero=True)
    _show({"kind": "band", "band": band, "absolute": positive("absolute", absolute, or_zero=True)})


def text_of(value: Any, spec: str, digits: int) -> str:
    """Write a value as the book does: with a true minus sign, and no minus before a zero."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, numbers.Real):
        return str(value)
    if not spec and isinstance(value, float):
        spec = ",.0f" if 10**digits <= abs(value) < 1e7 else f".{digits}g"
    text = re.sub(r"e\+?(-?)0*(\d)", r"e\1\2", format(value, spec))
    return re.sub(r"^-(?=0\.?0*%?$)", "", text).replace("-", "−")


def fact_of(value: Any, text: str) -> Fact:
    """A number goes to the check unrounded too, so that a last digit may turn by round-off."""
    if getattr(value, "shape", None) == ():
        value = value.item()
    is_number = isinstance(value, numbers.Real) and not isinstance(value, bool)
    return [float(value), text] if is_number and math.isfinite(value) else text


def _show(
    note: dict[str, Any], text: str = "", markup: str = "", png: str = "", markdown: str = ""
) -> None:
    if get_ipython() is None:
        if text:
            print(text)
        return
    rich = {"text/html": markup, "image/png": png, "text/markdown": markdown}
    data = {"text/plain": text} | {kind: content for kind, content in rich.items() if content}
    size = {"image/png": {"width": 660}} if png else {}
    display(data, metadata={KEY: note, **size}, raw=True)
