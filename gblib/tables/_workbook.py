"""The cells of one sheet of a workbook: xlsx, xlsb, xls or ods."""

from __future__ import annotations

import functools
import io
import itertools
import zipfile
from collections.abc import Callable
from typing import Any

from gblib._names import suggest
from gblib.tables._cells import VALUES, kind_of
from gblib.tables._reading import MAX_UNPACKED_BYTES, Reading, counted, quoted, some
from gblib.tables._sheet_marks import Marks, Place, ods_marks, xls_marks, xlsb_marks, xlsx_marks

STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_MAX_CELLS = 3 * 10**7  # Empty ones take no room in the file, but do here.
Cells = list[list[Any]]


def sheet_rows(data: bytes, reading: Reading) -> Cells:
    import python_calamine as calamine

    def tried(action: Callable[[], Any]) -> Any:
        try:
            return action()
        except (KeyboardInterrupt, SystemExit):
            raise
        except BaseException as error:  # A failure in the parser's Rust is no Exception.
            if str(error).startswith(f"{reading.file}: "):
                raise
            reading.fail(
                f"the workbook is damaged or password-protected ({error}). Save it again, as xlsx "
                "or CSV."
            )

    marks_of = tried(lambda: _marks(data, reading))
    book = tried(lambda: calamine.CalamineWorkbook.from_filelike(io.BytesIO(data)))
    sheets = {s.name: s for s in book.sheets_metadata if s.typ == calamine.SheetTypeEnum.WorkSheet}

    @functools.cache
    def marks(title: str) -> Marks:
        return tried(lambda: marks_of(book.sheet_names.index(title)))

    @functools.lru_cache(maxsize=2)
    def load(title: str) -> Any:
        _limit(marks(title), reading)
        return tried(lambda: book.get_sheet_by_name(title))

    def size(title: str) -> int:
        """How many values stand near the top of a visible sheet."""
        if sheets[title].visible != calamine.SheetVisibleEnum.Visible:
            return -1
        if len(sheets) == 1 or reading.sheet is not None or marks(title).cells > _MAX_CELLS:
            return 10**4
        rows = tried(lambda: load(title).to_python(nrows=100))
        return sum(kind_of(cell) in VALUES for row in rows for cell in row[:100])

    title = reading.found["sheet"] = _choose({title: size(title) for title in sheets}, reading)
    rows = tried(lambda: load(title).to_python(skip_empty_area=False))
    for (i, j), word in marks(title).errors.items():
        _put(rows, (i, j), word)
    _blank_uncomputed(rows, marks(title), reading)
    _fill_merged(rows, marks(title).merged or load(title).merged_cell_ranges or [], reading)
    if percent := sorted(marks(title).percent):
        reading.doubt(
            f"Cells in {_columns(rows, percent)} are shown in percent, and were read as the "
            "fractions that are stored: 95% is 0.95, where the same table as CSV gives 95."
        )
    return rows


def _marks(data: bytes, reading: Reading) -> Callable[[int], Marks]:
    """Check the size, and return the function that looks at a sheet, given its number."""
    if not data.startswith(b"PK"):
        reading.found["format"] = "xls"
        return functools.partial(xls_marks, data)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if (unpacked := sum(entry.file_size for entry in archive.infolist())) > MAX_UNPACKED_BYTES:
        reading.fail(
            f"it unpacks to {unpacked / 1e6:,.0f} MB, and the limit for a workbook is "
            f"{MAX_UNPACKED_BYTES / 1e6:.0f} MB. Save the sheet as CSV."
        )
    if "content.xml" in archive.namelist():
        reading.found["format"] = "ods"
        sheets = ods_marks(archive)
        _limit(Marks(sum(sheet.cells for sheet in sheets)), reading)
        return sheets.__getitem__
    if "xl/workbook.bin" in archive.namelist():
        reading.found["format"] = "xlsb"
        return functools.partial(xlsb_marks, archive)
    reading.found["format"] = "xlsx"
    return functools.partial(xlsx_marks, archive)


def _limit(marks: Marks, reading: Reading) -> None:
    if marks.cells > _MAX_CELLS:
        reading.fail(f"the sheet spans more than {_MAX_CELLS:,} cells. Save the table as CSV.")


def _get(rows: Cells, place: Place) -> Any:
    i, j = place
    return rows[i][j] if i < len(rows) and j < len(rows[i]) else ""


def _put(rows: Cells, place: Place, value: Any) -> None:
    if place[0] < len(rows) and place[1] < len(rows[place[0]]):
        rows[place[0]][place[1]] = value


def _columns(rows: Cells, numbers: list[int]) -> str:
    """Columns by their letters, and by the last text above their first value."""
    from openpyxl.utils.cell import get_column_letter

    def named(j: int) -> str:
        cells = (_get(rows, (i, j)) for i in range(min(len(rows), 50)))
        words = list(filter(None, itertools.takewhile(lambda cell: isinstance(cell, str), cells)))
        return f"column {get_column_letter(j + 1)}" + (f" ({quoted(words[-1])})" if words else "")

    return some(map(named, numbers))


def _blank_uncomputed(rows: Cells, marks: Marks, reading: Reading) -> None:
    """A program that writes formulas stores nothing for their results, or else zero."""
    results = {place: _get(rows, place) for place in marks.formulas}
    worked = {j for (_, j), result in results.items() if result not in ("", 0)}
    stale = [place for place in results if place[1] not in worked]
    if marks.uncomputed:
        stale += [place for place, cell in results.items() if cell == "" and place[1] in worked]
    if not stale or (worked and not marks.uncomputed):
        return
    where = _columns(rows, sorted({j for _, j in stale}))
    remedy = "To have them worked out, open the workbook in a spreadsheet program and save it."
    if marks.uncomputed or all(results[place] == "" for place in stale):
        for place in stale:
            _put(rows, place, "#N/A")
        reading.doubt(f"In {where}, formulas have no stored result, and are missing. {remedy}")
    else:
        reading.doubt(f"In {where}, all formulas give 0, as if never computed. {remedy}")


def _fill_merged(rows: Cells, merged: list[tuple[Place, Place]], reading: Reading) -> None:
    """Repeat a merged cell for each row of data that it covers. Titles and names stay single."""
    count, turned = 0, reading.variables == "rows"
    for (top, left), (bottom, right) in merged:
        if (value := _get(rows, (top, left))) == "":
            continue
        if turned:
            places = [(top, j) for j in range(left + 1, min(right + 1, len(rows[top])))]
        else:
            places = [(i, left) for i in range(top + 1, min(bottom + 1, len(rows)))]
        lines = ([row[j] for row in rows[:99]] if turned else rows[i] for i, j in places)
        held = [any(kind_of(cell) in VALUES for cell in line) for line in lines]
        held = list(itertools.accumulate(held, max))
        if not turned and any(kind_of(cell) in VALUES for cell in rows[top]):
            held = [any(cell != "" for cell in rows[i]) for i, _ in places]
        if any(held) and (not turned or sum(cell != "" for cell in rows[top]) > 1):
            count += 1
            for place in itertools.compress(places, held):
                _put(rows, place, value)
    if count:
        reading.note(f"Repeated {counted(count, 'merged cell')} in each row that it covers.")


def _choose(sizes: dict[str, int], reading: Reading) -> str:
    if reading.sheet is not None:
        wanted = str(reading.sheet).strip().casefold()
        names = {title.strip().casefold(): title for title in sizes}
        names = {str(number): title for number, title in enumerate(sizes, 1)} | names
        if wanted not in names:
            reading.fail(f"there is no sheet {reading.sheet!r}. {suggest(reading.sheet, sizes)}")
        return names[wanted]
    if not sizes:
        reading.fail("it has no sheet of cells. Give a workbook with a table in it.")
    most = max(sizes.values())
    title = next(title for title, size in sizes.items() if size >= min(most, most / 4))
    if others := [other for other, size in sizes.items() if size > 0 and other != title]:
        reading.doubt(
            f"Read the sheet {quoted(title)}. There are values in {some(map(quoted, others))} too: "
            f'for those, give sheet="{others[0]}".'
        )
    return title
