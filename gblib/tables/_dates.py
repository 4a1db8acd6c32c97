"""Split a date or a time of day into its fields, without deciding which is the day."""

from __future__ import annotations

import datetime
import re
import unicodedata
from typing import NamedTuple

_MONTHS = (
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_MONTH = {
    name[:length]: number
    for number, names in enumerate(_MONTHS, 1)
    for name in names.split()
    for length in (3, 4, len(name))
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"(?:^|(?<=[^\d:]))(?P<early>上午|下午)? ?(?P<h>\d{1,5})[:时](?P<m>\d\d?)分?"
    r"(?::?(?P<s>\d\d?(?:[.,]\d+)?)秒?)? ?(?P<half>[ap]\.?m\.?(?![a-z]))?"
    r" ?\(?(?P<zone>[a-z]{1,5}|[a-z]+/[a-z_/-]+)? ?(?P<offset>[-+]\d\d?:?(?:\d\d)?)?\)?"
    r"(?: ?[\[(](?P<place>[a-z_/-]+)[\])]| [a-z]{3,5}(?<=t))?$"
)
_NO_ZONES = (None, "h", "hr", "hrs", "uhr")
_TENTHS = re.compile(r"(\d{1,5}):([0-5]\d[.,]\d+)")
_ELAPSED = re.compile(r"(-)?(?:(\d{1,4})(?: ?d(?:ays?)?,? ?|[. ]))?(\d+:\d\d(?::[\d.,]+)?)")
_RESPELT = [
    (re.compile(pattern), plain)
    for pattern, plain in (
        (r"^(.{6,}?[ t_-])(\d\d?)\.(\d\d)\.(\d\d)(?!\d)", r"\1\2:\3:\4"),  # 2024-05-06 07.30.00
        (r"^(.{6,}[ t_])(\d\d?)\.(\d\d)(?![\d.])", r"\1\2:\3"),
        (r"^(\d\d?)\.(\d\d)\.(\d\d(?:[.,]\d+| ?[a-z][a-z.]*))$", r"\1:\2:\3"),
        (
            r"\b(?=(.))(?:eastern|central|mountain|pacific) (?=(.))(?:standard|daylight) time",
            r"\1\2t",
        ),
        (r"(?<!\S)(\d\d?)h(\d\d)$", r"\1:\2 h"),
        (r"^(.* \d\d?) (\d\d:\d\d:\d\d(?: [a-z]{3,5})?) (\d{4})$", r"\1 \3 \2"),  # year last
    )
]
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)[t _](\d\d):?(\d\d):?(\d\d)?(.*)")
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_NUMERIC = re.compile(r"(\d{1,2}|\d{4})([-/.]) ?(\d\d?)\2 ?(\d{1,2}|\d{4})\.?")
_NAME, _DAY = r"(?P<m>[^\W\d]{3,10})\.?", r"(?P<d>\d\d?)(?:st|nd|rd|th|\.)?"
_SPELLED = [
    re.compile(pattern)
    for pattern in (
        rf"{_DAY}[-/ ]?{_NAME}(?:,?[-/ ]?(?P<y>\d{{4}}|\d\d))?",
        rf"{_NAME}[-/ ]{_DAY}(?:,?[-/ ](?P<y>\d{{4}}|\d\d))?",
        rf"(?P<y>\d{{4}})[-/ ]{_NAME}[-/ ]{_DAY}",
        rf"{_NAME}[- ](?P<y>\d{{4}})",
        r"(?:(?P<y>\d{4}) ?年 ?)?(?P<m>\d\d?) ?月 ?(?P<d>\d\d?) ?[日号]?",
        r"(?P<y>(?:19|20)\d\d)[-/年](?P<m>0[1-9]|1[0-2]|\d(?=月))月?",
    )
]
NO_YEAR = -1


class Date(NamedTuple):
    """``fields`` is year, month, day if ``form`` is "ymd", and as written otherwise."""

    # "ymd", "open" (1/2/2024), "dotted" (1.2.2024), "named" (5-Mar-24), "clock" for a time
    # alone, or "short" for one that may be hours or minutes (07:30), here taken as hours
    form: str
    fields: tuple[int, int, int]
    seconds: float
    zone: str  # its name or offset as written, in lower case


def split_date(text: str) -> Date | None:
    """Read a stripped cell.

    >>> split_date("5-Mar-2024 1:30 PM +01:00")
    Date(form='ymd', fields=(2024, 3, 5), seconds=48600.0, zone='+01:00')
    """
    if len(text) > 70 or not re.search(r"\d", text):
        return None
    text = " ".join(unicodedata.normalize("NFKC", text).lower().split())
    if compact := _COMPACT.fullmatch(text):
        text = "{}-{}-{} {}:{}:{}{}".format(*compact.groups("00"))
    for pattern, plain in _RESPELT:
        text = pattern.sub(plain, text)
    if tenths := _TENTHS.fullmatch(text):
        return Date(
            "clock", (0, 0, 0), 60 * int(tenths[1]) + float(tenths[2].replace(",", ".")), ""
        )
    if (elapsed := _ELAPSED.fullmatch(text)) and (elapsed[1] or elapsed[2]):
        if (rest := split_date(elapsed[3])) is None or ("." in text[:5] and text.count(":") < 2):
            return None
        seconds = (rest.seconds + 86400 * int(elapsed[2] or 0)) * (-1 if elapsed[1] else 1)
        return Date("clock" if elapsed[2] else rest.form, (0, 0, 0), seconds, "")
    seconds, zone = 0.0, ""
    if clock := _CLOCK.search(text):
        text = re.sub(r"(?:(?<=\d)t|,| at| klo?\.?)$", "", text[: clock.start()].rstrip(" _-"))
        hour, second = int(clock["h"]), float((clock["s"] or "0").replace(",", "."))
        if half := clock["half"] or clock["early"]:
            hour = hour % 12 + 12 * (half[0] in "p下")
        seconds = 3600 * hour + 60 * int(clock["m"]) + second
        if int(clock["m"]) > 59 or second >= 61 or (text and seconds > 86400):
            return None
        named = "" if clock["zone"] in _NO_ZONES else clock["zone"]
        zone = clock["offset"] or named or clock["place"] or ""
        if not text:
            if zone in ("min", "mins"):
                return Date("clock", (0, 0, 0), seconds / (1 if clock["s"] else 60), "")
            if clock["offset"] and not clock["s"]:  # 08:00-16:00 is a shift.
                return None
            bare = re.fullmatch(r"\d+:\d+", clock[0].strip())
            return Date("short" if bare else "clock", (0, 0, 0), seconds, zone)
    text = _WEEKDAY.sub("", text)
    if numeric := _NUMERIC.fullmatch(text):
        first, last = numeric[1], numeric[4]
        if (len(first), len(last)) in ((4, 4), (1, 1), (2, 1)):
            return None
        form = "ymd" if len(first) == 4 else "dotted" if numeric[2] == "." else "open"
        return Date(form, (int(first), int(numeric[3]), int(last)), seconds, zone)
    for pattern in _SPELLED:
        if (match := pattern.fullmatch(text)) and (match["m"].isdigit() or match["m"] in _MONTH):
            month = _MONTH.get(match["m"]) or int(match["m"])
            if pattern is _SPELLED[0] and len(match["y"] or "") == len(match["d"]) == 2:
                return Date("named", (int(match["d"]), month, int(match["y"])), seconds, zone)
            year = full_year(int(match["y"])) if match["y"] else NO_YEAR
            return Date("ymd", (year, month, int(match.groupdict().get("d", 1))), seconds, zone)
    return None


def typed_date(cell: datetime.date | datetime.time | datetime.timedelta) -> Date:
    """Split a workbook's cell."""
    if isinstance(cell, datetime.timedelta):
        return Date("clock", (0, 0, 0), cell.total_seconds(), "")
    seconds = 0.0
    if isinstance(cell, datetime.datetime | datetime.time):
        seconds = 3600 * cell.hour + 60 * cell.minute + cell.second + cell.microsecond / 1e6
    if isinstance(cell, datetime.time):
        return Date("clock", (0, 0, 0), seconds, "")
    if (cell.year, cell.month) <= (1900, 2):  # A clock format shows no days, but the cell has them.
        days = cell.toordinal() - datetime.date(1899, 12, 31).toordinal()
        return Date("clock", (0, 0, 0), seconds + 86400 * max(days, 0), "")
    return Date("ymd", (cell.year, cell.month, cell.day), seconds, "")


def full_year(year: int) -> int:
    """Two digits mean 1969 to 2068, as in POSIX."""
    return year if year > 99 else year + (1900 if year > 68 else 2000)
