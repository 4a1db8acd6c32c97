"""What a single cell holds."""

from __future__ import annotations

import datetime
import enum
import functools
import re
import unicodedata

import pandas as pd

from gblib.tables._dates import split_date
from gblib.tables._numbers import split_number

# These mean "no value" even in a column of text.
_HISTORIAN = re.compile(
    r"#(n/a|nv|value!|wert!|div/0!|ref!|name\?|num!|null!|spill!|calc!|#+)|n/a|nan|nat|null"
    r"|(\[-?\d+\] ?)?(bad( data| input| quality| total)?|i/o timeout|no (good )?data.*|no sample"
    r"|no result|comm fail(ure)?|calc (failed|off)|scan off|pt created|intf shut|not connect(ed)?"
    r"|arc off-?line|out of serv(ice)?|(over|under) ?range|tag not found)"
)
_NO_NUMBER = re.compile(
    r"n\.?[ad]\.?|none|nil|missing|shutdown|configure|error|err|invalid|failed|[-+]?inf(inity)?"
    r"|-?1\.#(inf|ind|qnan)0*|[-+]nan|[-–—−/\\?*.]+|无|缺失|无数据"
)


class Kind(enum.Enum):
    EMPTY = enum.auto()
    MISSING = enum.auto()  # a word for "no value"
    NUMBER = enum.auto()
    DATE = enum.auto()
    TEXT = enum.auto()


VALUES = (Kind.NUMBER, Kind.DATE)


def tidy(cell: object) -> str:
    """A name or a text cell without padding, invisible signs or a second way to spell an accent."""
    if cell is None or cell is pd.NA or cell != cell:
        return ""
    if isinstance(cell, float) and cell.is_integer():
        cell = int(cell)
    text = str(cell)
    if not text.isascii():
        text = re.sub("[\u200b-\u200f\u2060\ufeff]", "", unicodedata.normalize("NFC", text))
    return text.strip()


def is_missing_word(text: str, among_values: bool = True) -> bool:
    folded = text.casefold()
    return bool(_HISTORIAN.fullmatch(folded) or (among_values and _NO_NUMBER.fullmatch(folded)))


@functools.lru_cache(maxsize=4096, typed=True)
def kind_of(cell: object) -> Kind:
    if not (text := tidy(cell)):
        return Kind.EMPTY
    if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
        return Kind.DATE
    if not isinstance(cell, str) or split_number(text):
        return Kind.NUMBER
    if is_missing_word(text):
        return Kind.MISSING
    return Kind.DATE if split_date(text) else Kind.TEXT
