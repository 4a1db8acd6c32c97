"""JupyterLab opens a chapter's notebook, and a saved edit reaches the .py file."""

import json
import os
import urllib.request

import jupytext
import nbclient


def test_an_edit_in_the_lab_reaches_the_source(tiny, tmp_path, wait_for_lab):
    homes = {f"JUPYTER_{kind}_DIR": str(tmp_path / kind) for kind in ("RUNTIME", "CONFIG", "DATA")}
    options = ["--no-browser", "--allow-root", "--ip=127.0.0.1", "--port=0"]
    server = tiny.start("lab", *options, env=os.environ | homes)
    try:
        info = wait_for_lab(server, tmp_path / "RUNTIME")
        address = f"http://127.0.0.1:{info['port']}/api/contents/chapters/tiny/01_gain.ipynb"
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        opener.addheaders = [("Authorization", f"token {info['token']}")]
        model = json.load(opener.open(address, timeout=60))
        cell = model["content"]["cells"][-1]
        cell["source"] = cell["source"].replace("2.1", "2.3")
        before = (tiny.chapter / "01_gain.py").read_text()
        opener.open(urllib.request.Request(address, json.dumps(model).encode(), method="PUT"))
    finally:
        server.terminate()
        server.communicate()
    assert (tiny.chapter / "01_gain.py").read_text() == before.replace("2.1", "2.3")


def test_a_notebook_runs_with_no_runner(tiny):
    from jupyter_client.manager import AsyncKernelManager

    from gblib.book.running.kernels import OwnKernels

    notebook = jupytext.read(tiny.chapter / "01_gain.py")
    manager = AsyncKernelManager(kernel_spec_manager=OwnKernels())
    client = nbclient.NotebookClient(notebook, km=manager)
    client.execute(cwd=str(tiny.chapter), cleanup_kc=True)
    assert "replicated" in notebook.cells[-1].outputs[-1]["data"]["text/html"]
