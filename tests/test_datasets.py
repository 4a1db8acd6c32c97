"""The download command, against a server of our own on the loopback address."""

import functools
import hashlib
import http.server
import os
import re
import threading

import pytest

from gblib import datasets
from gblib.cli import main

TABLE = b"Time,T_int\n0,20\n1800,21\n3600,22\n"


@pytest.fixture
def server(tmp_path, monkeypatch):
    """Serve a stand-in for one benchmark, which is then the only one. Yield what was asked for."""
    asked = []

    class Handler(http.server.SimpleHTTPRequestHandler):
        def log_message(self, *words):
            pass

        def do_GET(self):
            asked.append(self.path)
            super().do_GET()

    (tmp_path / "served/armadillo").mkdir(parents=True)
    (tmp_path / "served/armadillo/house.csv").write_bytes(TABLE)
    handler = functools.partial(Handler, directory=tmp_path / "served")
    with http.server.HTTPServer(("127.0.0.1", 0), handler) as running:
        address = f"http://127.0.0.1:{running.server_port}"
        source = f"{address}/armadillo", {"house.csv": hashlib.sha256(TABLE).hexdigest()}
        monkeypatch.setattr(datasets, "_BENCHMARKS", {"armadillo": source})
        monkeypatch.setenv("GBLIB_DATA", str(tmp_path / "data"))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=running.serve_forever, args=[0.01], daemon=True).start()
        yield address, asked
        running.shutdown()


def test_a_file_is_fetched_once_and_only_on_request(server, tmp_path, capsys):
    with pytest.raises(FileNotFoundError, match="gblib download armadillo"):
        datasets.benchmark("armadillo")
    assert not server[1]
    assert main(["download"]) == main(["download", "armadillo"]) == 0
    assert server[1] == ["/armadillo/house.csv"] and "house.csv" in capsys.readouterr().out
    assert datasets.benchmark("armadillo")["all"]["T_int"].to_dict() == {0: 20, 1800: 21}


def test_a_damaged_copy_is_refused_and_then_replaced(server):
    (file,) = datasets.download()
    file.write_bytes(TABLE[:-3])
    with pytest.raises(ValueError, match="not the published file"):
        datasets.benchmark("armadillo")
    assert datasets.download("armadillo", mirror=server[0] + "/")[0].read_bytes() == TABLE


def test_a_wrong_or_absent_file_is_explained_and_not_kept(server, tmp_path, capsys):
    (tmp_path / "served/armadillo/house.csv").write_bytes(b"<html>Please log in</html>")
    for words, advice in [
        ([], "another checksum"),
        (["--mirror", server[0] + "/elsewhere"], "404"),
        (["--mirror", "nowhere"], "https://"),
        (["armadilo"], "Did you mean 'armadillo'"),
    ]:
        assert main(["download", *words]) == 2
        assert advice in capsys.readouterr().err
    assert not list((tmp_path / "data/armadillo").iterdir())


def test_every_address_is_pinned_to_a_commit():
    for address, files in datasets._BENCHMARKS.values():
        assert re.match(r"https://[^/]+/[^/]+/[^/]+/[0-9a-f]{40}/", address)
        assert all(re.fullmatch(r"[0-9a-f]{64}", checksum) for checksum in files.values())


@pytest.mark.skipif(not os.environ.get("GBLIB_DATA"), reason="set GBLIB_DATA and gblib download")
def test_the_real_files_have_their_checksums_and_official_parts():
    sizes = {
        name: list(map(len, datasets.benchmark(name).values())) for name in datasets._BENCHMARKS
    }
    assert sizes == {
        "armadillo": [232],
        "cascaded_tanks": [1024, 1024],
        "emps": [24841, 24841],
        "silverbox": [65062, 21688, 40475, 32000],
    }
