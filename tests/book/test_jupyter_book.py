"""Jupyter Book's own command, and papermill's, on a book of a user's own."""

import json
import shutil
import subprocess
import sys

import pytest

from gblib.book.site.standalone import mathml

TOC = "format: jb-book\nroot: chapters/index\nparts:\n  - caption: Mine\n    chapters:\n"
TOC += "      - file: chapters/tiny/01_gain\n"


def call(module, *words, cwd):
    code = f"import gblib.book.startup as s; s.skip_iri_grammar(); {module}; main()"
    done = subprocess.run([sys.executable, "-c", code, *words], cwd=cwd, capture_output=True)
    return done.returncode, (done.stdout + done.stderr).decode(errors="replace")


@pytest.fixture
def build(tiny, root):
    shutil.copy(root / "_config.yml", tiny.root)
    (tiny.root / "_toc.yml").write_text(TOC)
    (tiny.root / "chapters/index.md").write_text("# Front\n\nIt is {{ tiny/01_gain:gain }}.\n")
    tiny.gblib("pair")
    words = ("build", ".", "--path-output", "../elsewhere", "-q")
    return lambda: call("from jupyter_book.cli.main import main", *words, cwd=tiny.root)


def test_it_fills_the_numbers_follows_a_change_and_reports_drift(tiny, build):
    front = tiny.root.parent / "elsewhere/_build/html/chapters/index.html"
    assert build()[0] == 0
    assert "It is 2.1." in front.read_text()
    tiny.edit("GAIN = 2.1", "GAIN = 2.4")
    status, output = build()
    assert status == 1
    assert "moved from 2.1 to 2.4" in output
    assert "It is 2.4." in front.read_text()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [("{{ gain }}", "{{ gian }}", "nothing fills"), ("print(label)", "1 / 0", "ZeroDivision")],
)
def test_it_never_succeeds_with_a_number_missing(tiny, build, old, new, words):
    tiny.edit(old, new)
    status, output = build()
    assert status
    assert words in output


def test_a_new_chapter_is_listed_and_paired(tiny, build):
    assert tiny.gblib("new", "smith") == tiny.gblib("pair", "--check") == 0
    assert "chapters/smith/01_result" in (tiny.root / "_toc.yml").read_text()
    assert "{{" not in (tiny.root / "chapters/smith/01_result.py").read_text()
    assert tiny.gblib("build", "--accept") == 0, tiny.output


def test_the_download_of_a_users_chapter_runs_alone(tiny, tmp_path):
    alone = tmp_path / "alone"
    alone.mkdir()
    shutil.copy(tiny.root / "_build/html/_downloads/tiny/01_gain.ipynb", alone)
    words = ("01_gain.ipynb", "out.ipynb", "-p", "seed", "100")
    status, output = call("from papermill.cli import papermill as main", *words, cwd=alone)
    assert status == 0, output
    assert "2.20" in json.dumps(json.loads((alone / "out.ipynb").read_bytes())["cells"][-1])


@pytest.mark.parametrize(
    "latex",
    [
        r"\hat x_{k \mid k}^\top",
        r"\arg\max_u J",
        r"\begin{aligned} a &= 1 \\ b &= \big(2\big) \end{aligned} \tag{E1}",
    ],
)
def test_a_page_that_stands_alone_has_no_raw_latex(latex):
    assert "\\" not in mathml(latex, block=True)
