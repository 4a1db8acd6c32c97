"""Rules for the project as a whole."""

import hashlib
import importlib
import re
import subprocess
import sys
from collections import Counter

import papermill
import pytest
import yaml

import gblib
from gblib._released import MOVED
from gblib.book.claims.recorded import read_recorded
from gblib.book.site.api import public_modules
from gblib.book.sources.layout import Book
from gblib.book.sources.pairs import disagreement


@pytest.mark.parametrize("old", MOVED)
def test_released_import_paths_still_answer(old):
    assert importlib.import_module(old) is importlib.import_module(MOVED[old])
    package, _, name = old.rpartition(".")
    if package in MOVED:  # as in "from gblib.book.trial import batches"
        assert getattr(importlib.import_module(package), name).__name__ == MOVED[old]


def test_the_machinery_knows_no_paper(root):
    chapters = [file.parent.name for file in root.glob("chapters/*/claims.yml")]
    for file in (root / "gblib/book").rglob("*.py"):
        text = file.read_text(encoding="utf-8")
        assert not [name for name in chapters if name in text and name != "your_data"], file


def test_help_loads_no_heavy_package():
    code = (
        "import sys, gblib, gblib.cli\n"
        "try: gblib.cli.main(['--help'])\n"
        "except SystemExit: print({'jax', 'sphinx', 'numpy', 'pandas'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.endswith("set()\n")


@pytest.mark.parametrize("name", public_modules())
def test_every_public_name_is_declared_and_documented(name):
    module = importlib.import_module(name)
    assert module.__doc__
    for member in map(vars(module).get, module.__all__):
        assert not callable(member) or member.__doc__, member
        assert not isinstance(member, type) or ">>>" in member.__doc__, member


def test_the_shipped_data_are_unchanged(root):
    listed = re.findall(r"(?m)^(\w{64})  (\S+)$", (root / "data/README.md").read_text("utf-8"))
    files = sorted(root.glob("data/*.csv"))
    assert listed == [(hashlib.sha256(file.read_bytes()).hexdigest(), file.name) for file in files]


def test_the_version_is_the_same_everywhere(root):
    assert f'version = "{gblib.__version__}"' in (root / "pyproject.toml").read_text()
    assert yaml.safe_load((root / "CITATION.cff").read_text())["version"] == gblib.__version__


def test_each_notebook_agrees_with_its_twin(root):
    notebooks = [notebook for chapter in Book(root).chapters for notebook in chapter.notebooks]
    assert not "\n".join(filter(None, map(disagreement, notebooks)))
    assert {notebook.twin for notebook in notebooks} == set(root.glob("chapters/*/*.ipynb"))


def test_each_notebook_stands_alone(root):
    for notebook in (n for chapter in Book(root).chapters for n in chapter.notebooks):
        assert f'begin("{notebook.name}", globals())' in notebook.text
        assert papermill.inspect_notebook(notebook.twin).keys() == notebook.parameters.keys()
        assert not re.search(r"\{\{ |```\{|:::|\{[a-z:]+\}`|\]\{\.", notebook.text), notebook.name


def test_every_page_is_guarded_and_listed(root):
    listed = set(re.findall(r"file: (\S+)", (root / "_toc.yml").read_text()))
    assert {f"docs/api/{module}" for module in public_modules()} <= listed
    for chapter in Book(root).chapters:
        stems = {notebook.file.stem for notebook in chapter.notebooks}
        assert read_recorded(chapter.folder).pages.keys() == stems, chapter.name
        assert {f"chapters/{chapter.name}/{stem}" for stem in stems} <= listed


def test_each_chapter_has_two_faults_that_still_fit_the_library(root):
    from benchmarks.faults import FAULTS

    for fault in FAULTS:
        assert (root / fault.file).read_text(encoding="utf-8").count(fault.old) == 1, fault
    assert min(Counter(fault.chapter for fault in FAULTS).values()) >= 2
