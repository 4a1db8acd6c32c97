"""A book of one tiny chapter in the first release's style, whose record has been accepted."""

import json
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest

from gblib.cli import main

CLAIMS = """\
format: 1
paper: Tiny (2020)
claims:
  - id: gain
    where: Table 1
    says: The gain
    reported: 2.0
    tolerance: 0.5
    data: simulated
    calibrated: false
"""
NOTEBOOK = """\
# %% [markdown]
# # What is the gain?
#
# It is {{ gain }}, with $k = 2$.

# %% tags=["parameters"]
seed = 0
scale = 1.0
label = "plain"

# %%
from gblib.book.page import compare, glue, record

GAIN = 2.1
record("gain", GAIN * scale + seed / 1000)
glue("gain", GAIN * scale)
print(label)
compare()
"""


@dataclass
class Tiny:
    root: Path
    capture: object = None
    output: str = ""

    @property
    def chapter(self):
        return self.root / "chapters/tiny"

    @property
    def report(self):
        return json.loads((self.root / "_build/report.json").read_bytes())

    def edit(self, old, new, file="01_gain.py"):
        text = (self.chapter / file).read_text()
        assert old in text
        (self.chapter / file).write_text(text.replace(old, new))

    def add(self, name, code):
        text = (
            f'# %% [markdown]\n# # {name}\n\n# %% tags=["parameters"]\nseed = 0\n\n# %%\n{code}\n'
        )
        (self.chapter / f"{name}.py").write_text(text)

    def gblib(self, *words):
        try:
            status = main(words)
        except SystemExit as stop:
            status = stop.code
        self.output = "".join(self.capture.readouterr())
        return status

    def start(self, *words, **options):
        command = [sys.executable, "-m", "gblib", *words]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        return subprocess.Popen(command, cwd=self.root, **pipes, **options)


@pytest.fixture(scope="session")
def accepted(tmp_path_factory):
    book = Tiny(tmp_path_factory.mktemp("accepted"))
    book.chapter.mkdir(parents=True)
    (book.chapter / "claims.yml").write_text(CLAIMS)
    (book.chapter / "01_gain.py").write_text(NOTEBOOK)
    process = book.start("build", "--accept")
    output = process.communicate()[0]
    assert process.returncode == 0, output
    return book.root


@pytest.fixture
def tiny(accepted, tmp_path, monkeypatch, capsys):
    monkeypatch.delenv("CI", raising=False)  # which would turn the cache off
    monkeypatch.chdir(shutil.copytree(accepted, tmp_path / "book"))
    return Tiny(Path.cwd(), capsys)
