"""Random tables, written in random dialects, read back as they were."""

import csv
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gblib.tables import read_table

pytestmark = pytest.mark.filterwarnings("ignore::gblib.tables.TableWarning")
NAMES = ["Outlet T", "flow", "dp, top", "level_2", "FIC-101.PV", "$ per t", "pH", 'say "x"']
LOCAL = {"cp1252": "Größe °C", "gb18030": "窑头温度", "utf-16": "温度 °C", "utf-8-sig": "Δp"}
DATES = ["%Y-%m-%d %H:%M:%S", "%d.%m.%Y %H:%M", "%m/%d/%Y %I:%M %p", "%d-%b-%y %H:%M:%S", None]


@settings(max_examples=250, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 10**6),
    rows=st.integers(3, 30),
    names=st.lists(st.sampled_from(NAMES), min_size=1, max_size=5, unique=True),
    delimiter=st.sampled_from(",;\t|"),
    decimal=st.sampled_from(".,"),
    encoding=st.sampled_from(list(LOCAL)),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    dates=st.sampled_from(DATES),
    absent=st.sampled_from(["", "Bad Data", "#N/A", "I/O Timeout"]),
    extras=st.sets(st.sampled_from(["title", "units", "blank", "trailing", "grouped", "quoted"])),
)
def test_round_trip(
    tmp_path_factory, seed, rows, names, delimiter, decimal, encoding, end, dates, absent, extras
):
    rng = np.random.default_rng(seed)
    names = [*names, LOCAL[encoding]]
    values = rng.normal(0, 10 ** rng.uniform(0, 5, len(names)), (rows, len(names))).round(2)
    values[rng.random(values.shape) < 0.1] = np.nan
    times = pd.date_range("2023-11-14", periods=rows, freq="7h")
    marks = str.maketrans(".,", ",." if decimal == "," else ".,")
    spec = ",.2f" if "grouped" in extras else ".2f"
    table = [["time", *names]]
    if "units" in extras:
        table.append(["", *["kg/h"] * len(names)])
    for k, row in enumerate(values):
        cells = [absent if np.isnan(x) else format(x, spec).translate(marks) for x in row]
        table.append([times[k].strftime(dates) if dates else str(k), *cells])
    if "trailing" in extras:
        table = [[*row, ""] for row in table]
    if "blank" in extras:
        table.insert(len(table) - 1, [])
    if "title" in extras:
        table[:0] = [["Export of line 2"], []]
    text = io.StringIO()
    quoting = csv.QUOTE_ALL if "quoted" in extras else csv.QUOTE_MINIMAL
    csv.writer(text, delimiter=delimiter, lineterminator=end, quoting=quoting).writerows(table)
    file = tmp_path_factory.getbasetemp() / "random.csv"
    file.write_bytes(text.getvalue().encode(encoding))

    frame = read_table(file)

    assert list(frame) == ["time", *names]
    assert frame["time"].tolist() == (list(times) if dates else list(range(rows)))
    np.testing.assert_array_equal(frame[names].to_numpy(float), values)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 10**6), columns=st.integers(2, 6), workbook=st.booleans())
def test_aligned_text_and_workbooks(tmp_path_factory, seed, columns, workbook):
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(rng.normal(0, 100, (8, columns)).round(4)).add_prefix("x")
    frame.iloc[rng.integers(8), rng.integers(columns)] = np.nan
    file = tmp_path_factory.getbasetemp() / ("random.xlsx" if workbook else "random.txt")
    if workbook:
        frame.to_excel(file, index=False, startrow=rng.integers(4), startcol=rng.integers(4))
    else:
        file.write_text(frame.to_string(index=False, na_rep=""))
    pd.testing.assert_frame_equal(read_table(file), frame)


@settings(max_examples=400, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from([*',;\t\n\n "-.:/0019aé#', "2024-01-02", "1,5", "NaN", "\0"])))
def test_any_text_gives_a_table_or_our_own_message(tmp_path_factory, pieces):
    file = tmp_path_factory.getbasetemp() / "noise.csv"
    file.write_text("".join(pieces), encoding="utf-8")
    try:
        assert len(read_table(file)) > 0
    except ValueError as error:
        assert str(error).startswith("noise.csv: ")


@settings(max_examples=80, deadline=None, derandomize=True, database=None)
@given(
    seed=st.integers(0, 10**6),
    layout=st.sampled_from(["wide", "long", "paired", "changes"]),
    form=st.sampled_from([",", ";", "\t", "gz", "xlsx", "parquet"]),
    dates=st.sampled_from(
        [*DATES[:-1], "%Y-%m-%d %H.%M.%S", "%Y-%m-%d|%H:%M", "%d.%m.%Y|%H.%M.%S"]
    ),
    zone=st.sampled_from([None, "option", "name"]),
    several=st.booleans(),
)
def test_one_table_in_every_layout(tmp_path_factory, seed, layout, form, dates, zone, several):
    rng = np.random.default_rng(seed)
    start = "2024-10-26 18:00" if zone else "2024-10-14 18:00"
    times = pd.date_range(start, periods=30, freq="30min", tz=zone and "UTC", unit="us")
    truth = pd.DataFrame(rng.normal(50, 9, (30, 3)).round(2), times, ["Flow", "TI-101", "炉温"])
    truth = truth.mask(rng.random(truth.shape) < [0, 0.3, 0.6])
    truth.iloc[[0, 12, 13, 14, 15, 20, 22]] = rng.normal(50, 9, (7, 3)).round(2)

    def stamped(rows, prefix=""):
        local = rows.index.tz_convert("Europe/Berlin") if zone else rows.index
        cells = local.strftime(dates + " %Z" * (zone == "name")).str.split("|").tolist()
        names = [prefix + name for name in ("Date", "Time")[-len(cells[0]) :]]
        return pd.concat([pd.DataFrame(cells, columns=names), rows.reset_index(drop=True)], axis=1)

    def laid_out(part):
        if layout == "paired":
            return pd.concat([stamped(part[[n]].dropna(), f"{n} ") for n in part], axis=1)
        if layout != "long":
            return stamped(part)
        rows = part.melt(var_name="Tag", value_name="Value", ignore_index=False)
        rows["Quality"] = np.where(rows["Value"].isna(), "Bad", "Good")
        return stamped(rows.fillna(0).sort_index(kind="stable") if seed % 2 else rows.fillna(0))

    folder = tmp_path_factory.mktemp("layout")
    for k, part in enumerate([truth[20:], truth[:24]] if several else [truth]):
        table = laid_out(part)
        if form == "xlsx":
            table.to_excel(folder / f"{k}.xlsx", index=False)
        elif form == "parquet":
            table.to_parquet(folder / f"{k}.parquet")
        elif form == "gz":
            table.to_csv(folder / f"{k}.csv.gz", index=False, encoding="utf-16")
        else:
            table.to_csv(folder / f"{k}.csv", index=False, sep=form, decimal=".,"[form == ";"])
    hold = "1h" if layout == "changes" else None

    frame = read_table(folder, timezone="Europe/Berlin" if zone == "option" else None, hold=hold)

    when, *clock = (frame[name] for name in list(frame)[:-3])
    assert (when + clock[0] if clock else when).tolist() == list(times)
    np.testing.assert_array_equal(frame[list(truth)], truth.ffill(limit=2) if hold else truth)
