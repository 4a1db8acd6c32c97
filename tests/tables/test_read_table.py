"""Each kind of fault in a file, on a fixture of a few rows."""

import datetime as dt
import os
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

from gblib.tables import TableWarning, read_table

CLEAN = pd.DataFrame({"t": [1, 2, 3], "Outlet T": [20.5, -1.25, 1234.5]})


def notes(frame):
    return " ".join(frame.attrs["notes"])


@pytest.mark.parametrize(
    "text",
    [
        "t,Outlet T\n1,20.5\n2,-1.25\n3,1234.5",
        "t;Outlet T;\r\n1;20,5;\r\n2;-1,25;\r\n3;1.234,5;\r\n ; \r\n",
        "t\tOutlet T\r1\t20.5\r2\t−1.25\r3\t1,234.5\r",
        't,Outlet T\n1,"20,5"\n2,"-1,25"\n3,"1 234,5"\n',
        "t|Outlet T\n1|2.05E1\n2|(1.25)\n3|1'234.5\n",
        "sep=;\nt;Outlet T\n1;20.5\n2;1.25-\n3;１２３４.５\n",
        "Plant report\nSite:,North\n\n  t ,  Outlet   T \ns,°C\n1,20.5\n\n2,-1.25\n3,1234.5\n",
        "Interval,60\nt,Outlet T\n1,20.5\n2,-1.25\n3,1234.5\nTotal,1253.75\n",
        "t,Outlet T\n1,20.5\n# paused\nt,Outlet T\n2,-1.25\n3,1234.5\nEnd of report\n",
        "A title of words\n  t   Outlet T\n---   --------\n  1       20.5\n  2      -1.25\n"
        "  3     1234.5\n",
        ",,\n,t,Outlet T\n,1,20.5\n,2,-1.25\n,3,1234.5\n",
        "t,Outlet T\n1,20.5\n\0\0\0002,-1.25\n3,1234.5\n\0\0",
    ],
)
def test_ordinary_forms_give_the_clean_table(read, text):
    pd.testing.assert_frame_equal(read(text), CLEAN, check_exact=True)


@pytest.mark.parametrize(
    ("name", "encoding"),
    [
        *(("温度 °C", e) for e in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "gb18030")),
        *((name, "gb18030") for name in ("炉温", "T℃", "进水COD浓度", "µm")),
        *((name, "cp1252") for name in ("T °C", "Größe", "pressão", "débit m³", "Operação")),
    ],
)
def test_encodings(read, name, encoding):
    assert list(read(f"t,{name}\n1,2.5\n2,3.5\n".encode(encoding))) == ["t", name]


@pytest.mark.parametrize(
    "spelling",
    [
        *("2024-03-15T13:30:00", "2024/3/15 13:30", "15/03/2024 13:30", "3/15/2024 1:30 PM"),
        *("15.03.24 13:30:00,0", "15-Mar-24 13:30:00", "Fri, March 15th, 2024 1:30 pm"),
        *("2024年3月15日 下午1:30", "20240315T133000", "15. März 2024 13:30"),
    ],
)
def test_date_spellings(read, spelling):
    frame = read(f'time;y\n"{spelling}";1\n"{spelling.replace("15", "16")}";2\n')
    assert frame["time"].tolist() == [pd.Timestamp(2024, 3, day, 13, 30) for day in (15, 16)]


def test_offsets_across_a_clock_change_give_even_utc_times(read):
    frame = read("t,y\n2024-03-31 01:00+01:00,1\n2024-03-31 03:00+02:00,2\n2024-03-31 02:00Z,3\n")
    assert frame["t"].tolist() == list(pd.date_range("2024-03-31", periods=3, freq="h", tz="UTC"))


@pytest.mark.parametrize(
    ("text", "option", "value", "last"),
    [
        ("d,y\n01/02/2024,1\n01/03/2024,2\n", "date_order", "dmy", pd.Timestamp(2024, 3, 1)),
        ("d,y\n01/02/2024,1\n01/03/2024,2\n", "date_order", "mdy", pd.Timestamp(2024, 1, 3)),
        ("d;y\n1,234;1\n2,500;2\n", "decimal", ",", 2.5),
        ('d,y\n"1,234",1\n"2,500",2\n', "decimal", ".", 2500),
        ("1,5\n2,25\n3,5\n", "decimal", ",", 3.5),
        ("time,0,1,2,3\nT,5,6,7,8\nP,1,1,2,2\n", "variables", "rows", 3),
    ],
)
def test_ambiguity_stops_and_names_the_option_that_settles_it(read, text, option, value, last):
    with pytest.raises(ValueError, match=f'{option}="{value}"'):
        read(text)
    assert read(text, **{option: value}).iloc[-1, 0] == last


def test_other_cells_settle_a_doubtful_one(read):
    assert read("a;b\n1,234;0,5\n2,500;0,25\n")["a"].tolist() == [1.234, 2.5]
    assert read("a;b\n1.234;0,5\n2.500;0,25\n")["a"].tolist() == [1234, 2500]


def test_a_decimal_comma_far_down_corrects_the_reading_of_the_top(read):
    frame = read("a\tb\n" + "1.234\t1\n" * 2000 + "2.500\t0,5\n")
    assert frame.iloc[[0, -1]].to_numpy().tolist() == [[1234, 1], [2500, 0.5]]


def test_an_inferred_date_order_warns(tmp_path):
    file = tmp_path / "mast.csv"
    file.write_text("t,y\n09/01/2016 23:40,1\n09/01/2016 23:50,2\n10/01/2016 00:00,3\n")
    with pytest.warns(TableWarning, match='day first.*date_order="mdy"'):
        assert read_table(file)["t"].iloc[-1] == pd.Timestamp(2016, 1, 10)


def test_historian_words_are_missing_and_counted(read):
    frame = read("t;y\n1;Bad Data\n2;I/O Timeout\n3;#N/A\n4;Bad Data\n5;1,5\n6;\n")
    assert frame["y"].isna().tolist() == [True, True, True, True, False, True]
    assert frame.attrs["missing_words"] == {"y": {"Bad Data": 2, "I/O Timeout": 1, "#N/A": 1}}


def test_an_unreadable_cell_is_named_and_can_be_kept(read):
    text = "lot,y\n007,1\n8,2\n9A,3\n"
    assert "first in row 4: '9A'" in notes(read(text))
    assert read(text, text=["LOT"])["lot"].tolist() == ["007", "8", "9A"]


def test_sentinels_are_kept_until_masked(read):
    text = "a,b\n1.5,998\n-9999,999\n2.5,997\n"
    assert read(text).attrs["sentinels"] == {"a": [-9999]}
    assert read(text)["a"][1] == -9999
    assert np.isnan(read(text, missing=[-9999])["a"][1])


def test_headers(read):
    assert list(read("1,2.5\n2,3.5\n")) == ["column 1", "column 2"]
    assert list(read("id,400,410\n1,.5,.6\n2,.7,.8\n")) == ["id", "400", "410"]
    assert list(read(",In,,Out,\nt,T,P,T,P\n1,2,3,4,5\n")) == [
        *("t", "In T", "In P", "Out T", "Out P")
    ]
    assert list(read("a,a,a (2)\n1,2,3\n")) == ["a", "a (3)", "a (2)"]
    assert read("x\n1,5\n2,25\n")["x"].tolist() == [1.5, 2.25]
    assert read("t,T,F\n[s],[°C],Nm3/h\n1,2,3\n").attrs["units"]["T"] == "°C"


def test_aligned_text_keeps_a_blank_cell_in_its_column(read):
    frame = read(
        "time               a    b\n2024-01-01 00:00   1.5  7\n"
        "2024-01-01 01:00        8\n2024-01-01 02:00   2.5  9\n"
    )
    assert frame["b"].tolist() == [7, 8, 9]
    assert frame["a"].isna().tolist() == [False, True, False]


def test_faulty_times_are_named_and_left_alone(read):
    hours = [0, 1, 3, 2, 2, 9, 10]
    frame = read("t,y\n" + "".join(f"2024-01-01 {hour:02}:00,1\n" for hour in hours))
    assert frame["t"].dt.hour.tolist() == hours
    assert "go back 1 time; repeat 1 time; have 1 gap" in notes(frame)


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "it is empty"),
        ("a,b\n", "no rows of data"),
        ("a,b\n1,2.5\n2,3,5\n3,4.5\n", "row 3 has 3 cells"),
        ('a,b\n1,"x\n2,y\n3,z"\n4,w\n', "quote mark opened in line 2"),
        ("a b c\n1 2 3\n4 5\n6 7 8\n", "line 3 has 2 cells"),
        ("d,y\n13/01/2024,1\n01/14/2024,2\n", "mixes dates"),
        ("d,y\n2024-01-01 00:00Z,1\n2024-01-01 01:00,2\n", "others have none"),
        ("m,y\n5 kg,1\n6 g,2\n", "mixes the units"),
        (b"\xd0\xcf\x11\xe0....", "damaged or password-protected"),
        (b"PK\x03\x04broken", "damaged"),
        (bytes(range(256)) * 9, "not a text table"),
        (",".join(f"c{j}" for j in range(5001)) + "\n" + "1," * 5000 + "1\n", "limit is 5,000"),
    ],
    ids=range(12),
)
def test_refusals_name_the_cause(read, content, words):
    with pytest.raises(ValueError, match=words):
        read(content)


def test_size_limits_apply_before_reading(tmp_path, monkeypatch):
    huge = tmp_path / "huge.csv"
    with huge.open("wb") as file:
        file.truncate(10**9 + 1)
    with pytest.raises(ValueError, match="limit is 1 GB"):
        read_table(huge)
    monkeypatch.setattr("gblib.tables._workbook.MAX_UNPACKED_BYTES", 10**6)
    with zipfile.ZipFile(tmp_path / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", " " * 2 * 10**6)
    with pytest.raises(ValueError, match="unpacks to 2 MB"):
        read_table(tmp_path / "packed.xlsx")


def test_workbook_with_a_cover_sheet_an_offset_table_and_typed_cells(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Shift report"])
    sheet = book.create_sheet("Data")
    for row in (
        [],
        [None, "Kiln 2"],
        [None, "when", "T", "F"],
        [None, dt.datetime(2024, 1, 2, 3), 1.234, "=1+1"],
        [None, "2024-01-02 04:00", "2,5", 7],
    ):
        sheet.append(row)
    book.save(file := tmp_path / "shift.xlsx")
    with pytest.warns(TableWarning, match="formulas have no stored result"):
        frame, cropped = read_table(file), read_table(file, sheet="data", cells="C3:C5")
    assert frame["when"].dt.hour.tolist() == [3, 4]
    assert frame["T"].tolist() == cropped["T"].tolist() == [1.234, 2.5]
    with pytest.raises(ValueError, match="Did you mean 'Data'"):
        read_table(file, sheet="Date")


@pytest.mark.skipif(
    not os.environ.get("GBLIB_DATA"),
    reason="set GBLIB_DATA to a folder of real exports; docs/benchmarks.md says where they are",
)
@pytest.mark.filterwarnings("ignore::gblib.tables.TableWarning")
@pytest.mark.parametrize(
    ("file", "options", "shape", "numeric"),
    [
        ("messy/pi_historian_bad_data.csv", {}, (46415, 2), 1),
        ("messy/solar_thermal_latin1.csv", {}, (1439, 28), 25),
        ("messy/campbell_toa5.csv", {}, (188, 33), 31),
        ("messy/wastewater_transposed_zh.csv", {"variables": "rows"}, (353, 16), 15),
        ("beetroot_drying/cipsCvekla.xlsx", {}, (47, 32), 32),
        ("debutanizer/debutanizer_data.txt", {}, (2394, 8), 8),
    ],
)
def test_real_exports(file, options, shape, numeric):
    frame = read_table(Path(os.environ["GBLIB_DATA"], file), **options)
    assert frame.shape == shape
    assert sum(dtype.kind in "if" for dtype in frame.dtypes) == numeric


def test_pieces_of_a_large_file_that_differ_in_type_join_correctly(read, monkeypatch):
    monkeypatch.setattr("gblib.tables._delimited._PIECE_BYTES", 200)
    times = pd.date_range("2024-03-30", periods=60, freq="h", tz="Europe/Berlin")
    cells = [
        (t, "Bad Data" if k == 50 else k / 2, f"{k:03}" + "x" * (k > 9))
        for k, t in enumerate(times)
    ]
    frame = read("t,y,lot\n" + "".join(f"{t},{y},{lot}\n" for t, y, lot in cells))
    assert frame["t"].tolist() == list(times)
    assert frame["y"].fillna(25).tolist() == [k / 2 for k in range(60)]
    assert frame["lot"].tolist() == [lot for *_, lot in cells]


@pytest.mark.parametrize(
    "odd", ["", "NaN", "inf", "Bad Data", "1.234", "1,5", " 7", "1e3", "now", "é", "7\r", '"7"']
)
@pytest.mark.parametrize("mark", ".,")
def test_the_quick_way_for_large_files_gives_the_same_table(read, monkeypatch, odd, mark):
    rows = [[f"2024-01-01 00:{k:02}:00", f"{k}{mark}25", "1.234"] for k in range(60)]
    rows *= 3
    rows[175] = rows[175].copy()
    rows[175][odd != "now"] = odd
    text = "t;a;b\n" + "".join(";".join(row) + "\n" for row in rows)

    def outcome():
        try:
            frame = read(text)
        except ValueError as error:
            return str(error)
        return frame.to_csv(), list(frame.dtypes), frame.attrs["missing_words"]

    small = outcome()
    monkeypatch.setattr("gblib.tables._delimited._PIECE_BYTES", 200)
    monkeypatch.setattr("gblib.tables._files._LARGE_BYTES", 2**12)
    assert outcome() == small
