"""A browser, and the built book, for the tests that need them."""

import json
import os
import shutil
import socket
import time
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def report():
    if not (ROOT / "_build/html/index.html").exists():
        pytest.skip("the book is not built; run: python3 run.py book")
    return json.loads((ROOT / "_build/report.json").read_bytes())


@pytest.fixture(scope="session")
def wait_for_lab():
    """Return a server's port and token. It writes them down a little before it listens."""

    def wait(server, runtime):
        deadline = time.monotonic() + 120
        while server.poll() is None and time.monotonic() < deadline:
            if list(runtime.glob("jpserver-*.html")):
                info = json.loads(next(runtime.glob("jpserver-*.json")).read_bytes())
                with socket.socket() as probe:
                    if probe.connect_ex(("127.0.0.1", info["port"])) == 0:
                        return info
            time.sleep(0.2)
        pytest.fail("JupyterLab did not start")

    return wait


@pytest.fixture(scope="session")
def browser():
    from playwright.sync_api import sync_playwright

    names = ("google-chrome", "chromium", "chromium-browser")
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("Chromium is not installed")
    with sync_playwright() as playwright:
        # No name resolves, so a page that tried to reach another host could not.
        flags = ["--no-sandbox", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        yield playwright.chromium.launch(executable_path=program, args=flags)
