"""Tables with one row for each tag and time."""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from gblib.tables._clocks import DATE_NAME, TIME_WORD
from gblib.tables._columns import Column
from gblib.tables._layout import TIME_NAME
from gblib.tables._lookup import find_column
from gblib.tables._quality import is_quality
from gblib.tables._reading import Reading, counted, quoted, some
from gblib.tables._timeline import align, batch_columns, with_one_time

_END = r"[ _.]?(name|id|index|no\.?|path|code|key|nr\.?)?$"
_TAG = re.compile(
    rf"(?i)^[;#_]?((pi|opc)[ _]?)?(tag|(data[ _]?)?point|signal|var(iable)?|messstelle"
    rf"|位号|测点|点名|тег){_END}"
)
_LABEL = re.compile(
    r"(?i)^_?(name|id|sensor|param(eter)?|channel|item|metric|measure(ment)?|analy(te|sis)|test"
    r"|component|property|attribute|field|node|series|quantity|instrument|pen|kanal|messgröße"
    r"|bezeichnung|description|address|topic|key"
    rf"|参数|名称|变量|параметр){_END}"
)
VALUE_NAME = re.compile(
    r"(?i)^(_|\w+[ _]|tag|var|num|float|real|v)?(val(ue|eur|or|ore)?|reading|result|(mess|ist)?wert"
    r"|pv|数?值|値|значение)y?\s*([\[(].*)?$"
)
_UNIT = re.compile(r"(?i)^((eng\w*[ ._]*)?units?|uom|eu|einheit|单位)$")
_MILLISECONDS = re.compile(r"(?i)^(millitm|ms|msec|milliseconds?)$")
_ANYTHING = re.compile(r"(?i)_?(name|id|item|test|key|component|description|address|名称)\b")
_NUMBERED = re.compile(r"(?i)tag|channel|kanal|sensor|(id|index|no|nr|code|key)\.?$")
_INSTRUMENT = re.compile(r".*[A-Za-z]{2}[-_. ]?\d{3}.*|.*\.[Pp][Vv]")  # FIC-101, or x.PV


@dataclass
class Long:
    tag: Column
    value: Column
    qualities: list[Column]
    times: list[Column]


def is_time(column: Column) -> bool:
    name = column.name.replace("_", " ")
    named = re.match(r"T\b", name) is None and TIME_NAME.match(name)
    named = named or TIME_WORD.search(name) or DATE_NAME.search(name)
    return column.kind == "date" or (column.kind == "number" and bool(named))


def named_column(columns: Sequence[Column], name: str | None) -> list[Column]:
    found = find_column([column.name for column in columns], name) if name else None
    return [column for column in columns if column.name == found]


def find_long(columns: Sequence[Column], reading: Reading) -> Long | None:
    """Names decide, or else labels that share their times. A table of batches stays as it is."""
    if reading.layout in ("wide", "paired"):
        return None
    tags, values = (named_column(columns, n) for n in (reading.tag_column, reading.value_column))
    forced = reading.layout == "long" or bool(tags or values)
    times = [c for c in columns if c.kind == "date"] or list(filter(is_time, columns))[:1]
    if not times:
        if forced:
            reading.fail("no column of times was found to line the tags up by. Name it Time.")
        return None
    batches = batch_columns([column.name for column in columns], reading)
    rest = [c for c in columns if c not in (*times, *tags, *values) and c.name not in batches]
    qualities = named_column(columns, reading.quality_column) or list(filter(is_quality, rest))
    rest = [c for c in rest if c not in qualities]
    rest = [c for c in rest if not _UNIT.match(c.name) and not _MILLISECONDS.match(c.name)]
    texts = [c for c in rest if c.kind == "text" and not VALUE_NAME.match(c.name)]
    sure = tags or [c for c in rest if _TAG.match(c.name)]
    labels = [c for c in rest if _LABEL.match(c.name) and (c.kind == "text" or len(rest) == 2)]
    tags = sorted(sure or labels or texts, key=lambda column: column.kind != "text")
    numbers = [c for c in rest if c.kind == "number" and c not in tags and c.raw.count()]
    called = values or [c for c in rest if VALUE_NAME.match(c.name) and c.raw.count()]
    numbered = tags and tags[0].kind == "number" and not forced
    if numbered and not (called and len(numbers) == 1 and _NUMBERED.search(tags[0].name)):
        return None  # It is a measurement, such as a column named Signal.
    if not tags and forced:
        reading.fail('no column of tags was found. Name it, such as tag_column="Tag".')
    if not tags:
        return None
    if not called and len(numbers) == 2 and numbers[1].name.startswith("column "):
        codes = set(numbers[1].labels().cat.categories)  # With no names, 192 shows a quality.
        qualities += [numbers.pop()] if "192" in codes and len(codes) < 20 else []
    for column in texts if not qualities else ():
        words = {word.casefold() for word in column.labels().cat.categories}
        qualities += [column] if "good" in words and column.name.startswith("column ") else []
    values = [c for c in called if c.name.casefold() == "value"] or called or numbers
    tags = [tag for tag in tags if tag not in qualities] or tags
    tag = next((c for c in tags if len(tags) > 1 and _shares_times(c, times)), tags[0])
    named = 2 if sure else 1 if labels else 0
    if not forced and not (values and _are_tags(tag, named, called, numbers, times, reading)):
        return None
    if len(values) != 1:
        example = values[0].name if values else "Value"
        reading.fail(
            f"{quoted(tag.name)} seems to name a signal in each row, and no one column holds the "
            f'values. Give value_column="{example}", or layout="wide" to keep the rows as they are.'
        )
    opc = [column for column in qualities if "opc" in column.name.casefold()]
    return Long(tag, values[0], (opc or qualities)[: 1 if opc else None], times)


def _are_tags(
    tag: Column,
    named: int,
    called: Sequence[Column],
    numbers: Sequence[Column],
    times: Sequence[Column],
    reading: Reading,
) -> bool:
    """``named`` is 2 for a name such as Tag, 1 for Sensor; ``called`` are named such as Value."""
    labels = tag.labels()
    names = [name for name in labels.cat.categories if name]
    if len(names) < 2:  # Nothing is mixed, but other files may hold other tags.
        return bool(names and called and named and reading.among_others)
    repeats, single = len(names) < len(labels), len(numbers) == 1
    if named == 2 and (called or (repeats and single)):
        return True
    shared = (repeats or named == 2) and _shares_times(tag, times)
    dated = times[0].kind == "date"
    coded = repeats and single and all(map(_INSTRUMENT.fullmatch, names))
    apart = repeats and single and _lie_apart(labels, numbers[0])
    in_turn = (np.diff(labels.cat.codes) != 0).mean() > 0.5
    if named == 2:
        certain = shared and "tag" in tag.name.casefold()
    elif called:
        own = repeats and (apart or not _ANYTHING.match(tag.name))
        certain = (named > 0 and (shared or own)) or coded
        certain = certain or (single and (shared or (apart and in_turn)))
    elif tag.name.startswith("column "):
        certain = dated and single and (shared or coded or (apart and in_turn))
    else:
        certain = dated and single and shared and (named > 0 or coded)
    if certain and not named:
        reading.doubt(f'{quoted(tag.name)} was taken to name signals. If not, give layout="wide".')
    if (
        not certain
        and repeats
        and ((shared and (dated or named)) or (called and single) or coded or apart)
    ):
        reading.doubt(
            f"The rows were kept as they are. If {quoted(tag.name)} tells different signals "
            f'apart, give tag_column="{tag.name}" for a column for each.'
        )
    return bool(certain)


def _lie_apart(labels: pd.Series, value: Column) -> bool:
    """Whether the values differ far more between the labels than within them."""
    values = pd.Series(value.plain if value.ready is None else value.ready, labels.index)
    groups = values.astype(float).groupby(labels, observed=True)
    return bool(groups.median().std() > 10 * groups.std().median())


def _shares_times(tag: Column, times: Sequence[Column]) -> bool:
    """Whether times repeat, and the labels are what tells those rows apart."""
    codes = pd.DataFrame({k: pd.factorize(c.raw.iloc[: 10**6])[0] for k, c in enumerate(times)})
    alone = codes.duplicated().sum()
    codes["tag"] = pd.factorize(tag.raw.iloc[: 10**6])[0]
    return bool(alone > 0.1 * len(codes) and codes.duplicated().sum() <= alone / 2)


def split_tags(long: Long, reading: Reading) -> list[Column]:
    """A column for each tag, since one may hold numbers and the next words."""
    labels = long.tag.labels()
    names = list(labels.unique())
    reading.limit_cells(max(time.raw.nunique() for time in long.times), len(names))
    if absent := int((long.value.raw.notna() & (labels == "")).sum()):
        reading.doubt(f"Left out {counted(absent, 'row')} with a value and no tag.")
    codes = pd.factorize(labels)[0]
    raw = long.value.raw.iloc[np.argsort(codes, kind="stable")]
    spans = itertools.pairwise([0, *np.bincount(codes).cumsum()])
    columns = [
        Column(name, raw.iloc[start:end], False, reading)
        for name, (start, end) in zip(names, spans, strict=True)
        if name
    ]
    for column in columns:
        column.unit = long.value.unit
    return columns


def pivot(
    frame: pd.DataFrame, tags: dict[str, pd.Series], long: Long, reading: Reading
) -> pd.DataFrame:
    """``tags`` holds each tag's values; ``frame``, the columns other than tag, value, quality."""
    frame, time = with_one_time(frame, reading)
    time = time or next(name for name in frame if frame[name].dtype.kind in "iuf")
    for name in filter(_MILLISECONDS.match, list(frame)) if frame[time].dtype.kind == "M" else ():
        frame[time] += pd.to_timedelta(frame.pop(name).fillna(0), unit="ms").dt.as_unit("us")
    others = [name for name in frame if name != time]
    keys = [*batch_columns(others, reading), time]
    others = [name for name in others if name not in keys]
    labels, parts, splits = long.tag.labels(), [], []
    twice = frame[keys].assign(**{"\0": labels}).duplicated().sum()
    for name in others if twice > len(frame) / 10 else ():  # The same tag at two sites, say.
        told = frame[[*keys, name]].assign(**{"\0": labels}).duplicated().sum() <= twice / 10
        if told and frame[name].dtype.kind == "O" and frame[name].nunique() <= twice:
            splits = [name]
            break
    unit = next(filter(_UNIT.match, others), None)
    for tag, values in tags.items():
        rows = frame.loc[values.index]
        groups = rows.groupby(splits[0], sort=False, dropna=False) if splits else [("", rows)]
        for site, own in groups:
            name = f"{site} {tag}".strip()
            name += " (2)" * (name in frame)
            parts.append(own[keys].assign(**{name: values}))
            if len(units := own[unit].dropna().unique() if unit else []) > 1:
                reading.fail(
                    f"{quoted(name)} mixes the units {some(map(str, units))}. Convert them."
                )
            reading.units |= {name: str(units[0])} if len(units) else {}
    others = [name for name in others if name not in (unit, *splits)]
    # What is the same for all tags at a time, such as the grade, is a signal too.
    common = [n for n in others if len(tags) > 1 and _is_common(frame, keys, n, labels)]
    table = align(parts, keys, reading)
    if common:
        table = table.merge(frame.groupby(keys)[common].first().reset_index(), "left", keys)
    reading.note(
        f"Each row holds one reading. Each of the {counted(len(parts), 'tag')} in "
        f"{quoted(long.tag.name)} became a column of the values in {quoted(long.value.name)}, and "
        "the rows were sorted by time."
    )
    if unused := [quoted(name) for name in others if name not in common]:
        reading.doubt(f'Left out {some(unused)}. To see the rows as they are, give layout="wide".')
    return table


def _is_common(frame: pd.DataFrame, keys: list[str], name: str, tags: pd.Series) -> bool:
    by_time = frame.groupby(keys)[name].nunique().max() == 1
    by_tag = frame[name].groupby(tags, observed=True).nunique().max() <= 1
    return bool(by_time and not by_tag and frame.duplicated(keys).any())
