"""Time zones, and the hour that repeats when clocks go back."""

from __future__ import annotations

import datetime
import functools
import re
import zoneinfo

import numpy as np
import pandas as pd

from gblib.tables._reading import Reading, counted, quoted, some

# Hours ahead of UTC. CST, IST, AST and others each name several zones, and so are absent.
_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
_HOURS |= {"mez": 1, "mesz": 2, "eet": 2, "eest": 3, "msk": 3, "sast": 2, "jst": 9, "kst": 9}
_HOURS |= {"sgt": 8, "hkt": 8, "awst": 8, "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13}
_HOURS |= {"est": -5, "edt": -4, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_HOURS |= {"akst": -9, "akdt": -8, "hst": -10, "adt": -3}
_WINTER_OF = {"cdt": "cst", "adt": "ast"}
NAMES = {*_HOURS, *_WINTER_OF.values(), "ist"}
# One zone for each rule by which clocks go back.
_RULES = (
    *("America/Chicago", "Europe/Berlin", "Europe/London", "Europe/Helsinki", "Australia/Sydney"),
    *("Pacific/Auckland", "America/Santiago", "America/Sao_Paulo", "America/Mexico_City"),
    *("America/Havana", "Asia/Jerusalem", "Africa/Cairo", "Asia/Tehran", "Asia/Beirut"),
)
_HOUR = 3600 * 10**6


@functools.cache
def find_zone(name: str) -> datetime.tzinfo | None:
    """The zone meant by ``Europe/Berlin``, in any case, or by an offset such as ``+08:00``."""
    if match := re.fullmatch(r"(?i)(?:utc|gmt)? ?([-+])([01]?\d):?([0-5]\d)?", name):
        ahead = datetime.timedelta(hours=int(match[2]), minutes=int(match[3] or 0))
        return datetime.timezone(-ahead if match[1] == "-" else ahead)
    if name.lower() in ("utc", "gmt", "z"):
        return datetime.UTC
    if "/" not in name:
        return None
    keys = [key for key in zoneinfo.available_timezones() if key.lower() == name.lower()]
    return zoneinfo.ZoneInfo(keys[0]) if keys else None


def to_utc(
    times: pd.Series, zones: pd.Series | None, reading: Reading, tags: pd.Series | None = None
) -> pd.Series:
    """Apply the ``zones`` written in the file, or else the option. With neither, change nothing."""
    name, given = quoted(times.name), reading.timezone and find_zone(reading.timezone)
    if times.dt.tz or not times.count() or (zones is None and not given):
        return times
    if zones is None:
        one = times if tags is None else times[tags == tags.iloc[0]]
        changes = isinstance(given, zoneinfo.ZoneInfo)
        if changes and repeated_hour(one) and not _twice(pd.DatetimeIndex(one), given).any():
            reading.fail(f"no clocks went back in {reading.timezone} then. {repeated_hour(one)}")
        reading.note(f"The times in {name} were taken as {reading.timezone}, and changed to UTC.")
        return _localise(times, given, reading, tags)
    written = set(zones[times.notna()].dropna())
    ahead = {word: 3600.0 * hours for word, hours in _HOURS.items()}
    ahead |= {_WINTER_OF[word]: ahead[word] - 3600 for word in written & _WINTER_OF.keys()}
    own: dict[str, float] = {}
    for year in (times.min().year, times.max().year) if given else ():
        for day in (datetime.datetime(year, month, 15, tzinfo=given) for month in (1, 7)):
            own[str(day.tzname()).lower()] = (day.utcoffset() or pd.Timedelta(0)).total_seconds()
    ahead |= own
    result = pd.Series(pd.NaT, times.index, "datetime64[us, UTC]", times.name)
    unknown = [word for word in written if word and word not in ahead and not find_zone(word)]
    for word in sorted(written):
        zone = find_zone(word)
        if word in ahead:
            zone = datetime.timezone(datetime.timedelta(seconds=ahead[word]))
        elif not word and not given:
            reading.fail(
                f"some times in {name} have a UTC offset and others have none, so they cannot be "
                'put in order. Give the zone of the others, such as timezone="Europe/Berlin".'
            )
        elif word in unknown and (not given or any(map(str.isalpha, own)) or len(unknown) > 1):
            reading.fail(
                f"{name} names the zone {some(sorted(map(str.upper, unknown)))}, which does not "
                f"tell how far from UTC it is{f' in {reading.timezone}' if given else ''}. Give "
                'the place or the offset, such as timezone="America/Chicago" or timezone="+08:00".'
            )
        rows = zones == word
        result[rows] = _localise(times[rows], zone or given, reading, tags)
    if named := sorted(word.upper() for word in written if word[:1].isalpha() and word != "z"):
        reading.note(f"The times in {name} were changed from {some(named)} to UTC.")
    return result


def repeated_hour(times: pd.Series) -> str:
    """Say where times with no zone pass twice through an hour in which some clocks went back."""
    if times.dtype.kind != "M" or times.dt.tz:
        return ""
    ticks = times.dropna().dt.as_unit("us").to_numpy()
    steps = np.diff(ticks.view("int64"))
    if (steps > 0).all():
        return ""
    if (steps < 0).sum() > (steps > 0).sum():
        ticks, steps = ticks[::-1], -steps[::-1]
    stamps = pd.DatetimeIndex(ticks)
    again = stamps.duplicated() | np.r_[False, (steps < 0) & (steps >= -_HOUR)]
    night = stamps[again & ((stamps.hour < 4) | (stamps.hour == 23))].unique()
    found = {rule: night[_twice(night, rule)] for rule in _RULES if len(night)}
    # A logger may follow any rule: on an autumn night, its times step back by just an hour.
    usual = np.median(steps)
    jumps = stamps[1:][(steps < 0) & (abs(steps + _HOUR - usual) <= usual / 2)]
    if (steps < 0).sum() <= 1 + len(steps) / 1000:  # In shuffled rows, such steps are chance.
        found[""] = jumps[jumps.hour.isin((1, 2, 3)) & jumps.month.isin((3, 4, 9, 10, 11))]
    for rule, suspects in found.items():
        for start in suspects.floor("h").unique():
            inside = stamps.floor("h") == start
            near = (abs(stamps - start) < pd.Timedelta(hours=12)) & ~inside
            # Where readings come in pairs all day, a pair in this hour is no sign.
            rows = [len(part) / max(part.nunique(), 1) for part in (stamps[inside], stamps[near])]
            back = (steps[inside[1:]] < 0).any() and not (steps[near[1:]] < 0).any()
            if back or rows[1] == 1 or rows[0] >= 1.5 * rows[1]:
                return (
                    f"The hour from {start:%Y-%m-%d %H:%M} comes twice in {quoted(times.name)}, as "
                    "when clocks go back. To keep the two apart, give the place, such as "
                    f'timezone="{rule or _RULES[0]}"; or timezone="UTC" if they never do.'
                )
    return ""


def _twice(stamps: pd.DatetimeIndex, zone: object) -> np.ndarray:
    return stamps.tz_localize(zone, ambiguous="NaT", nonexistent="shift_forward").isna() & (
        stamps.notna()
    )


def _localise(
    times: pd.Series, zone: object, reading: Reading, tags: pd.Series | None
) -> pd.Series:
    """The order of the rows tells the two passes through an hour apart."""
    stamps = pd.DatetimeIndex(times)
    summer, places = np.ones(len(times), bool), np.flatnonzero(_twice(stamps, zone))
    steps = np.diff(stamps.dropna().asi8)
    places = places[::-1] if (steps < 0).sum() > (steps > 0).sum() else places
    for _, hour in pd.Series(places).groupby(stamps[places].date):
        parts = [hour.to_numpy()]
        one_pass = (np.diff(stamps.asi8[hour]) < 0).sum() == 1 and np.ptp(hour) < len(hour)
        if tags is not None and not one_pass:
            owners = tags[times.index].to_numpy()[hour]
            parts = [part.to_numpy() for _, part in hour.groupby(owners)]
        for rows in parts:
            ticks = stamps[rows]
            back = np.flatnonzero(np.diff(ticks.asi8) < 0)
            if len(back) == 1:
                summer[rows[back[0] + 1 :]] = False
                continue
            earlier, total = (
                hour.iloc[: len(rows)].groupby(ticks).transform(how).to_numpy()
                for how in ("cumcount", "size")
            )
            summer[rows] = earlier < total / 2
            if total.max() == 1 and stamps.min() == ticks.min() < ticks.max() < stamps.max():
                summer[rows] = False  # The record starts in this hour, and leaves it at once.
                continue
            if ticks.nunique() > 1 or len(rows) == 1:
                reading.doubt(
                    f"The clocks went back on {ticks[0]:%Y-%m-%d}, and the rows do not show when. "
                    "In the hour that repeats, each time was first taken as summer time."
                )
    local = times.dt.tz_localize(zone, ambiguous=summer, nonexistent="NaT")
    if (absent := local.isna() & times.notna()).any():
        reading.doubt(
            f"{quoted(times.name)} has {counted(absent.sum(), 'time')} that the clocks skipped, "
            f"now missing, first {times[absent].iloc[0]}. If this clock ignores summer time, give "
            'its offset, such as timezone="+01:00".'
        )
    return local.dt.tz_convert("UTC").dt.as_unit("us")
