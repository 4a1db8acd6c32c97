"""Which readings a historian's quality column calls good."""

from __future__ import annotations

import re
from collections import Counter

import numpy as np

from gblib.tables._cells import is_missing_word
from gblib.tables._columns import Column
from gblib.tables._reading import Reading, counted, quoted, some

QUALITY_NAME = re.compile(
    r"(?i)qualit|^(q|qual|qc|flags?|(is ?)?(good|valid|bad)|questionable)$|status"
    r"|质量码|状态|качеств"
)
_GOOD = re.compile(r"(good|ok(ay)?|gut|valid|normal|bonne?|buen[ao]|g)\b.*|good.*|好|良好|正常|")
_BAD = re.compile(
    r"(bad|uncertain|unknown|questionable|doubtful|suspect|invalid|error|fail|fault|stale|schlecht"
    r"|not? ?(good|ok|valid)|unsicher|ungültig|mauvais).*|[bu?]|坏|异常|故障"
)


def bad_rows(column: Column, reading: Reading) -> np.ndarray:
    """An empty cell counts as good. A code that no known convention explains stops the reading."""
    labels = column.labels()
    words = [str(word).casefold() for word in labels.cat.categories]
    if reading.good:
        good = {"", *(str(word).casefold() for word in reading.good)}
    elif (known := _good_ones(column.name, set(words) - {""})) is not None:
        good = {"", *known}
    else:
        usual = next(filter(None, labels.value_counts().index))
        reading.fail(
            f"{quoted(column.name)} holds {some(map(quoted, labels.cat.categories))}, and it is "
            f'not clear which mean a good reading. List those, such as good="{usual}".'
        )
    bad = np.array([word not in good for word in words])[labels.cat.codes]
    if set(words) == {"0"} and not reading.good:
        reading.doubt(
            f"{quoted(column.name)} is 0 throughout, which was taken as good. If it means bad, as "
            'in OPC Classic, give good="192".'
        )
    if bad.any():
        shown = (f"{quoted(word)} ({n:,})" for word, n in Counter(labels[bad]).most_common())
        reading.doubt(
            f"Made {counted(bad.sum(), 'reading')} missing for bad quality in "
            f"{quoted(column.name)}: {some(shown)}. To keep some, list all codes to keep, such as "
            f'good="{";".join([*filter(None, labels[~bad].unique()), labels[bad].iloc[0]])}".'
        )
    return bad


def is_quality(column: Column) -> bool:
    """Whether a column is named like a quality, and does not hold measurements."""
    if not QUALITY_NAME.search(column.name):
        return False
    labels = column.labels().cat.categories
    return len(labels) < 50 and not any(re.fullmatch(r"-?\d*[.,]\d*[1-9]\d*", x) for x in labels)


def is_known(column: Column) -> bool:
    """Whether a known convention explains every code."""
    words = {word.casefold() for word in column.labels().cat.categories}
    return _good_ones(column.name, words - {""}) is not None


def _good_ones(name: str, words: set[str]) -> set[str] | None:
    if words <= {"true", "false"} or words <= {"0", "1"}:
        if re.search(r"(?i)bad|question|invalid|error|flag", name):
            return {"false", "0"}
        if re.search(r"(?i)good|valid", name) or words <= {"true", "false"}:
            return {"true", "1"}
    if all(re.fullmatch(r"-?\d+(\.0+)?|0x[\da-f]+", word) for word in words):
        codes = {w: int(w, 16) if "x" in w else int(float(w)) for w in words}
        values = set(codes.values())
        if any(192 <= value < 224 for value in values) and max(values) < 256:  # OPC Classic
            return {word for word, code in codes.items() if 192 <= code < 224}
        if values == {0, 100}:  # percent good
            return {word for word, code in codes.items() if code}
        if 0 in values and all(v <= 0 or v >= 2**30 for v in values):  # OPC UA, and PI
            return {word for word, code in codes.items() if not code}
        return words if values in ({1}, {3}, {100}) else None
    good = set(filter(_GOOD.fullmatch, words))
    return good if all(_BAD.fullmatch(w) or is_missing_word(w) for w in words - good) else None
