"""Turn a column of split dates into times. Here the order of day and month is settled."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gblib.tables._clocks import DATE_NAME
from gblib.tables._dates import NO_YEAR, Date, full_year
from gblib.tables._reading import Reading, counted, quoted

_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}
_WORDS = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def numbered_dates(name: str, column: pd.Series, reading: Reading) -> pd.Series:
    """Read 20240305 and a spreadsheet's day numbers as dates, if the column is named so."""
    is_date = DATE_NAME.search(name)
    if not (is_date or name.casefold() in ("time", "zeit", "时间")) or not column.notna().any():
        return column
    low, high = column.min(), column.max()
    if not is_date:
        if low >= 36526 and high < 55000:  # 2000 to 2050, but they could as well be seconds
            reading.doubt(
                f"{quoted(name)} may hold a spreadsheet's day numbers, and was kept as numbers. To "
                "have it read as dates, name the column Date."
            )
        return column
    if (fits := column.between(19000101, 21001231) & (column % 1 == 0)).sum() > column.count() / 2:
        digits = column.where(fits).astype("Int64").astype(str)
        times = pd.to_datetime(digits, format="%Y%m%d", errors="coerce")
    elif (fits := column.between(25569, 73050)).sum() > column.count() / 2:  # 1970 to 2099
        seconds = pd.to_timedelta((column.where(fits) * 86400.0).round(), unit="s")
        times = pd.Timestamp("1899-12-30") + seconds
    else:
        return column
    strays = column[times.isna()].dropna()
    if len(strays) > max(1, column.count() / 10):
        return column
    if column[fits].max() < 10**5:
        reading.doubt(
            f"{quoted(name)} was read as a spreadsheet's day numbers, counted from 1900. To keep "
            "the numbers, give the column a name that does not suggest dates."
        )
    if len(strays):
        reading.doubt(
            f"{quoted(name)} has {counted(len(strays), 'number')} among its dates, now missing, "
            f"first in row {strays.index[0]}: {strays.iloc[0]:.10g}."
        )
    return times.dt.as_unit("us")


def to_times(name: str, dates: Sequence[Date], example: str, reading: Reading) -> pd.Series | None:
    """Return a time for each date, NaT for an impossible one, or None if the year is unknown."""
    seconds = pd.Series(pd.to_timedelta([round(d.seconds * 1e6) for d in dates], unit="us"))
    forms = np.array([date.form for date in dates])
    if (forms == "clock").mean() > 0.5:
        return seconds.where(forms == "clock").dt.as_unit("us")
    fields = np.array([date.fields for date in dates])
    yearless = fields[:, 0] == NO_YEAR
    if reading.year is None and yearless.mean() < 0.5:
        fields[yearless] = 0
    elif yearless.any():
        if reading.year is None:
            reading.note(
                f"The dates in {quoted(name)} have no year, so they stay text. Give the first "
                'one\'s, such as year="2020".'
            )
            return None
        new_years = np.diff(fields[yearless, 1], prepend=1) < -6
        fields[yearless, 0] = reading.year + np.cumsum(new_years)
    unsettled = np.isin(forms, ("open", "dotted"))
    named = forms == "named"
    if named.any() and (forms == "ymd").mean() > 0.1:  # 5-Mar-24 settles 15-Mar-24.
        fields[named], named = fields[named, ::-1], np.zeros_like(named)

    def read(order: str) -> pd.Series:
        parted = np.where(unsettled[:, None], fields[:, _ORDERS[order]], fields)
        year, month, day = np.where(named[:, None] & (order != "ymd"), fields[:, ::-1], parted).T
        parts = pd.DataFrame({"year": list(map(full_year, year)), "month": month, "day": day})
        parts.loc[(month > 12) | (day > 31), "month"] = 0
        return (pd.to_datetime(parts, errors="coerce") + seconds).dt.as_unit("us")

    if not (unsettled | named).any():
        return read("ymd")
    readings = {order: read(order) for order in _ORDERS}
    order = _order(name, readings, "dotted" in forms, example, reading)
    if order == "ymd" and not unsettled.any() and not reading.date_order:
        reading.fail(
            f"{quoted(example)} in {quoted(name)} may start with the day or the year. Give "
            'date_order="dmy" or date_order="ymd".'
        )
    times = readings[order]
    if unsettled.any():
        reading.found["date_order"] = order
        if sum(other.count() >= times.count() for other in readings.values()) == 1:
            reading.proven["date_order"] = order
        else:
            reading.guessed.add("date_order")
    if (fields[unsettled | named, 2] < 100).any():
        other = "ymd" if order != "ymd" else "dmy"
        rival = readings[other].count() >= 0.9 * times.count() and not readings[other].equals(times)
        if rival and not reading.date_order:
            reading.doubt(
                f"{quoted(example)} in {quoted(name)} has a year of two digits, and was read "
                f'{_WORDS[order]}. If wrong, give date_order="{other}".'
            )
        if times.max().year > 2050:
            reading.doubt(
                f"A year of two digits in {quoted(name)} was read as {times.max().year}. If it is "
                "a century earlier, write it in full."
            )
    return times


def _order(
    name: str, readings: dict[str, pd.Series], dotted: bool, example: str, reading: Reading
) -> str:
    if reading.date_order:
        if not readings[reading.date_order].count():
            reading.fail(
                f"{quoted(example)} in {quoted(name)} is no date when read "
                f"{_WORDS[reading.date_order]}. Give another date_order."
            )
        return reading.date_order
    best = max(times.count() for times in readings.values())
    fits = {order: times for order, times in readings.items() if times.count() == best}
    # Year first is rare with two digits: it must make the table far shorter to be believed.
    if "ymd" in fits and len(fits) > 1:
        spans = {order: times.max() - times.min() for order, times in fits.items()}
        if all(10 * spans["ymd"] < span for order, span in spans.items() if order != "ymd"):
            fits = {"ymd": fits["ymd"]}
        else:
            del fits["ymd"]
    order, *others = fits
    day_first, month_first = readings["dmy"].notna(), readings["mdy"].notna()
    if order != "ymd" and (day_first & ~month_first).any() and (month_first & ~day_first).any():
        reading.fail(
            f"{quoted(name)} mixes dates that put the day first with dates that put the month "
            'first. Mend them, or give date_order="dmy" or date_order="mdy".'
        )
    if not others or fits["dmy"].equals(fits["mdy"]):
        return order
    if dotted:
        reading.note(f"The dotted dates in {quoted(name)} were read day first, as is their custom.")
    elif unbroken := [order for order in fits if _runs_through_midnight(fits[order])]:
        order = unbroken[0]
        other = "mdy" if order == "dmy" else "dmy"
        reading.doubt(
            f"{quoted(name)} was read {_WORDS[order]}, since only then do its times run on through "
            f'midnight. If that is wrong, give date_order="{other}".'
        )
    else:
        reading.fail(
            f"dates such as {quoted(example)} in {quoted(name)} can be read day first or month "
            'first. Give date_order="dmy" or date_order="mdy".'
        )
    return order


def _runs_through_midnight(times: pd.Series) -> bool:
    """Whether readings taken several times a day cover more than one day with no day-long gap."""
    steps = times.dropna().diff().abs().dropna()
    return times.dt.normalize().nunique() > 1 and bool((steps < pd.Timedelta(days=1)).all())
