import json

import numpy as np
import pandas as pd
import pytest

from gblib.cli import main
from gblib.tables import even_runs, find_column, write_table


def test_even_runs_sorts_averages_fills_and_cuts():
    minutes = [10, 0, 5, 5, 20, 100, 105]
    times = pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, unit="min")
    runs, step, notes = even_runs(pd.DataFrame({"t": times, "y": [3, 1, 0, 4, 5, 6, 7]}), "t")
    assert step == 300
    np.testing.assert_array_equal(runs[0]["y"], [1, 2, 3, np.nan, 5])
    assert runs[0].index.minute.tolist() == [0, 5, 10, 15, 20]
    assert runs[1]["y"].tolist() == [6, 7]
    assert len(notes) == 4


def test_a_drifting_clock_loses_no_row():
    t = np.cumsum(np.random.default_rng(0).normal(1.003, 0.02, 5000))
    (run,), step, notes = even_runs(pd.DataFrame({"t": t, "y": t}), "t")
    np.testing.assert_allclose(run["y"], run.index)
    assert (len(run), notes, round(step, 2)) == (5000, [], 1.0)


def test_uneven_times_are_refused_until_a_step_is_given():
    t = np.cumsum(np.random.default_rng(0).exponential(1, 300))
    frame = pd.DataFrame({"t": t, "y": t})
    with pytest.raises(ValueError, match=r"uneven.*step="):
        even_runs(frame, "t")
    (run,), _, _ = even_runs(frame, "t", step=10)
    np.testing.assert_allclose(np.diff(run.index), 10)
    assert ((run["y"] - run.index).between(0, 10)).all()


def test_find_column():
    columns = ["T", "t", "Flow [kg/h]", "Flow (m3/h)", "Outlet T (°C)"]
    assert find_column(columns, "t") == "t"
    assert find_column(columns, " OUTLET  t") == "Outlet T (°C)"
    with pytest.raises(ValueError, match="fits the columns"):
        find_column(columns, "flow")
    with pytest.raises(ValueError, match="Did you mean 'Outlet T"):
        find_column(columns, "Outlat T (°C)")


def test_exported_text_cannot_become_a_formula(tmp_path):
    frame = pd.DataFrame({"=A1": [-1.5, 2], "lot": ["@SUM(1)", "炉"]})
    write_table(frame, tmp_path / "out.csv")
    lines = (tmp_path / "out.csv").read_text("utf-8-sig").splitlines()
    assert lines == ["'=A1,lot", "-1.5,'@SUM(1)", "2.0,炉"]
    assert frame["lot"][0] == "@SUM(1)"


def test_inspect(tmp_path, capsys):
    file = tmp_path / "a.csv"
    file.write_text("d;y\n01/02/2024;1,5\n01/03/2024;Bad Data\n")
    assert main(["inspect", str(file)]) == 2
    assert "-p date_order dmy or -p date_order mdy" in capsys.readouterr().err
    assert main(["inspect", str(file), "--json", "-p", "date_order", "dmy"]) == 0
    report = json.loads(capsys.readouterr().out)
    assert report["columns"][0]["max"] == "2024-03-01 00:00:00"
    assert report["columns"][1]["missing_words"] == {"Bad Data": 1}
    assert main(["inspect", str(file), "-p", "date", "dmy"]) == 2
    assert "Did you mean 'date_order'" in capsys.readouterr().err
