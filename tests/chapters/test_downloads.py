"""The site's notebooks, downloaded and rerun where nothing else is."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from markdown_it import MarkdownIt
from mdit_py_plugins.dollarmath import dollarmath_plugin

from gblib.book.site.standalone import mathml

pytestmark = pytest.mark.site
ROOT = Path(__file__).parents[2]
DOWNLOADS = ROOT / "_build/html/_downloads"
CHAPTERS = sorted(file.parent.name for file in ROOT.glob("chapters/*/index.md"))
RAW = re.compile(r"\{\{ |\{[a-z:]+\}`|```\{|:::|\]\{\.|\]\([\w./-]+\.(?:md|ipynb)")


def prose(file):
    for cell in json.loads(file.read_bytes())["cells"]:
        if cell["cell_type"] == "markdown":
            yield "".join(cell["source"])
        for output in cell.get("outputs", ()):
            yield "".join(output.get("data", {}).get("text/markdown", ""))


def rerun(name, folder):
    shutil.copy(DOWNLOADS / f"{name}.ipynb", folder / "in.ipynb")
    command = [sys.executable, "-m", "papermill", "in.ipynb", "out.ipynb", "-p", "seed", "3"]
    env = {key: value for key, value in os.environ.items() if key != "MPLBACKEND"}
    env |= {"OPENBLAS_NUM_THREADS": "1", "JUPYTER_DATA_DIR": str(folder / "none")}
    done = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr[-3000:]
    return folder / "out.ipynb"


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_download_of_each_chapter_runs_alone(report, chapter, tmp_path):
    """The quickest of those that need the most: their chapter's claims and its shared modules."""

    def needs(notebook):
        text = (ROOT / f"chapters/{notebook['path']}.py").read_text(encoding="utf-8")
        wants = ("\nrecord(" in text or " record(" in text) + ("\nfrom _" in text)
        return "\nseed = " in text, wants + ("templates" in text), -notebook["cpu_seconds"]

    own = [n for n in report["notebooks"] if n["path"].startswith(f"{chapter}/")]
    text = "\n".join(prose(rerun(max(own, key=needs)["path"], tmp_path)))
    assert "no longer the book's run" in text
    assert not RAW.search(text)


def test_every_download_reads_without_the_site(report):
    parser, formulas = MarkdownIt().use(dollarmath_plugin), 0
    for file in DOWNLOADS.glob("*/*.ipynb"):
        for text in prose(file):
            assert not RAW.search(text), (file.name, text)
            tokens = [t for top in parser.parse(text) for t in (top, *(top.children or ()))]
            for token in (token for token in tokens if token.type.startswith("math")):
                formulas += 1  # as `gblib run` would set it
                assert not re.search(r"\\[A-Za-z]", mathml(token.content, True)), token.content
    assert formulas > 100


def test_a_rerun_notebook_reads_properly_in_jupyterlab(report, browser, tmp_path, wait_for_lab):
    rerun("semi_physical/13_exercises", tmp_path)
    kinds = ("JUPYTER_RUNTIME", "JUPYTER_CONFIG", "JUPYTER_DATA", "JUPYTERLAB_WORKSPACES")
    env = os.environ | {f"{kind}_DIR": str(tmp_path / kind) for kind in kinds}
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0", "--LabApp.news_url="]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.extension_manager=readonly"]
    with (tmp_path / "log").open("w") as log:
        command = [sys.executable, "-m", "jupyterlab", *options]
        server = subprocess.Popen(command, cwd=tmp_path, env=env, stdout=log, stderr=log)
    page = browser.new_page(viewport={"width": 1200, "height": 6000})
    try:
        info = wait_for_lab(server, tmp_path / "JUPYTER_RUNTIME")
        page.set_default_timeout(120_000)
        page.goto(f"http://127.0.0.1:{info['port']}/lab/tree/out.ipynb?token={info['token']}")
        page.locator(".jp-RenderedMarkdown blockquote", has_text="no longer the book").wait_for()
        page.locator(".jp-RenderedMarkdown mjx-container").first.wait_for()
        answers = page.locator(".jp-OutputArea .jp-RenderedMarkdown:visible")
        folded = answers.count()
        page.locator(".jp-showHiddenCellsButton").first.click()
        answers.nth(folded).wait_for()
        text = " ".join(page.locator(".jp-RenderedMarkdown:visible").all_inner_texts())
    finally:
        page.close()
        server.terminate()
        server.wait()
    assert re.search(r"\d\.\d", text)
    assert not re.search(r"[{}$]|:::|\]\(", text)
