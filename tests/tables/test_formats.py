"""Workbooks, Parquet, compression, encodings and codes for no value."""

import bz2
import datetime as dt
import gzip
import io
import lzma
import struct
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest

LOTS = {"lot": list("AAB"), "yield": [0.95, 0.5, 0.25]}


def zipped(parts):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return data.getvalue()


def xlsx(rows, merged=(), formats=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for cell, code in (formats or {}).items():
        book.active[cell].number_format = code
    book.save(data := io.BytesIO())
    return data.getvalue()


def lots_xlsx():
    rows = [["lot", "yield"], ["A", 0.95], [None, 0.5], ["B", 0.25]]
    return xlsx(rows, ["A2:A3"], {"B2": "0.0%"})


def lots_xls():
    xlwt = pytest.importorskip("xlwt")
    book = xlwt.Workbook()
    sheet = book.add_sheet("Data")
    for i, j, cell in ((0, 0, "lot"), (0, 1, "yield"), (3, 0, "B")):
        sheet.write(i, j, cell)
    sheet.write_merge(1, 2, 0, 0, "A")
    for i, value in enumerate(LOTS["yield"], 1):
        sheet.write(i, 1, value, xlwt.easyxf(num_format_str="0.0%"))
    book.save(data := io.BytesIO())
    return data.getvalue()


def lots_ods(repeat=1):
    def text(word, more=""):
        return f'<table:table-cell office:value-type="string" {more}><text:p>{word}</text:p></table:table-cell>'  # noqa: E501

    share = '<table:table-cell office:value-type="percentage" office:value="{}" table:number-columns-repeated="{}"/>'  # noqa: E501
    labels = text("A", 'table:number-rows-spanned="2"'), "<table:covered-table-cell/>", text("B")
    rows = [a + share.format(b, repeat) for a, b in zip(labels, LOTS["yield"], strict=True)]
    body = "".join(
        f'<table:table-row table:number-rows-repeated="{repeat}">{row}</table:table-row>'
        for row in (text("lot") + text("yield"), *rows)
    )
    spaces = " ".join(f'xmlns:{name}="urn:{name}"' for name in ("office", "table", "text"))
    content = f'<office:document-content {spaces}><table:table table:name="Data">{body}</table:table></office:document-content>'  # noqa: E501
    kind = "application/vnd.oasis.opendocument.spreadsheet"
    return zipped({"mimetype": kind, "META-INF/manifest.xml": "<a/>", "content.xml": content})


def lots_xlsb():
    def record(kind, body=b""):
        return (
            bytes([kind] if kind < 128 else [kind & 127 | 128, kind >> 7])
            + bytes([len(body)])
            + body
        )

    def wide(word):
        return struct.pack("<I", len(word)) + word.encode("utf-16-le")

    cells = b""
    for i, row in enumerate([list(LOTS), ["A", 0.95], [None, 0.5], ["B", 0.25]]):
        cells += record(0, struct.pack("<I", i) + bytes(13))
        for j, cell in enumerate(row):
            if isinstance(cell, str):
                cells += record(6, struct.pack("<II", j, 0) + wide(cell))
            elif cell:
                cells += record(5, struct.pack("<IId", j, 1, cell))
    size, merged = (
        record(k, struct.pack("<4I", *s)) for k, s in ((148, (0, 3, 0, 1)), (176, (1, 2, 0, 0)))
    )
    styles = [record(47, struct.pack("<HH", 0, code) + bytes(12)) for code in (0, 10)]
    link = '<Relationships><Relationship Id="r1" Type="{}/worksheet" Target="worksheets/sheet1.bin"/></Relationships>'  # noqa: E501
    schema = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    sheet = record(156, bytes(8) + wide("r1") + wide("Data"))
    return zipped(
        {
            "_rels/.rels": f'<Relationships><Relationship Id="r1" Type="{schema}/officeDocument" '
            'Target="xl/workbook.bin"/></Relationships>',
            "xl/workbook.bin": sheet + record(144) + record(157, bytes(26)) + record(132),
            "xl/_rels/workbook.bin.rels": link.format(schema),
            "xl/styles.bin": record(617, struct.pack("<I", 2)) + b"".join(styles),
            "xl/worksheets/sheet1.bin": size + record(145) + cells + record(146) + merged,
        }
    )


@pytest.mark.parametrize("workbook", [lots_xlsx, lots_xls, lots_ods, lots_xlsb])
def test_merged_labels_and_percent_in_each_kind_of_workbook(read, workbook):
    frame = read(workbook())
    assert frame.to_dict("list") == LOTS
    assert "('yield') are shown in percent" in frame.attrs["warned"]


def test_percent_in_text_says_its_scale(read):
    frame = read("t,yield\n1,95.0%\n2,50.5%\n")
    assert frame["yield"].tolist() == [95, 50.5]
    assert "95, not 0.95" in str(frame.attrs["notes"])


def test_merged_names_are_not_repeated(read):
    rows = [["t", "In", None], [None, "T", "P"], [1, 2, 3], [2, 3, 4]]
    assert list(read(xlsx(rows, ["A1:A2", "B1:C1"]))) == ["t", "In T", "In P"]


def test_formulas_stored_as_zero_are_missing(read):
    archive = zipfile.ZipFile(
        io.BytesIO(xlsx([["a", "b", "c"], [0, "=A2+1", "#N/A"], [2, "=A3+1", 1]]))
    )
    parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"<v />", b"<v>0</v>").replace(b"<v></v>", b"<v>0</v>")
    assert parts[sheet].count(b"</f><v>0</v>") == 2
    frame = read(zipped(parts))
    assert (frame["a"].tolist(), frame["b"].count()) == ([0, 2], 0)
    assert frame.attrs["missing_words"]["c"] == {"#N/A": 1}
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    assert "all formulas give 0" in read(zipped(parts)).attrs["warned"]


def test_elapsed_times_in_a_workbook_pass_a_day(read):
    rows = [["a", "b"], *([dt.timedelta(hours=h), h / 24] for h in (12, 24, 30))]
    frame = read(xlsx(rows, formats=dict.fromkeys(["B2", "B3", "B4"], "h:mm")))
    assert (frame / pd.Timedelta(hours=1)).to_numpy().tolist() == [[12, 12], [24, 24], [30, 30]]


def test_a_small_workbook_that_spans_too_much_is_refused(read):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1000000"] = 1
    book.save(data := io.BytesIO())
    for content in (data.getvalue(), lots_ods(repeat=10**4)):
        with pytest.raises(ValueError, match="spans more than"):
            read(content)


@pytest.mark.parametrize(
    "pack", [gzip.compress, bz2.compress, lzma.compress, lambda data: zipped({"a.csv": data})]
)
def test_compressed_text_is_read_within_the_limit(read, pack, monkeypatch):
    packed = pack(b"a,b\n" + b"5,2.5\n" * 1000)
    assert read(packed)["b"].sum() == 2500
    with pytest.raises(ValueError, match="damaged"):
        read(packed[:-20])
    monkeypatch.setattr("gblib.tables._reading.MAX_BYTES", 5000)
    with pytest.raises(ValueError, match="unpacks to more than the limit"):
        read(packed)


def test_parquet(read, monkeypatch):
    times = pd.date_range("2024-01-01", periods=3, freq="h", tz="Europe/Berlin", name="t")
    frame = read(pd.DataFrame(LOTS | {"x": ["1.5", "Bad", "2"]}, times).to_parquet())
    assert (frame["t"].tolist(), str(frame["t"].dtype)) == (list(times), "datetime64[us, UTC]")
    assert frame.fillna(0).iloc[:, 1:].to_dict("list") == LOTS | {"x": [1.5, 0, 2]}
    monkeypatch.setattr("gblib.tables._reading.MAX_BYTES", 10**5)
    with pytest.raises(ValueError, match="unpacks"):
        read(pd.DataFrame({"a": ["x" * 1000] * 1000}).to_parquet())


KNOWN = {
    "big5": ["時間,窯溫,壓力", "t,溫度", "日期,流量"],
    "shift_jis": ["時刻,温度,圧力", "t,ポンプ流量"],
    "euc_kr": ["시간,온도", "t,압력", "t,유량"],
    "cp874": ["เวลา,อุณหภูมิ", "t,ความดัน"],
    "cp1251": ["Время,Темп", "t,Расход", "ДАТА,ДАВЛЕНИЕ"],
    "koi8-r": ["Время,Давление"],
    "cp1250": ["Czas,Ciśnienie,Przepływ", "Čas,Průtok", "Idő,Hőmérséklet", "t,Napięcie"],
    "cp1254": ["t,Sıcaklık"],
    "gb18030": ["时间,温度,压力", "t,转速", "t,状态", "t,烟气含氧量", "日期,硫化氢"],
    "cp1252": ["t,Température,Durée", "Año,Presión", "t,Potência", "t,Tryk før", "Päivä,Lämpötila"],
}
RARE = {
    "big5": ["t,硫", "甲,乙"],
    "shift_jis": ["t,硫黄", "t,ｵﾝﾄﾞ"],
    "euc_kr": ["t,황산", "t,두께", "가,나"],
    "cp874": ["t,กรด", "t,ผล"],
    "cp1251": ["t,Сера", "t,Ток", "t,ВЕС", "t,Т", "t,ток"],
    "cp1250": ["t,Węgiel", "t,Síra,Vápník,Hořčík", "t,Załadunek", "t,Stopień", "t,Otáčky"],
    "cp1253": ["t,Βάρος"],
}


@pytest.mark.parametrize(
    ("encoding", "names", "known"),
    [(e, n, group is KNOWN) for group in (KNOWN, RARE) for e in group for n in group[e]],
)
def test_legacy_names_are_right_or_asked_about(read, encoding, names, known):
    content = f"{names}\n{'7.5,' * names.count(',')}2.5\n".encode(encoding)
    try:
        assert list(read(content)) == names.split(",")
    except ValueError as error:
        assert not known and "encoding=" in str(error)
    assert list(read(content, encoding=encoding)) == names.split(",")


@pytest.mark.parametrize("codes", [[-77], [-1], [123.456], [50, -30], [500, 600]])
@pytest.mark.parametrize("every", [3, 100])
def test_a_repeated_far_value_is_pointed_out(read, codes, every):
    values = np.random.default_rng(0).uniform(5, 9, 400).round(1)
    values[::every] = np.resize(codes, len(values[::every]))
    frame = read(pd.DataFrame({"t": range(400), "pH": values}).to_csv(index=False))
    assert sorted(frame.attrs["sentinels"]["pH"]) == sorted(codes)


def test_ordinary_signals_hold_no_codes(read):
    rng = np.random.default_rng(0)
    signals = {
        "switch": rng.integers(0, 2, 999) * 100,
        "levels": rng.choice([0, 20, 40, 60, 100], 999),
        "clipped": rng.normal(50, 30, 999).clip(0, 100),
        "skewed": rng.lognormal(0, 1.5, 999).round(1),
        "two modes": (rng.normal(0, 1, 999) + 50 * (rng.random(999) < 0.05)).round(1),
    }
    assert read(pd.DataFrame(signals).to_csv(index=False)).attrs["sentinels"] == {}


def test_a_merged_label_covers_a_row_with_no_values(read):
    rows = [["lot", "step", "y"], ["A", "heat", 1.5], [None, "hold", None], [None, "cool", 2]]
    assert read(xlsx(rows, ["A2:A4"]))["lot"].tolist() == list("AAA")
