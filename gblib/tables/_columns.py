"""Decide what each column holds, and convert it. Each distinct odd cell is looked at once."""

from __future__ import annotations

import datetime
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gblib.tables import _bulk
from gblib.tables._calendar import numbered_dates, to_times
from gblib.tables._cells import Kind, is_missing_word, kind_of, tidy
from gblib.tables._clocks import DATE_NAME, settle_clocks, written_as_numbers
from gblib.tables._dates import Date, split_date, typed_date
from gblib.tables._numbers import Number, split_number
from gblib.tables._reading import Reading, counted, quoted, some


class Column:
    """``raw`` is indexed by line. After `convert`, ``words`` counts the cells made missing."""

    def __init__(self, name: str, raw: pd.Series, as_text: bool, reading: Reading) -> None:
        self.name, self.raw, self.as_text, self.reading = name, raw, as_text, reading
        self.unit, self.kind = "", "text"
        self.words: Counter[str] = Counter()
        self.marks: dict[str, str] = {}  # what the cells say of the decimal mark -> one such cell
        self.zones: pd.Series | None = None  # the zone written after each time
        self.ready: pd.Series | None = None
        self.lost = np.empty(0, int)  # the rows whose cell was made missing
        self.dates: dict[int, Date] = {}
        if as_text:
            return
        if raw.dtype != object and not _bulk.is_strings(raw):
            self.ready, self.kind = raw, "date" if raw.dtype.kind in "mM" else "number"
            return
        sample = _bulk.spread_sample(raw)
        kinds = Counter(map(kind_of, sample))
        self.guess = ""  # the decimal mark with which plain numbers are taken
        self.minutes: np.ndarray | None = None
        if kinds[Kind.DATE] <= kinds[Kind.NUMBER]:
            signs = "".join(c for c in sample if isinstance(c, str) and kind_of(c) == Kind.NUMBER)
            commas = signs.rfind(",") - signs.rfind(".") or reading.found.get("delimiter") == ";"
            self.guess = reading.decimal or ("," if commas > 0 else ".")
        elif (times := _bulk.whole_times(raw)) is not None:
            self.ready, self.kind = times, "date"
            return
        self._classify(peel=not self.guess and _bulk.is_strings(raw))
        if self.marks.keys() >= {".", ","} and not reading.decimal:
            self._classify_each()

    @property
    def has_days(self) -> bool:
        """Whether this column gives calendar dates, and so makes a clock beside it likely."""
        if self.kind != "date":
            return self.kind == "number" and bool(DATE_NAME.search(self.name))
        if self.ready is not None:
            return self.ready.dtype.kind == "M"
        date = next(iter(self.dates.values()))
        if date.form == "dotted" and date.fields[2] < 100:
            return bool(DATE_NAME.search(self.name))
        return date.form not in ("clock", "short")

    def labels(self) -> pd.Series:
        """The cells as written, with "" for an empty one."""
        codes, cells = pd.factorize(self.raw)
        again, texts = pd.factorize(np.array([*map(tidy, cells), ""], object))
        labels = pd.Series(pd.Categorical.from_codes(again[codes], texts), self.raw.index)
        return labels.cat.remove_unused_categories()

    def convert(self, marks: set[str], dated: bool = False) -> pd.Series:
        """``marks`` are those that the file proves; ``dated``, whether another column has dates."""
        if self.kind == "number":
            clocks = written_as_numbers(self.name, self.unit, self.raw, dated, self.reading)
            if clocks is not None:
                return clocks
        if self.ready is not None:
            values = self.ready.astype(int) if self.ready.dtype == bool else self.ready
        elif self.kind == "number":
            values = self._as_numbers(marks)
        elif self.kind == "date" and (times := self._as_times(dated)) is not None:
            return times
        else:
            return self._as_text()
        if values.dtype.kind == "f" and (endless := np.isinf(values.to_numpy())).any():
            self.words["inf"] += int(endless.sum())
            values = values.mask(endless)
        if values.dtype.kind in "iuf":
            values = numbered_dates(self.name, whole_if_possible(values), self.reading)
        return values

    def _classify(self, peel: bool = False) -> None:
        """Take the plain numbers at once, and sort the distinct cells of the ``rest`` by kind."""
        if self.guess:
            self.plain, self.marks = _bulk.plain_numbers(self.raw, self.guess)
        else:
            self.plain, self.marks = np.full(len(self.raw), np.nan), {}
        self.rest = np.flatnonzero(np.isnan(self.plain))
        odd = _bulk.rows_of(self.raw, self.rest)
        if peel:
            odd, self.minutes = _bulk.peel_minutes(odd)
        self.codes, distinct = pd.factorize(odd)
        self.cells = distinct.tolist()
        counts = np.bincount(self.codes + 1, minlength=len(self.cells) + 1)[1:]
        self.numbers: dict[int, Number] = {}
        self.dates, words = {}, []
        for code, cell in enumerate(self.cells):
            if isinstance(cell, datetime.date | datetime.time | datetime.timedelta):
                self.dates[code] = typed_date(cell)
            elif not isinstance(cell, str):
                self.numbers[code] = Number(cell + 0, cell + 0)
            elif not (text := tidy(cell)):
                continue
            elif number := split_number(text):
                self.numbers[code] = number
                self.marks.setdefault(number.mark, text)
            elif date := split_date(text):
                self.dates[code] = date
            elif not self._means_nothing(text):
                words.append(code)
        numbers, dates, others = (counts[list(f)].sum() for f in (self.numbers, self.dates, words))
        numbers += len(self.raw) - len(self.rest)
        # One state such as "Off" may fill most of a signal; many different words mean text.
        if numbers >= dates and (
            numbers >= others
            or len(self.numbers) + pd.Series(self.plain).nunique() > 10 * len(words)
        ):
            self.kind = "number"
            if peel and self.minutes is not None:
                self._classify_each()
        else:
            self.kind = "date" if dates > numbers and dates >= others else "text"
            self.marks.clear()

    def _classify_each(self) -> None:
        self.guess, self.minutes = "", None
        self._classify()

    def _means_nothing(self, text: str, among_values: bool = True) -> bool:
        named = (tidy(word).casefold() for word in self.reading.missing)
        return is_missing_word(text, among_values) or text.casefold() in named

    def _as_numbers(self, marks: set[str]) -> pd.Series:
        mark = self._mark(marks)
        if mark != self.guess and "?" in self.marks:
            self._classify_each()
        units = {number.unit for number in self.numbers.values()} - {""}
        if len(units) > 1:
            self.reading.fail(
                f"{quoted(self.name)} mixes the units {some(sorted(units))}. Convert them to one, "
                f'or give text="{self.name}".'
            )
        self.unit = "".join(units) or self.unit
        if units == {"%"}:
            self.reading.note(f"{quoted(self.name)} is in percent: 95% was read as 95, not 0.95.")
        values = self.plain
        if len(self.rest):
            distinct = np.full(len(self.cells) + 1, np.nan)  # Code -1 is an empty cell.
            for code, number in self.numbers.items():
                own = mark if self.reading.decimal or number.mark == "?" else number.mark
                distinct[code] = number.value(own)
            values = values if values.flags.writeable else values.copy()
            values[self.rest] = distinct[self.codes]
            self._count_lost(self.rest[np.isnan(distinct[self.codes]) & (self.codes >= 0)])
        return pd.Series(values, self.raw.index, copy=not values.flags.writeable)

    def _mark(self, in_file: set[str]) -> str:
        own, reading = self.marks.keys() & {".", ","}, self.reading
        if reading.decimal:
            return reading.decimal
        if len(own) == 2:
            reading.doubt(
                f"{quoted(self.name)} mixes decimal points and commas, as in "
                f"{quoted(self.marks['.'])} and {quoted(self.marks[','])}. Both were taken as such."
            )
        proven = own or in_file
        if len(proven) == 1 or "?" not in self.marks:
            return next(iter(proven), ".")
        example = self.marks["?"]
        doubt = f"{quoted(example)} in {quoted(self.name)} may have a decimal mark or a thousands"
        if proven or "," in example or any("," in str(self.cells[code]) for code in self.numbers):
            reading.fail(f'{doubt} separator. Give decimal="," or decimal=".".')
        reading.guessed.add("decimal")
        if reading.found.get("delimiter") == ";":
            reading.doubt(f'{doubt} separator. It was read as decimal; if wrong, give decimal=",".')
        return "."

    def _as_times(self, dated: bool) -> pd.Series | None:
        codes = list(self.dates)
        code = next((c for c in codes if len(set(self.dates[c].fields[:2])) == 2), codes[0])
        example = tidy(self.raw.iloc[self.rest[np.argmax(self.codes == code)]])
        place = np.full(len(self.cells) + 1, -1)
        place[codes] = range(len(codes))
        rows = np.full(len(self.raw), -1)  # each row's place among the dates
        rows[self.rest] = place[self.codes]
        label, dates = f"{self.name} {self.unit}".strip(), list(self.dates.values())
        dates = settle_clocks(label, dates, rows[rows >= 0], example, dated, self.reading)
        if (distinct := to_times(self.name, dates, example, self.reading)) is None:
            return None
        times = pd.Series(distinct.array.take(rows, allow_fill=True), self.raw.index)
        if self.minutes is not None:
            times += self.minutes.view("m8[us]")
        if any(date.zone for date in dates):
            zones = pd.Categorical([date.zone for date in dates]).take(rows, allow_fill=True)
            self.zones = pd.Series(zones, self.raw.index).where(times.notna())
        self._count_lost(np.flatnonzero(times.isna() & self.raw.notna()))
        return times

    def _as_text(self) -> pd.Series:
        labels = self.labels()
        codes, texts = labels.cat.codes.to_numpy(), list(labels.cat.categories)
        lost = np.array([bool(t) and self._means_nothing(t, among_values=False) for t in texts])
        self.lost = np.flatnonzero(lost[codes])
        self.words.update(texts[code] for code in codes[self.lost])
        texts = [None if gone else text or None for text, gone in zip(texts, lost, strict=True)]
        distinct = pd.Series(texts, dtype=None if any(texts) else object)
        return distinct.take(codes).set_axis(self.raw.index)

    def _count_lost(self, rows: np.ndarray) -> None:
        """Count the cells that got no value, and name those that are no known word for that."""
        codes, cells = pd.factorize(_bulk.rows_of(self.raw, rows))
        texts, counts = list(map(tidy, cells)), np.bincount(codes)
        self.lost = rows[np.array(list(map(bool, texts)), bool)[codes]]
        for text, count in zip(texts, counts, strict=True):
            self.words.update({text: int(count)} if text else {})
        if odd := [k for k, text in enumerate(texts) if text and not self._means_nothing(text)]:
            line = self.raw.index[rows[np.argmax(codes == odd[0])]]
            self.reading.doubt(
                f"{quoted(self.name)} has {counted(counts[odd].sum(), 'cell')} with no "
                f"readable {self.kind}, now missing, first in row {line}: "
                f"{some(quoted(texts[k]) for k in odd)}. To keep the "
                f'column as written, give text="{self.name}".'
            )


def proven_marks(columns: Sequence[Column]) -> set[str]:
    return {mark for column in columns for mark in column.marks if mark in (".", ",")}


def whole_if_possible(values: pd.Series) -> pd.Series:
    """So that 12 and 12.0 give the same frame."""
    if values.dtype.kind != "f":
        return values
    array = values.to_numpy()
    whole = all(((a == np.rint(a)) & (abs(a) < 2**53)).all() for a in (array[:50], array))
    return values.astype("int64") if whole else values
