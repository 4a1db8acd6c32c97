"""Tables with a column of times for each tag, as trend exports have."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from gblib.tables._clocks import DATE_NAME, TIME_WORD
from gblib.tables._reading import Reading, counted, quoted, some
from gblib.tables._timeline import BATCH_NAME, is_days

_TIMES = re.compile(r"(?i)date.?time|time.?stamp|zeitstempel|time|date|datum|zeit|时间|\bts?\b")
_EVENT = re.compile(r"(?i)start|begin|\bend|stop|finish|sampled|received|reported|due\b|ende\b")


@dataclass
class Pair:
    times: list[str]  # one column, or a date and a clock
    values: list[str]

    def when(self, frame: pd.DataFrame) -> pd.Series:
        first = frame[self.times[0]]
        return (first + frame[self.times[1]]).rename(first.name) if self.times[1:] else first


def find_pairs(frame: pd.DataFrame, reading: Reading) -> list[Pair]:
    """Return the groups of columns, or none if all columns share one time."""
    if reading.layout not in (None, "paired"):
        return []
    names, pairs = list(frame), []
    kinds = {name: dtype.kind for name, dtype in frame.dtypes.items()}
    timed = [name for name in names if kinds[name] in "mM"]
    numeric = len(timed) < 2
    if numeric:
        timed = [n for n in names if kinds[n] in "iuf" and _named_time(n) and _ordered(frame[n])]
    if len(timed) > 1:
        trailing = names[-1] in timed and names[0] not in timed and not numeric
        pairs = _groups(frame, names, timed, trailing)
    if len(pairs) < 2 or len({pair.when(frame).dtype.kind in "mM" for pair in pairs}) > 1:
        if reading.layout:
            reading.fail("no two columns of times, each with its values, were found. Omit layout.")
        return []
    times = [pair.when(frame) for pair in pairs]
    if reading.layout:
        return pairs
    if all(own.equals(times[0]) for own in times):
        return []
    firsts = [pair.times[0] for pair in pairs]
    loose = [name for name in names if all(name not in p.times + p.values for p in pairs)]
    even = len({len(pair.values) for pair in pairs}) == 1
    alike = len({_stem(name, numbered=False) for name in firsts}) == 1
    owned = all(_owns(pair) for pair in pairs)
    ragged = len({own.count() for own in times}) > 1 and all(
        (frame[pair.values].notna().any(axis=1) <= own.notna()).all() and _ends_early(own)
        for pair, own in zip(pairs, times, strict=True)
    )
    ordered = all(map(_ordered, times))
    events = any(map(_EVENT.search, firsts)) or any(map(BATCH_NAME.match, names))
    labelled = any(kinds[name] == "O" for name in loose)
    if alike or (ordered and not events and not labelled and (owned or (ragged and not numeric))):
        return pairs
    question = f"{some(map(quoted, firsts))} may each be the times of the columns beside it"
    if ordered and even and not (events or labelled or numeric):
        reading.fail(f'{question}. Give layout="paired" if so, or else layout="wide".')
    if ordered and not numeric:
        reading.doubt(f'{question}. The rows were kept; to align them, give layout="paired".')
    return []


def pair_parts(
    frame: pd.DataFrame, pairs: Sequence[Pair], reading: Reading
) -> tuple[list[pd.DataFrame], str]:
    """Return each group as a table, and the name that their times share."""
    if len({str(pair.when(frame).dtype).replace("int", "float") for pair in pairs}) > 1:
        reading.fail(
            "its columns of times are of different kinds, or only some have a zone. Give the zone "
            'of the others, such as timezone="Europe/Berlin", or layout="wide".'
        )
    if len({_unit(pair.times[0], reading) for pair in pairs} - {""}) > 1 and (
        frame[pairs[0].times[0]].dtype.kind in "iuf"
    ):
        reading.fail('its times have different units. Convert them, or give layout="wide".')
    values = [name for pair in pairs for name in pair.values]
    time = pairs[0].times[0] if "Time" in values or not _stem(pairs[0].times[0]) else "Time"
    time = "Time" if time.startswith("column ") else time
    parts = [frame[pair.values].assign(**{time: pair.when(frame)}) for pair in pairs]
    reading.note(
        f"There are {counted(len(pairs), 'column')} of times. Each value was placed at its own "
        f"time, in {quoted(time)}, and the rows were sorted by it."
    )
    if loose := [n for n in frame if all(n not in p.times + p.values for p in pairs)]:
        reading.doubt(f"Left out {some(map(quoted, loose))}, with no times of their own.")
    return parts, time


def _groups(frame: pd.DataFrame, names: list[str], timed: list[str], trailing: bool) -> list[Pair]:
    runs = [list(run) for _, run in itertools.groupby(names, lambda name: name in timed)]
    runs = runs[::-1] if trailing else runs
    runs = runs if runs[0][0] in timed else runs[1:]
    pairs = []
    for times, values in zip(runs[::2], runs[1::2], strict=False):
        kinds = "".join(frame[name].dtype.kind for name in times)
        split = kinds == "Mm" and is_days(frame[times[0]])
        pairs.append(Pair(times if split else times[-1:], values))
    return pairs[::-1] if trailing else pairs


def _named_time(name: str) -> bool:
    plain = re.sub(r"[_\d]", " ", name)
    return bool(TIME_WORD.search(plain) or DATE_NAME.search(plain))


def _ordered(times: pd.Series) -> bool:
    """Whether times run one way, but for a change of the clocks."""
    steps = times.dropna().diff().dropna()
    zero = steps.iloc[:1].sum() * 0
    wrong = min((steps <= zero).sum(), (steps >= zero).sum())
    return bool(wrong <= len(steps) / 20 + (times.dtype.kind == "M" and len(steps) > 4))


def _ends_early(times: pd.Series) -> bool:
    return bool(times.iloc[: times.count()].notna().all())


def _stem(name: str, numbered: bool = True) -> str:
    """What a name holds beside its word for time: "flow" in "Flow Time"."""
    name = _TIMES.sub("", re.sub(r"[\[(].*[\])]|^column \d+$", "", name).replace("_", " "))
    return re.sub(r"\W" if numbered else r"[\W\d]", "", name).casefold()


def _owns(pair: Pair) -> bool:
    stem = _stem(pair.times[0])
    return not stem or stem in re.sub(r"[\W_]", "", pair.values[0]).casefold()


def _unit(name: str, reading: Reading) -> str:
    return reading.units.get(name) or "".join(re.findall(r"[\[(]([^\d\])]+)[\])]", name))
