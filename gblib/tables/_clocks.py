"""Settle what a clock reading means: 07:30 may be hours or minutes, and 07.10.00 a date."""

from __future__ import annotations

import re

import numpy as np
import pandas as pd

from gblib.tables._cells import tidy
from gblib.tables._dates import Date
from gblib.tables._reading import Reading, quoted

DATE_NAME = re.compile(r"(?i)(?<![a-z])date(?!d)|datum|fecha|time.?stamp|日期|дата|päivä|\bpvm\b")
TIME_WORD = re.compile(
    r"(?i)time(?!r|out)|zeit|tijd|\b(tid|ora|hora|heure|klo|kl|čas|czas|(?-i:t)|ts)\b|aika|время"
    r"|时间|時間|時刻|时刻|시간"
)
_HOURS = re.compile(r"(?i)h+[:._ ]?m(m|in)|\b(h|hrs?|hours?|std|clock|klo)\b|of day|uhr|heure")
_MINUTES = re.compile(r"(?i)\bm+(in)?[:._ ]?s(s|ec)?\b|\b(min|mins|minute[sn]?|s|sec|seconds?)\b")
_DIGITS = re.compile(r"([01]\d|2[0-4]|\d(?=\.))\.?([0-5]\d)([0-5]\d)?")
_ELAPSED = re.compile(r"(?i)elapsed|duration|dauer|run.?time|retention|residence|stopwatch|since")


def settle_clocks(
    label: str, dates: list[Date], rows: np.ndarray, example: str, dated: bool, reading: Reading
) -> list[Date]:
    """Give the form "clock" to the cells that are one. ``rows`` orders them as in the file."""
    where = f"{quoted(example)} in {quoted(label)}"
    label = label.replace("_", " ")
    dotted = [d.fields for d in dates if _may_be_clock(d)]
    if 2 * len(dotted) >= sum(d.form != "clock" for d in dates) > 0:
        if not _are_clocks(label, np.array(dotted), where, dated, reading):
            return dates
        return [
            Date("clock", (0, 0, 0), float(np.dot(d.fields, (3600, 60, 1))), "")
            if _may_be_clock(d)
            else d
            for d in dates
        ]
    short = np.array([date.form == "short" for date in dates])
    if not short.any() or 2 * sum(d.form in ("short", "clock") for d in dates) <= len(dates):
        return dates
    seconds = np.array([date.seconds for date in dates])
    scale = 60 if _in_minutes(label, seconds[rows], short[rows], where, dated, reading) else 1
    return [
        d._replace(form="clock", seconds=d.seconds / scale) if d.form == "short" else d
        for d in dates
    ]


def written_as_numbers(
    name: str, unit: str, raw: pd.Series, dated: bool, reading: Reading
) -> pd.Series | None:
    """Read 07.30, 0730 and 073000 as times of day, where the name and the zeros say so."""
    label = f"{name} {unit}".replace("_", " ")
    stated = re.search(r"(?i)hh\.?mm", label)
    if not stated and not (TIME_WORD.search(label) and len(label.split()) == 1):
        return None
    if not stated and not all(_DIGITS.fullmatch(tidy(c)) for c in raw.iloc[:50].dropna()):
        return None
    cells = [tidy(cell) for cell in raw.dropna()]
    if stated:  # A number that lost its zeros gets them back.
        size = 6 if re.search(r"(?i)mm\.?ss", label) else 4
        dotted = "." in stated[0]
        cells = [
            f"{float(c):05.2f}" if dotted and re.fullmatch(r"\d+(\.\d\d?)?", c) else c.zfill(size)
            for c in cells
        ]
    found = [match for cell in cells if (match := _DIGITS.fullmatch(cell))]
    if not cells or len(found) < len(cells):
        return None
    padded = len(set(map(len, cells))) == 1 and any(re.match(r"0\d", cell) for cell in cells)
    if not (stated or (padded and dated) or reading.clock == "hh:mm"):
        if not (padded or dated):
            return None
        reading.doubt(
            f"{quoted(name)} was kept as numbers. If {quoted(cells[0])} is a time of day, give "
            'clock="hh:mm".'
        )
        return None
    reading.note(f"Numbers such as {quoted(cells[0])} in {quoted(name)} were read as times of day.")
    seconds = np.array([match.groups("0") for match in found]).astype(int) @ (3600, 60, 1)
    times = pd.Series(pd.to_timedelta(seconds, unit="s"), raw.dropna().index)
    return times.reindex(raw.index).dt.as_unit("us")


def _may_be_clock(date: Date) -> bool:
    return date.form == "dotted" and not date.seconds and max(date.fields[1:]) < 60


def _are_clocks(label: str, fields: np.ndarray, where: str, dated: bool, reading: Reading) -> bool:
    first, middle, last = fields.T
    as_date = (np.minimum(first, middle) > 0) & (middle <= 12) & (first <= 31)
    month_first = (first > 0) & (first <= 12) & (middle > 0) & (middle <= 31) & (last > 0)
    named_date = DATE_NAME.search(label) and not _HOURS.search(label)
    if max(as_date.mean(), month_first.mean()) < (0.5 if named_date else 0.9):
        if not (TIME_WORD.search(label) or _HOURS.search(label) or _ELAPSED.search(label)):
            reading.doubt(f'{where} was read as a time. If it is a label, give text="{label}".')
        return True
    if named_date or (first.max() > 24 and not _ELAPSED.search(label)):
        return False
    timed = TIME_WORD.search(label)
    if _HOURS.search(label) or (timed and (dated or reading.clock)):
        return True
    # A year seldom changes, and is seldom 00.
    if not reading.date_order and (not last.any() or (timed and len(set(last)) > 2)):
        if reading.clock:
            return True
        reading.fail(f'{where} may be a time or a date. Give clock="hh:mm" or date_order="dmy".')
    if timed and not reading.date_order:
        reading.doubt(f'{where} was read as a date. If it is a time, give clock="hh:mm".')
    return False


def _in_minutes(
    label: str, seconds: np.ndarray, short: np.ndarray, where: str, dated: bool, reading: Reading
) -> bool:
    """``seconds`` is the column with its ``short`` cells, such as 07:30, read as hours."""
    hours, minutes = bool(_HOURS.search(label)), bool(_MINUTES.search(label))
    if reading.clock and not re.search(r"(?i)hh:mm|mm:ss", label):
        return reading.clock == "mm:ss"
    if not short.all():  # 59:30 before 1:00:00, or 07:30 before 07:30:15
        other = np.where(short, seconds / 60, seconds)
        paths = [abs(np.diff(times)).sum() for times in (seconds, other)]
        if max(paths) > 2 * min(paths):
            return bool(paths[1] < paths[0])
    if hours or minutes:
        return not hours
    top, steps = seconds.max() / 3600, np.diff(seconds) / 3600
    if not seconds.any():
        return False
    if top <= 24 and not _ELAPSED.search(label):
        if dated or (steps < -18).any():
            return False
        if seconds[0] >= 3 * 3600 or top >= 23:  # A stopwatch would start near zero.
            reading.doubt(f'{where} was read as a time of day. If wrong, give clock="mm:ss".')
            return False
    if 55 <= top < 60 and (steps < -50).any():
        reading.doubt(f"{where} was read as minutes and seconds, since it starts again at 60.")
        return True
    reading.fail(
        f'{where} may be hours and minutes, or minutes and seconds. Give clock="hh:mm" or '
        'clock="mm:ss"; if it is no time, name its column in the option text.'
    )
