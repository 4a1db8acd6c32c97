"""What a sheet's values do not show: its size, merged cells, percent formats and stale formulas."""

from __future__ import annotations

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from xml.etree import ElementTree

Place = tuple[int, int]  # row and column, from 0
_CELL = rb'<(?:\w+:)?c\b[^>]*? r="([A-Z]+)(\d+)"'


@dataclass
class Marks:
    cells: int = 0  # no fewer than the rectangle that holds the values
    merged: list[tuple[Place, Place]] = field(default_factory=list)
    percent: set[int] = field(default_factory=set)  # columns
    formulas: list[Place] = field(default_factory=list)
    errors: dict[Place, str] = field(default_factory=dict)
    uncomputed: bool = False  # The file says that no spreadsheet program has worked it out.


def xlsx_marks(archive: zipfile.ZipFile, number: int) -> Marks:
    book, marks = archive.read("xl/workbook.xml"), Marks()
    sheet = ElementTree.fromstring(book).findall(".//{*}sheet")[number]
    key = next(value for name, value in sheet.items() if name.endswith("}id"))
    xml = archive.read(_part(archive, "xl/_rels/workbook.xml.rels", key))
    if b" r='" in xml[:10_000]:
        xml = xml.replace(b"'", b'"')
    # Up to column Z and row 999,999, no rectangle can be too large.
    if re.search(rb' r="(?:[A-Z]{2}|[A-Z]?\d{7})', xml):
        places = re.findall(_CELL + rb"[^>]*(?<!/)>", xml) or [(b"A", b"1")]
        columns, rows = map(set, zip(*places, strict=True))
        marks.cells = max(map(int, rows)) * (max(map(_column, columns)) + 1)
    if b"f>" in xml or b"<f " in xml:
        found = re.findall(_CELL + rb"[^>]*>\s*<(?:\w+:)?f\b", xml)
        marks.formulas = [(int(row) - 1, _column(column)) for column, row in found]
        marks.uncomputed = bool(re.search(rb'fullCalcOnLoad="(1|true)"', book))
    if b't="e"' in xml:
        found = re.findall(_CELL + rb'[^>]*t="e"[^>/]*>.*?v>(#[^<]*)<', xml)
        marks.errors = {(int(row) - 1, _column(at)): word.decode() for at, row, word in found}
    if "xl/styles.xml" in archive.namelist():
        styles = ElementTree.fromstring(archive.read("xl/styles.xml"))
        codes = {f.get("numFmtId"): f.get("formatCode", "") for f in styles.findall(".//{*}numFmt")}
        for k, style in enumerate(styles.findall("{*}cellXfs/{*}xf")):
            if _is_percent(int(code := style.get("numFmtId", "0")), codes.get(code, "")):
                found = re.findall(_CELL + rb'[^>]* s="%d"[^>]*(?<!/)>' % k, xml)
                marks.percent |= set(map(_column, {column for column, _ in found}))
    return marks


def xlsb_marks(archive: zipfile.ZipFile, number: int) -> Marks:
    marks, codes = Marks(), {}
    percent: list[bool] = []
    styles = archive.read("xl/styles.bin") if "xl/styles.bin" in archive.namelist() else b""
    for kind, body in _records(styles):
        code = int.from_bytes(body[:2] if kind == 44 else body[2:4], "little")
        if kind == 44:  # a number format
            codes[code] = body[6:].decode("utf-16-le")
        elif kind == 617:  # The cells' styles begin.
            percent = []
        elif kind == 47:
            percent.append(_is_percent(code, codes.get(code, "")))
    sheet = [body for kind, body in _records(archive.read("xl/workbook.bin")) if kind == 156][
        number
    ]
    key = sheet[12 : 12 + 2 * struct.unpack_from("<I", sheet, 8)[0]].decode("utf-16-le")
    row = height = width = 0
    for kind, body in _records(archive.read(_part(archive, "xl/_rels/workbook.bin.rels", key))):
        if kind == 0:
            (row,) = struct.unpack_from("<I", body)
        elif 2 <= kind <= 11:  # a cell with a value
            column, style = struct.unpack_from("<IH", body)
            height, width = max(height, row + 1), max(width, column + 1)
            marks.percent |= {column} if style < len(percent) and percent[style] else set()
            marks.formulas += [(row, column)] if kind in (8, 9, 10) else []
        elif kind == 176:
            top, bottom, left, right = struct.unpack_from("<4I", body)
            marks.merged.append(((top, left), (bottom, right)))
    marks.cells = height * width
    return marks


def xls_marks(data: bytes, number: int) -> Marks:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, on_demand=True, logfile=io.StringIO()
    )
    sheet, marks = book.sheet_by_index(number), Marks()
    formats = [book.format_map.get(style.format_key) for style in book.xf_list]
    percent = [f is not None and _is_percent(f.format_key, f.format_str or "") for f in formats]
    for i in range(sheet.nrows):
        for j, cell in enumerate(sheet.row(i)):
            if cell.ctype == xlrd.XL_CELL_NUMBER and percent[cell.xf_index]:
                marks.percent.add(j)
            elif cell.ctype == xlrd.XL_CELL_ERROR:
                marks.errors[i, j] = xlrd.error_text_from_code.get(cell.value, "#N/A")
            elif cell.ctype == xlrd.XL_CELL_TEXT and not cell.value:  # Only a formula gives this.
                marks.formulas.append((i, j))
    return marks


def ods_marks(archive: zipfile.ZipFile) -> list[Marks]:
    """For all sheets at once, since a few bytes of any can stand for millions of cells."""
    about = archive.read("meta.xml") if "meta.xml" in archive.namelist() else b""
    uncomputed = not re.search(rb"generator>[^<]*Office", about)
    sheets, marks, row, column, width, filled = [], Marks(), 0, 0, 0, False
    for _, element in ElementTree.iterparse(archive.open("content.xml")):
        kind = element.tag.rpartition("}")[2]
        given = {name.rpartition("}")[2]: value for name, value in element.items()}
        if kind in ("table-cell", "covered-table-cell"):
            down, across = (int(given.get(f"number-{w}-spanned", 1)) for w in ("rows", "columns"))
            if down * across > 1:
                marks.merged.append(((row, column), (row + down - 1, column + across - 1)))
            marks.percent |= {column} if given.get("value-type") == "percentage" else set()
            marks.formulas += [(row, column)] if "formula" in given else []
            column += int(given.get("number-columns-repeated", 1))
            if "value-type" in given or len(element):
                width, filled = max(width, column), True
        elif kind == "table-row":
            row += int(given.get("number-rows-repeated", 1))
            marks.cells = row * width if filled else marks.cells
            column, filled = 0, False
            element.clear()
        elif kind == "table":
            marks.uncomputed = uncomputed
            sheets.append(marks)
            marks, row, width = Marks(), 0, 0
    return sheets


def _part(archive: zipfile.ZipFile, relations: str, key: str) -> str:
    links = ElementTree.fromstring(archive.read(relations))
    target = next(link.attrib["Target"] for link in links if link.get("Id") == key)
    return posixpath.normpath(posixpath.join("/xl", target))[1:]


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**k for k, letter in enumerate(reversed(letters))) - 1


def _is_percent(number: int, code: str) -> bool:
    return number in (9, 10) or "%" in re.sub(r'"[^"]*"|[\\_*].', "", code)


def _records(data: bytes) -> Iterator[tuple[int, bytes]]:
    """The binary format gives each record's kind and length in seven bits to a byte."""
    at = 0
    while at < len(data):
        head = [0, 0]
        for k in range(2):
            for shift in range(0, 28, 7):
                head[k] |= (data[at] & 127) << shift
                at += 1
                if data[at - 1] < 128:
                    break
        yield head[0], data[at : at + head[1]]
        at += head[1]
