import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from gblib.cli import main


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Run a notebook from an empty folder, and return the status and all that was printed."""
    monkeypatch.chdir(tmp_path)

    def run(notebook, **parameters):
        pairs = [word for name, value in parameters.items() for word in ("-p", name, str(value))]
        status = main(["run", f"your_data/{notebook}", *pairs, "--out", "out"])
        printed = "".join(capsys.readouterr())
        assert "warning" not in printed
        return status, printed

    return run


@pytest.fixture
def plant():
    """A simulated first-order plant, y' = (3 u - y) / 50 per minute, read every five minutes."""
    rng = np.random.default_rng(0)
    u, pole = np.repeat(rng.uniform(5, 15, 30), 15), np.exp(-0.1)
    y = lfilter([0, 3 * (1 - pole)], [1, -pole], u - 10) + 30
    times = pd.date_range("2024-03-14", periods=len(u), freq="5min")
    return pd.DataFrame({"Time": times, "u": u, "y": y + rng.normal(0, 0.05, len(u))})
