"""Caching, failures, time-outs and Ctrl-C."""

import contextlib
import json
import os
import signal
import sqlite3
import time

import psutil
import pytest

from gblib.book.sources import fingerprint

HANG = """import os, pathlib, subprocess, sys, time
child = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(200)"])
pathlib.Path({file!r}).write_text(f"{{os.getpid()}} {{child.pid}}")
time.sleep(200)"""


def site(book):
    folder = book.root / "_build/html"
    return fingerprint.digest_files(fingerprint.files_in(folder), folder)


def cached(book):
    assert book.gblib("reproduce", "--accept") == 0, book.output
    return [notebook["cached"] for notebook in book.report["notebooks"]]


def all_gone(file):
    def alive(pid):
        try:
            return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return wait_for(lambda: not any(alive(int(pid)) for pid in file.read_text().split()))


def wait_for(condition):
    deadline = time.monotonic() + 90
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return condition()


def test_a_notebook_reruns_when_anything_it_rests_on_changes(tiny, tmp_path, monkeypatch):
    outside = tmp_path / "outside.txt"
    outside.write_text("a")
    tiny.add("02_reads", f"print(open({str(outside)!r}).read())")
    cached(tiny)
    assert cached(tiny) == [True, True]
    outside.write_text("b")
    assert cached(tiny) == [True, False]
    tiny.edit("print(label)", "print(label * 2)")
    assert cached(tiny) == [False, True]
    (tiny.chapter / "table.csv").write_text("1")
    assert cached(tiny) == [False, False]
    (tiny.chapter / "02_reads.py").unlink()
    (tmp_path / "packages/fresh-99.dist-info").mkdir(parents=True)
    monkeypatch.syspath_prepend(tmp_path / "packages")
    assert cached(tiny) == [False]


def test_the_key_covers_library_code_and_shipped_data(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprint, "PACKAGE", tmp_path / "gblib")
    monkeypatch.setattr(fingerprint, "SHIPPED", tmp_path)
    keys = {fingerprint.library()}
    for name in ("gblib/plants/kiln.py", "data/table.csv"):
        (tmp_path / name).parent.mkdir(parents=True)
        for content in "ab":
            (tmp_path / name).write_text(content)
            keys.add(fingerprint.library())
    assert len(keys) == 5


def test_an_edited_cache_entry_is_not_believed(tiny):
    cached(tiny)
    entry = tiny.root / "_build/cache/tiny/01_gain.json"
    entry.write_text(entry.read_text().replace('["2.1"]', '["2.11"]'))
    assert cached(tiny) == [False]
    assert tiny.report["claims"][0]["value"] == 2.1


def test_a_failure_is_named_while_the_others_finish_and_the_site_stays(tiny):
    before = site(tiny)
    tiny.add("00_broken", "1 / 0")
    assert tiny.gblib("build", "--jobs", "1") == 1
    assert "tiny/00_broken, cell 3, from line 8: ZeroDivisionError" in tiny.output
    assert [n["status"] for n in tiny.report["notebooks"]] == ["failed", "ok"]
    assert site(tiny) == before


def test_a_sphinx_warning_fails_the_build_and_the_site_stays(tiny):
    before = site(tiny)
    (tiny.chapter / "index.md").write_text("# Tiny\n\nSee [this](nowhere.md).\n")
    assert tiny.gblib("build") == 1
    assert "nowhere" in tiny.output
    assert site(tiny) == before


def test_a_hung_notebook_times_out_and_leaves_no_process(tiny, tmp_path):
    tiny.add("02_hangs", HANG.format(file=str(tmp_path / "pids")))
    assert tiny.gblib("run", "02_hangs", "--timeout", "15") == 1
    assert "timed out after 15 s" in tiny.output
    assert all_gone(tmp_path / "pids")


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_keeps_the_site_and_leaves_no_process_or_old_report(tiny, tmp_path):
    before = site(tiny)
    tiny.add("02_hangs", HANG.format(file=str(tmp_path / "pids")))
    process = tiny.start("build", preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL))
    assert wait_for((tmp_path / "pids").exists)
    process.send_signal(signal.SIGINT)
    output = process.communicate(timeout=60)[0]
    assert (process.returncode, "Traceback" in output) == (130, False)
    assert all_gone(tmp_path / "pids")
    assert site(tiny) == before
    assert not (tiny.root / "_build/report.json").exists()


def test_the_users_own_kernel_and_backend_are_ignored(tiny, tmp_path, monkeypatch):
    spec = tmp_path / "jupyter/kernels/python3/kernel.json"
    spec.parent.mkdir(parents=True)
    spec.write_text(json.dumps({"argv": ["false"], "display_name": "x", "language": "python"}))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.setenv("MPLBACKEND", "Agg")
    tiny.add("02_plot", "import matplotlib.pyplot as plt\nplt.plot([1, 2]);")
    assert tiny.gblib("run", "02_plot") == 0
    assert "data:image/png" in (tiny.root / "_build/run/tiny/02_plot.html").read_text()


def test_run_takes_parameters_as_text_and_leaves_the_record_alone(tiny):
    label = '"\n<script>alert(1)</script> {{ gain }} $x$ ```\\'
    record = (tiny.chapter / "recorded.json").read_text()
    assert tiny.gblib("run", "01_gain", "-p", "scale", "2", "-p", "label", label) == 0
    page = (tiny.root / "_build/run/tiny/01_gain.html").read_text()
    assert "It is 4.2" in page
    assert "<script" not in page
    assert "&lt;script&gt;alert(1)&lt;/script&gt; {{ gain }} $x$ ```\\" in page
    assert (tiny.chapter / "recorded.json").read_text() == record


def test_a_bug_shows_its_cell_and_traceback_and_bad_input_only_its_words(tiny):
    tiny.add("02_bug", "import numpy as np\nnp.linalg.inv(np.zeros((2, 2)))")
    assert tiny.gblib("run", "02_bug", "-p", "seed", "1") == 1
    assert "cell 3, from line 8: LinAlgError: Singular matrix" in tiny.output
    assert "np.linalg.inv(np.zeros((2, 2)))" in tiny.output
    tiny.add("03_input", "from gblib.sweep import seeds\nseeds(seed, 2)")
    assert tiny.gblib("run", "03_input", "-p", "seed", "-1") == 2
    assert "Traceback" not in tiny.output


def test_comments_stay_comments_and_no_startup_file_runs(tiny, tmp_path, monkeypatch):
    (tmp_path / "startup.py").write_text("intruder = 1")
    monkeypatch.setenv("PYTHONSTARTUP", str(tmp_path / "startup.py"))
    code = (
        "# copy the list\n# ls of it\n# why?\n# % of the feed\nassert 'intruder' not in globals()"
    )
    tiny.add("02_comments", f"{code}\n# %env SET_BY_MAGIC=1")
    assert tiny.gblib("run", "02_comments") == 0, tiny.output
    cell = json.loads((tiny.root / "_build/run/tiny/02_comments.ipynb").read_bytes())["cells"][-1]
    assert cell["source"] == f"{code}\n%env SET_BY_MAGIC=1"


@pytest.mark.parametrize(
    "reading",
    [
        "import sqlite3\nprint(sqlite3.connect(FILE).execute('select x from t').fetchall())",
        "import subprocess, sys\nprint(subprocess.check_output([sys.executable, '-c', "
        "f'import sqlite3; print(*sqlite3.connect({FILE!r}).execute(\"select x from t\"))']))",
        "import pyarrow\nprint(pyarrow.OSFile(FILE).read()[-1])",
    ],
    ids=["sqlite", "subprocess", "compiled"],
)
def test_a_value_that_python_does_not_see_being_read_is_not_cached(tiny, tmp_path, reading):
    def store(statement):
        with contextlib.closing(sqlite3.connect(tmp_path / "plant.db")) as base, base:
            base.executescript(statement)

    store("create table t (x); insert into t values (5)")
    tiny.add("02_reads", f"FILE = {str(tmp_path / 'plant.db')!r}\n{reading}")
    assert tiny.gblib("reproduce", "--accept") == 0, tiny.output
    store("update t set x = 7")
    assert tiny.gblib("reproduce") == 1
    assert "tiny 02_reads, output 1, line 1" in tiny.output
    assert [notebook["cached"] for notebook in tiny.report["notebooks"]] == [True, False]


def test_a_new_file_in_a_listed_folder_is_noticed_and_ci_always_runs(tiny, tmp_path, monkeypatch):
    (tmp_path / "exports").mkdir()
    tiny.add("02_lists", f"import os\nos.listdir({str(tmp_path / 'exports')!r});")
    cached(tiny)
    assert cached(tiny) == [True, True]
    (tmp_path / "exports/may.csv").touch()
    assert cached(tiny) == [True, False]
    monkeypatch.setenv("CI", "true")
    assert cached(tiny) == [False, False]


def test_a_pdf_without_latex_names_the_packages(tiny, monkeypatch):
    monkeypatch.setenv("PATH", "")
    assert tiny.gblib("build", "--pdf") == 2
    assert "texlive-xetex latexmk" in tiny.output


def test_the_pdf_is_made(tiny):
    drawing = '<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9"><circle r="4"/></svg>'
    (tiny.chapter / "plant.svg").write_text(drawing)
    with (tiny.chapter / "index.md").open("a") as page:
        page.write("\n![A drawing](plant.svg)\n")
    status = tiny.gblib("build", "--pdf")
    if "apt-get install" in tiny.output:
        pytest.skip("LaTeX is not installed")
    assert status == 0, tiny.output
    assert (tiny.root / "_build/book.pdf").read_bytes().startswith(b"%PDF")
