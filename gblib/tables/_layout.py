"""Find the names, the units and the first row of data among a table's first rows."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gblib.tables._cells import VALUES, Kind, kind_of, tidy
from gblib.tables._numbers import split_number
from gblib.tables._reading import Reading, quoted, some

Rows = Sequence[Sequence[object]]
HEAD = 300  # rows that are searched for the header
TIME_NAME = re.compile(
    r"(?i)^(t|(date.?)?time(.?stamp)?|date|elapsed( time)?|zeit|datum|时间|日期)\s*([\[(/_,].*)?$"
)
_UNIT = re.compile(
    r"(?i)[\[(].*[\])]|units?:?|单位|[-–%°℃℉‰]|°.*|deg.*|[a-zµμ]{1,7}[23²³]?/[a-z]{1,7}[23²³]?"
    r"|[kmµμhc]?(g|m[23²³]?|s|l|pa|bar[ga]?|w|wh|v|a|hz|j|mol)|[kcfh]|(?-i:t)|min|sec|psi|rpm|ppm|[wv].*%"
    r"|[ydm]{2,4}[-/.].*|h?h[:.]?mm.*|m?m:ss.*|ts|rn|smp|avg|std|max|tot"
)


@dataclass
class Layout:
    names: list[str]  # empty where the file gives none
    units: list[str]
    start: int  # index of the first row of data
    header: int | None  # index of the row of names


class _Head:
    def __init__(self, rows: Rows) -> None:
        self.width = max(map(len, rows))
        self.cells = [[*map(tidy, row), *[""] * (self.width - len(row))] for row in rows]
        self.kinds = [[*map(kind_of, row), *[Kind.EMPTY] * (self.width - len(row))] for row in rows]
        self.filled = [i for i, row in enumerate(self.cells) if any(row)]
        busy = [i for i in self.filled if any(kind in VALUES for kind in self.kinds[i])]
        body = busy[len(busy) // 3 :] or self.filled
        counts = [Counter(self.kinds[i][j] for i in body) for j in range(self.width)]
        self.used = [j for j, count in enumerate(counts) if count[Kind.EMPTY] < len(body)]
        self.valued = {
            j: max(VALUES, key=count.__getitem__)
            for j, count in enumerate(counts)
            if count[Kind.NUMBER] + count[Kind.DATE] > count[Kind.TEXT]
        }

    def is_data(self, i: int) -> bool:
        kinds = [self.kinds[i][j] for j in self.valued]
        if any(self.kinds[i][j] == kind == Kind.DATE for j, kind in self.valued.items()):
            return True
        return Kind.TEXT not in kinds and any(kind in VALUES for kind in kinds)

    def is_wide(self, i: int) -> bool:
        """Whether a row spans the table, as a title does not."""
        filled = [j for j in self.used if self.cells[i][j]]
        if filled == self.used[:1]:
            return len(self.used) == 1
        return len(filled) >= 0.6 * (len(self.used) - (self.used[0] not in filled))

    def is_units(self, i: int) -> bool:
        cells = list(filter(None, self.cells[i]))
        return sum(bool(_UNIT.fullmatch(cell)) for cell in cells) >= max(0.5 * len(cells), 1)

    def counts(self, i: int, from_: Sequence[int] = (0, 1)) -> bool:
        """Whether a row reads 1, 2, 3 and so on, perhaps after an empty corner."""
        cells = [self.cells[i][j] for j in self.used]
        cells = cells if cells[0] else cells[1:]
        runs = (list(map(str, range(first, first + len(cells)))) for first in from_)
        return len(self.used) > 1 and cells in runs

    def numbers(self, i: int, j: int) -> list[float]:
        """The numbers of a column from row ``i`` on."""
        found = filter(None, (split_number(row[j]) for row in self.cells[i : i + 30]))
        return [number.comma or 0 if number.point is None else number.point for number in found]

    def runs_on(self, i: int) -> bool:
        """Whether a row's numbers could be the first of the columns below them."""
        for j in self.used:
            if self.valued.get(j) != Kind.NUMBER or not self.cells[i][j]:
                return False
            steps = [abs(b - a) for a, b in itertools.pairwise(self.numbers(i, j))]
            if len(steps) > 1 and steps[0] > 3 * max(*steps[1:], 1e-9):
                return False
        return True

    def may_name(self, i: int) -> bool:
        first = next(filter(None, self.cells[i]))
        words = any(self.kinds[i][j] == Kind.TEXT for j in self.valued or self.used)
        return words and self.is_wide(i) and not self.is_data(i) and not first.endswith(":")


def find_layout(rows: Rows, reading: Reading) -> Layout:
    head = _Head(rows)
    if not head.filled:
        reading.fail("it is empty. Give a file with a table in it.")
    _check_direction(head, reading)
    header = _find_header(head) if reading.header is None else reading.header - 1
    if header < 0 and reading.header is None:
        header = _numbered_header(head, reading)
    if header >= 0 and header not in head.filled:
        reading.fail(f"row {header + 1} holds no names. Give another header, or 0 for none.")
    below = [i for i in head.filled if i > header]
    names = head.cells[header] if header >= 0 else [""] * head.width
    units, extra = [""] * head.width, []
    for i in below:
        has_values = any(head.kinds[i][j] in VALUES for j in head.valued)
        is_row = head.is_data(i) or (has_values and header >= 0 and not head.is_units(i))
        is_gap = header >= 0 and set(head.kinds[i]) <= {Kind.EMPTY, Kind.MISSING}
        if header >= 0 and i == below[0] and len(head.used) > 2 and head.counts(i, from_=(1,)):
            is_row = head.runs_on(i)  # Forms number their columns below the names.
        if is_row or not head.valued or (is_gap and set(head.cells[i]) - {"", "-"}):
            break
        extra.append(i)
    start = extra[-1] + 1 if extra else header + 1
    if header >= 0 and extra:
        given = [name for name in names if name]
        lower = head.cells[extra[0]]
        incomplete = len(set(given)) < len(given) or any(not names[j] for j in head.used[1:])
        if (
            incomplete
            and not head.is_units(extra[0])
            and not head.is_data(extra[0])
            and head.is_wide(extra[0])
        ):
            names = _joined(names, lower)
            reading.note(f"Rows {header + 1} and {extra.pop(0) + 1} together name the columns.")
        if extra and head.is_units(extra[0]):
            units = [re.sub(r"^[\[(](.*)[\])]$", r"\1", unit) for unit in head.cells[extra[0]]]
            reading.note(f"Row {extra.pop(0) + 1} gives the units.")
    if skipped := [i for i in head.filled if i < header] + extra:
        shown = (f"{i + 1} ({quoted(next(filter(None, head.cells[i])))})" for i in skipped)
        reading.note(f"Left out these rows above the data: {some(shown, 3)}.")
    if header < 0 and reading.header is None:
        reading.note(
            "No row of names was found, so the columns are numbered. If there is one, give its "
            'row, such as header="1".'
        )
    reading.found["header"] = header + 1
    return Layout(list(names), units, start, header if header >= 0 else None)


def _find_header(head: _Head) -> int:
    """Return the index of the row of names, or -1."""
    first = next((i for i in head.filled if head.is_data(i) and head.is_wide(i)), len(head.cells))
    able = [i for i in head.filled if i < first and head.may_name(i)]
    if not able:
        # Names for only a few columns, or a first name above signals that are all numbered.
        above = [i for i in head.filled if i < first and not head.is_data(i)][-1:]
        return next((i for i in above if any(head.cells[i][j] for j in head.used[1:])), -1)
    if not head.valued:
        return able[0]
    plain = [i for i in able if not any(kind in VALUES for kind in head.kinds[i])] or able[:1]
    block = plain[-1:]
    while block[0] - 1 in plain:
        block.insert(0, block[0] - 1)
    if len(block) == 1 and len(plain) > 1 and head.is_units(block[0]):
        block.insert(0, plain[-2])
    while len(block) > 1 and head.is_units(block[-1]):
        block.pop()
    if len(head.used) <= 2:  # Here a "key, value" line above the names is as wide as they are.
        return block[-1]
    sizes = [sum(bool(head.cells[i][j]) for j in head.used[1:]) for i in block]
    header = block[sizes.index(max(sizes))]
    names = list(filter(None, head.cells[header]))
    groups = header and sum(map(bool, head.cells[header - 1])) > 1
    # A name that is merged over both rows stands in the upper one.
    tall = header - 1 in block and any(
        head.cells[header - 1][j] and not head.cells[header][j] for j in head.used
    )
    return header - 1 if groups and (tall or len(set(names)) < len(names)) else header


def _numbered_header(head: _Head, reading: Reading) -> int:
    """Return the index of a first row that only numbers the columns, or -1."""
    i = next((i for i in head.filled if head.is_wide(i)), -1)
    if i in (-1, head.filled[-1]) or not head.counts(i):
        return -1
    if head.runs_on(i):
        first = head.numbers(i, head.used[0])
        steps = {round(b - a, 9) for a, b in itertools.pairwise(first)}
        counter = len(steps) == 1 and steps != {0}
        whole = all(float(x).is_integer() for j in head.used for x in head.numbers(i, j))
        if counter and len(head.used) == 2:
            reading.doubt(f'Row {i + 1} was read as data. If it is names, give header="{i + 1}".')
            return -1
        if whole or len(head.used) < 3 + counter:
            reading.fail(
                f"row {i + 1} may number the columns, or be data. Give "
                f'header="{i + 1}" or header="0".'
            )
    reading.doubt(f'Row {i + 1} only numbers the columns. If it is data, give header="0".')
    return i


def _joined(upper: Sequence[str], lower: Sequence[str]) -> list[str]:
    names, group = [], ""
    for above, below in zip(upper, lower, strict=True):
        group = above or (group if below else "")
        names.append(f"{group} {below}".strip())
    return names


def _check_direction(head: _Head, reading: Reading) -> None:
    """Stop at a table whose rows each begin with a name and go on with values, top row included."""
    rows = [i for i in head.filled if head.is_wide(i)]
    if reading.variables or reading.header is not None or len(head.used) < 4 or len(rows) < 2:
        return
    corner, *rest = head.used
    labels = [head.cells[i][corner] for i in rows[1:] if head.kinds[i][corner] == Kind.TEXT]
    top = [head.kinds[rows[0]][j] for j in rest]
    if len(set(labels)) < len(rows) - 1 or sum(k in VALUES for k in top) < 0.9 * len(top):
        return
    timed = top.count(Kind.DATE) > len(top) / 2 or TIME_NAME.match(head.cells[rows[0]][corner])
    if timed or len(rest) > len(rows):
        reading.fail(
            f"each row starts with a name, such as {quoted(labels[0])}, and the top row holds "
            'values, so the variables may lie in rows. Give variables="rows" or '
            'variables="columns".'
        )
