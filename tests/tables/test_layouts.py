"""Tags in rows, times for each tag, several files, and held values."""

import numpy as np
import pandas as pd
import pytest

from gblib.cli import main
from gblib.your_data.inputs.series import make_series
from gblib.your_data.inputs.trial import Trial

N = np.nan


def rows(*lines):
    """``@5`` is five minutes past eight."""
    return "\n".join(lines).replace("@", "2024-05-06 08:0") + "\n"


def check(frame, minutes, **columns):
    assert list(frame)[1:] == list(columns)
    assert frame.iloc[:, 0].dt.minute.tolist() == minutes
    for name, values in columns.items():
        np.testing.assert_array_equal(frame[name], values)


@pytest.mark.parametrize(
    "names",
    ["Tag,Time,Value", "Messstelle,Zeit,Wert", "位号,时间,值", "what,ts,val", "sensor,t,x", ""],
)
def test_each_tag_becomes_a_column(read, names):
    frame = read(rows(names, "A,@0,1.5", "A,@1,2.5", "A,@2,3.5", "B,@0,7", "B,@2,8"))
    check(frame, [0, 1, 2], A=[1.5, 2.5, 3.5], B=[7, N, 8])


@pytest.mark.parametrize(
    ("good", "bad"),
    [("Good", "Bad"), ("OK", "Uncertain"), (192, 24), (0, 0x80000000), (100, 0), ("TRUE", "FALSE")],
)
def test_bad_quality_is_missing(read, good, bad):
    lines = f"A,@0,1,{good}", f"B,@0,2,{good}", f"A,@1,0,{bad}", f"B,@1,4,{good}"
    check(read(rows("Tag,Time,Value,Quality", *lines)), [0, 1], A=[1, N], B=[2, 4])


def test_unknown_quality_codes_are_asked_about(read):
    text = rows("Tag,Time,Value,Quality", "A,@0,1,1", "B,@0,2,1", "A,@1,3,0")
    with pytest.raises(ValueError, match='good="1"'):
        read(text)
    check(read(text, good=[0]), [0, 1], A=[N, 3], B=[N, N])


def test_one_tag_keeps_its_columns_and_loses_its_bad_readings(read):
    frame = read(rows("Tag,Time,Value,Quality", "A,@0,1,Good", "A,@1,0,Bad"))
    np.testing.assert_array_equal(frame["Value"], [1, N])


def test_tags_keep_their_own_type_unit_and_site(read):
    lines = [
        f"{site},{tag},@{k},{value},{unit}"
        for k in (0, 1)
        for site in "NS"
        for tag, value, unit in (("F", k + 0.5, "t/h"), ("Pump", "Running", ""))
    ]
    frame = read(rows("Site,Tag,Time,Value,Unit", *lines))
    assert list(frame) == ["Time", "N F", "S F", "N Pump", "S Pump"]
    assert frame.iloc[1, 1:].tolist() == [1.5, 1.5, "Running", "Running"]
    assert frame.attrs["units"] == {"N F": "t/h", "S F": "t/h"}


def test_two_readings_of_a_tag_at_one_time_are_both_kept(read):
    frame = read(rows("Tag,Time,Value", "A,@0,1", "A,@0,3", "B,@0,5"))
    check(frame, [0, 0], A=[1, 3], B=[5, N])


def test_long_batches_with_elapsed_times(read):
    lines = [
        f"{lot},{t},{tag},{t + len(tag)}" for lot in "XY" for tag in ("a", "bb") for t in (0, 5)
    ]
    frame = read(rows("Batch,Time,Tag,Value", *lines))
    assert frame.to_numpy().tolist() == [[b, t, t + 1, t + 2] for b in "XY" for t in (0, 5)]


@pytest.mark.parametrize(
    "text",
    [
        rows("lot,time,value", "A,0,1", "A,5,2", "B,0,3", "B,5,4"),
        rows("Time,Operator,Value", "@0,Ann,1", "@1,Ann,2", "@2,Bo,3"),
        rows("Time,Signal,Result", "@0,1.5,1", "@1,1.5,2", "@2,2.5,3"),
        rows("Time,Name,T,P", "@0,Ann,1,2", "@1,Ann,2,3", "@2,Bo,3,4"),
        rows("Start,Charge,End,Yield", "@0,1,@1,2", "@2,3,@3,4"),
        rows("A Time,A,B Time,B", "@0,1,@0,2", "@2,3,@2,4"),
        rows("Heating time,Heating T,Cooling time,Cooling T", "5,1,7,2", "3,3,9,4", "4,3,8,4"),
        rows("Time,Name,Result", "@0,Al,1", "@1,Bo,2", "@2,Al,1.5", "@3,Al,2"),
        rows("id,time,value", "a,5,1", "b,6,2", "c,5,1"),
        rows("Point,time,T,P", "a,5,1,2", "b,5,2,3", "a,6,1,3", "b,6,2,2"),
        rows("Time,Mass,Quality", "@0,1,Good", "@1,2,Bad"),
    ],
)
def test_tables_that_only_look_like_another_layout_stay(read, text):
    frame, lines = read(text), text.split("\n")
    assert (list(frame), len(frame)) == (lines[0].split(","), len(lines) - 2)
    assert frame.select_dtypes("number").notna().all(axis=None)


def test_labels_that_may_be_tags_are_never_averaged(read, tmp_path):
    lines = [f"{unit},@{k},{k}" for k in range(5) for unit in ("north", "south")]
    assert 'tag_column="Kiln"' in read(rows("Kiln,Time,T", *lines)).attrs["warned"]
    given = {"file": str(tmp_path / "export.csv")}
    with pytest.raises(ValueError, match="-p tag_column Kiln"):
        make_series(Trial("x", given, least=1), ["T"], [], even=True)
    assert list(Trial("x", given | {"tag_column": "kiln"}, least=1).frame)[1:] == ["north", "south"]


def test_several_columns_of_values_are_asked_about(read):
    text = rows("Tag,Time,Min,Max", "A,@0,1,2", "B,@0,3,4")
    with pytest.raises(ValueError, match="value_column="):
        read(text)
    check(read(text, value_column="max"), [0], A=[2], B=[4])
    assert read(text, layout="wide").shape == (2, 4)


def test_a_huge_pivot_is_refused(read, monkeypatch):
    monkeypatch.setattr("gblib.tables._reading.MAX_CELLS", 500)
    with pytest.raises(ValueError, match="100 rows and 10 columns"):
        read(rows("Tag,Time,Value", *(f"T{k % 10},{k},1" for k in range(100))))


@pytest.mark.parametrize("names", ["A Time,A,B Time,B", "Time,A,Time,B", ",A,,B", "t1,A,t2,B"])
def test_each_tag_is_placed_at_its_own_times(read, names):
    frame = read(rows(names, "@0,1,@0,7", "@1,2,@2,8", "@2,3,,"))
    check(frame, [0, 1, 2], A=[1, 2, 3], B=[7, N, 8])


def test_paired_times_that_are_numbers(read):
    frame = read(rows("Time A,A,Time B,B", "0,1,0,7", "1,2,2,8", "2,3,4,9"))
    np.testing.assert_array_equal(frame, [[0, 1, 7], [1, 2, N], [2, 3, 8], [4, N, 9]])


def test_doubtful_pairs_are_asked_about(read):
    text = rows("x,A,z,B", "@0,1,@0,7", "@1,2,@2,8")
    with pytest.raises(ValueError, match='layout="paired"'):
        read(text)
    check(read(text, layout="paired"), [0, 1, 2], A=[1, 2, N], B=[7, N, 8])


def test_overlapping_files(read, tmp_path):
    (tmp_path / "b.csv").write_text(rows("Time,A,B", "@0,1,5", "@1,2,6", "@2,0,7"))
    (tmp_path / "a.csv").write_text(rows("Time;B;A", "@1;Bad;2", "@2;7;3", "@3;8;4"))
    for path in (tmp_path, tmp_path / "*.csv", [tmp_path / "a.csv", tmp_path / "b.csv"]):
        frame = read(path)
        check(frame, [0, 1, 2, 3], B=[5, 6, 7, 8], A=[1, 2, 3, 4])
        assert "disagree in 1 row" in frame.attrs["warned"]


def test_one_file_settles_the_dates_of_another(read, tmp_path):
    (tmp_path / "a.csv").write_text("d,y\n01/02/2024,1\n02/02/2024,2\n")
    (tmp_path / "b.csv").write_text("d,y\n13/02/2024,3\n")
    (tmp_path / "c.csv").write_text("d,y\n")
    assert read(tmp_path)["d"].dt.day.tolist() == [1, 2, 13]


def test_files_of_different_plants_are_not_merged(read, tmp_path):
    for k in (1, 2):
        (tmp_path / f"{k}.csv").write_text(rows("t,y", *(f"@{m},{k}" for m in range(6))))
    with pytest.raises(ValueError, match="not parts of one record"):
        read(tmp_path)


def test_a_joined_value_never_comes_before_its_time(read, tmp_path):
    (lab := tmp_path / "lab.csv").write_text(rows("Sampled,P", "@0:10,91", "@3,92", "@4:30,93"))
    text = rows("Time,F", *(f"@{k},1" for k in (0, 1, 2, 3, 4, 9)))
    frame = read(text, join=lab, join_tolerance="1min")
    check(frame, [0, 1, 2, 3, 4, 9], F=[1] * 6, P=[N, 91, N, 92, N, N])
    assert "Left out 1 row" in frame.attrs["warned"]
    held = read(text, join=lab, join_tolerance=60, join_options="hold=2min")
    np.testing.assert_array_equal(held["P"], [N, 91, 91, 92, 92, N])
    with pytest.raises(ValueError, match="join_tolerance="):
        read(text, join=lab)


def test_a_joined_file_has_options_of_its_own(read, tmp_path):
    (lab := tmp_path / "lab.csv").write_text("t;F\n2024-05-06 08:00;1,234\n")
    options = {"join": lab, "join_tolerance": "0s"}
    with pytest.raises(ValueError, match='join_options="decimal=,"'):
        read(rows("t,F", "@0,1"), **options)
    assert read(rows("t,F", "@0,1"), **options, join_options="decimal=,")["F (lab.csv)"][0] == 1.234


def test_values_are_held_up_to_an_age_and_not_through_a_bad_reading(read):
    text = rows("t,A,B", "@0,1,5", "@1,,Bad", "@2,,", "@3,,6", "@4,2,")
    check(read(text, hold="2min"), [0, 1, 2, 3, 4], A=[1, 1, 1, N, 2], B=[5, N, N, 6, 6])
    check(read(text, hold="a=1h"), [0, 1, 2, 3, 4], A=[1, 1, 1, 1, 2], B=[5, N, N, 6, N])
    lines = "A,@0,1,Good", "A,@1,1,Bad", "B,@0,5,Good", "B,@2,6,Good"
    frame = read(rows("Tag,Time,Value,Quality", *lines), hold=600)
    check(frame, [0, 1, 2], A=[1, N, N], B=[5, 5, 6])


def test_nothing_is_held_into_the_next_batch(read):
    frame = read(rows("lot,t,A", "x,0,1", "x,1,", "y,0,", "y,1,2"), hold=5)
    np.testing.assert_array_equal(frame["A"], [1, 1, N, 2])


def test_a_notebook_with_a_step_gets_held_values_between_rows(tmp_path):
    (file := tmp_path / "a.csv").write_text(rows("t,A", "@0,1", "@2,2", "@9,3"))
    trial = Trial("x", {"file": str(file), "hold": "3min", "step": 60}, least=1)
    check(trial.frame, [0, 1, 2, 3, 4, 5, 9], A=[1, 1, 2, 2, 2, 2, 3])


def test_inspect_names_the_layout(tmp_path, capsys):
    (file := tmp_path / "a.csv").write_text(rows("Tag,Time,Value", "A,@0,1", "B,@0,2"))
    assert main(["inspect", str(file)]) == 0
    assert "Layout: long" in capsys.readouterr().out


@pytest.mark.parametrize("names", ["1,2,3,4", "0,1,2,3", "0,1", ",0,1,2", "a,b,c\n1,2,3"])
def test_a_header_that_only_numbers_the_columns(read, names):
    first = names.split("\n")[0].split(",")
    values = np.random.default_rng(0).uniform(20, 21, (9, len(first))).round(4)
    frame = read(rows(names, *(",".join(map(str, row)) for row in values)))
    assert list(frame)[1:] == first[1:]
    np.testing.assert_array_equal(frame, values)


def test_a_first_row_that_may_be_data(read):
    assert len(read("0,1\n1,0.9\n2,0.8\n3,0.7\n")) == 4
    with pytest.raises(ValueError, match='header="1" or header="0"'):
        read("1,2,3\n2,1,3\n3,3,1\n")


def test_tags_on_a_clock_keep_their_order_through_midnight(read):
    frame = read(rows("Tag,Time,Value", "A,23:00:00,1", "A,00:00:00,3", "B,01:00:00,4"))
    assert (frame["Time"] / pd.Timedelta(hours=1)).tolist() == [23, 24, 25]


def test_labels_that_take_turns_at_different_levels_are_tags(read):
    lines = "@0,F,1.5", "@1,T,70", "@2,F,1.6", "@3,T,71"
    check(
        read(rows("when,what,reading", *lines)), [0, 1, 2, 3], F=[1.5, N, 1.6, N], T=[N, 70, N, 71]
    )
    assert 'tag_column="b"' in read(rows("a,b,c", *lines)).attrs["warned"]
