"""Clocks, zones, and dates that can be read in two ways."""

import numpy as np
import pandas as pd
import pytest

from gblib.tables import even_runs

AUTUMN = pd.date_range("2024-11-03 05:00", periods=9, freq="30min", tz="UTC")
LOCAL = AUTUMN.tz_convert("America/Chicago")


def table(name, cells):
    return f"{name};y\n" + "".join(f"{cell};{k}\n" for k, cell in enumerate(cells))


@pytest.mark.parametrize(
    ("name", "cells", "seconds"),
    [
        ("Time", "00:00.0|00:30.5|75:00.0", [0, 30.5, 4500]),
        ("Time", "0:00,0|0:30,5", [0, 30.5]),
        ("Time (mm:ss)", "00:00|00:30|01:00", [0, 30, 60]),
        ("time_min", "00:00|00:30|01:00", [0, 30, 60]),
        ("Time [h]", "00:00|12:30|126:00", [0, 45000, 453600]),
        ("Time", "59:00|59:30|1:00:00", [3540, 3570, 3600]),
        ("Time", "07:30|07:30:15|07:31", [27000, 27015, 27060]),
        ("Time", "23:30|00:00", [84600, 0]),
        ("Time", "08:00|08:30", [28800, 30600]),
        ("Time", "1:00 AM|1:30 PM", [3600, 48600]),
        ("Time", "07.30.00|08.30.15", [27000, 30615]),
        ("Time", "07.10.00|07.20.00|07.30.00", [25800, 26400, 27000]),
        ("Time", "07.30.00,5|07.30.01,0", [27000.5, 27001]),
        ("Uhrzeit", "07.10.00|08.10.00", [25800, 29400]),
        ("Time (hh.mm)", "7.30|8.00", [27000, 28800]),
        ("Elapsed", "23:59:59|25:00:00|1000:00:00", [86399, 90000, 3600000]),
        (
            "Elapsed",
            "-0:05:00|0 days 23:00:00|1 day, 1:00:00|2.00:00:00",
            [-300, 82800, 9e4, 172800],
        ),
    ],
)
def test_clocks(read, name, cells, seconds):
    assert read(table(name, cells.split("|")))[name].dt.total_seconds().tolist() == seconds


def test_a_unit_row_tells_minutes_from_hours(read):
    assert read("t,y\nmm:ss,K\n00:00,1\n00:30,2\n")["t"][1] == pd.Timedelta(seconds=30)


@pytest.mark.parametrize(
    ("cells", "clock", "last"),
    [
        ("00:00 00:30", "mm:ss", 30),
        ("00:00 30:00", "hh:mm", 108000),
        ("07.10.00 08.10.00", "hh:mm", 29400),
    ],
)
def test_a_doubtful_clock_is_asked_about(read, cells, clock, last):
    with pytest.raises(ValueError, match=f'clock="{clock}"'):
        read(table("Time", cells.split()))
    assert read(table("Time", cells.split()), clock=clock)["Time"][1].total_seconds() == last


@pytest.mark.parametrize("clock", ["%H:%M", "%H.%M.%S", "%H.%M", "%H%M%S", "%I:%M:%S %p", "%Hh%M"])
def test_a_date_and_a_time_apart_or_together(read, clock):
    times = pd.date_range("2024-05-16 01:10", periods=5, freq="h")
    frame = read(table("Date;Time", times.strftime(f"%d.%m.%Y;{clock}")))
    assert (frame["Date"] + frame["Time"]).tolist() == list(times)
    if clock != "%H%M%S":
        assert read(table("t", times.strftime(f"%d.%m.%Y {clock}")))["t"].tolist() == list(times)


@pytest.mark.parametrize(
    ("name", "spelling"),
    [
        ("t", "%Y-%m-%d %H:%M %Z"),
        ("t", "%Y-%m-%d %I:%M:%S %p (%Z)"),
        ("t", "%a %b %d %H:%M:%S %Z %Y"),
        ("t", "%Y-%m-%dT%H:%M:%S%z[America/Chicago]"),
        ("t", "%Y-%m-%d %H:%M:%S %z %Z"),
        ("t", "%Y-%m-%d %H:%M America/Chicago"),
        ("t;zone", "%Y-%m-%d %H:%M;%Z"),
        ("t;Time", "%Y-%m-%d;%H:%M %Z"),
        ("t;Time;zone", "%Y-%m-%d;%H:%M;%Z"),
    ],
)
def test_a_zone_in_the_file_keeps_the_repeated_hour_apart(read, name, spelling):
    assert read(table(name, LOCAL.strftime(spelling)))["t"].tolist() == list(AUTUMN)


@pytest.mark.parametrize(
    ("zone", "hour"), [("America/Chicago", 18), ("asia/shanghai", 4), ("+08:00", 4)]
)
def test_a_name_of_several_zones_needs_the_option(read, zone, hour):
    text = table("t", ["2024-01-05 12:00 CST", "2024-01-05 13:00 CST"])
    with pytest.raises(ValueError, match=r"CST.*timezone="):
        read(text)
    with pytest.raises(ValueError, match=r"CST.*in Europe/Berlin"):
        read(text, timezone="Europe/Berlin")
    assert read(text, timezone=zone)["t"][0] == pd.Timestamp(2024, 1, 5, hour, tz="UTC")


@pytest.mark.parametrize("rows", [slice(None), slice(None, None, 2), slice(None, None, -1)])
def test_the_repeated_hour_with_no_zone_is_never_averaged(read, rows):
    text = table("t", LOCAL[rows].strftime("%Y-%m-%d %H:%M"))
    frame = read(text)
    assert "timezone=" in frame.attrs["warned"]
    with pytest.raises(ValueError, match=r"comes twice.*timezone="):
        even_runs(frame, "t")
    assert read(text, timezone="America/Chicago")["t"].tolist() == list(AUTUMN[rows])


def test_replicates_on_that_night_are_no_repeated_hour(read):
    times = pd.date_range("2024-11-03", periods=8, freq="30min").repeat(2)
    assert len(even_runs(read(table("t", times)), "t")[0][0]) == 8


def test_a_time_that_the_clocks_skipped_is_reported(read):
    frame = read(table("t", ["2024-03-31 01:30", "2024-03-31 02:30"]), timezone="Europe/Berlin")
    assert frame["t"].isna().tolist() == [False, True]
    assert "skipped" in frame.attrs["warned"]


@pytest.mark.parametrize(
    "stray", ["now", "today", "2024", "0", "20240105", "12:30", "May 5", "1.5"]
)
@pytest.mark.parametrize("spelling", ["%Y-%m-%d %H:%M:%S", "%d/%m/%Y %H:%M"])
def test_a_stray_among_dates_is_missing_and_reported(read, stray, spelling):
    cells = list(pd.date_range("2024-01-15 08:05", periods=5, freq="h").strftime(spelling))
    frame = read(table("t", [*cells[:2], stray, *cells[3:]]))
    assert frame["t"].isna().tolist() == [False, False, True, False, False]
    assert f"row 4: '{stray}'" in frame.attrs["warned"]


def test_a_stray_among_numbered_dates(read):
    frame = read(table("Date", [20240105, 0, 20240107]))
    assert frame["Date"].dt.day.fillna(0).tolist() == [5, 0, 7]
    assert "row 3" in frame.attrs["warned"]


@pytest.mark.parametrize("cell", ["15/03/24", "15.03.24", "15-Mar-24"])
def test_a_year_of_two_digits_is_not_guessed_silently(read, cell):
    text = table("t", [f"{cell} 08:00", f"{cell} 09:00"])
    assert 'date_order="ymd"' in read(text).attrs["warned"]
    for order, year in (("dmy", 2024), ("ymd", 2015)):
        frame = read(text, date_order=order)
        assert (frame["t"][0].year, frame.attrs["warned"]) == (year, "")


def test_minutes_and_fractions_survive_any_spelling(read):
    ticks = np.sort(np.random.default_rng(0).integers(0, 10**12, 300))
    times = pd.Timestamp("2024-03-10") + pd.to_timedelta(ticks, unit="us")
    for spelling in ("%m/%d/%Y %I:%M:%S.%f %p", "%d.%m.%Y %H:%M:%S,%f", "%Y-%m-%d %H:%M:%S.%f000"):
        assert read(table("t", times.strftime(spelling)))["t"].tolist() == list(times)


def test_an_hour_that_repeats_by_another_rule_is_never_averaged(read):
    text = table("t", LOCAL.strftime("2024-11-10 %H:%M"))
    with pytest.raises(ValueError, match="comes twice"):
        even_runs(read(text), "t")
    with pytest.raises(ValueError, match="no clocks went back in Europe/Berlin"):
        read(text, timezone="Europe/Berlin")


def test_decimal_hours_beside_a_date_stay_numbers(read):
    assert read(table("Date;t", ["2024-05-06;0.00", "2024-05-06;0.25"]))["t"].tolist() == [0, 0.25]


def test_only_minutes_of_the_day_are_taken_as_such(read):
    frame = read(table("t", ["2024-05-06 07.30.00+05:30", "2024-05-06 08.30.00+05:30"]))
    assert frame["t"][0] == pd.Timestamp("2024-05-06 02:00", tz="UTC")
    frame = read(table("t", [" " * 9 + "00:30.5", " " * 9 + "01:30.5"]))
    assert frame["t"].dt.total_seconds().tolist() == [30.5, 90.5]


def test_files_that_part_inside_the_repeated_hour(read, tmp_path):
    for name, rows in (("a.csv", slice(4)), ("b.csv", slice(4, None))):
        (tmp_path / name).write_text(table("t", LOCAL[rows].strftime("%Y-%m-%d %H:%M")))
    with pytest.raises(ValueError, match="comes twice"):
        read(tmp_path)
    assert read(tmp_path, timezone="America/Chicago")["t"].tolist() == list(AUTUMN)


def test_shuffled_rows_are_no_repeated_hour(read):
    times = pd.date_range("2024-03-14", periods=24, freq="10min").to_series()
    for seed in range(10):
        assert (
            len(even_runs(read(table("t", times.sample(frac=1, random_state=seed))), "t")[0]) == 1
        )
