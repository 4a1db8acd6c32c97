"""Say what a long notebook is doing, without leaving a trace on its page."""

from __future__ import annotations

import os
from pathlib import Path


def progress(text: str) -> None:
    """``gblib run`` names a file, and prints what arrives in it. A build wants no progress."""
    if file := os.environ.get("GBLIB_PROGRESS"):
        with Path(file).open("a", encoding="utf-8") as log:
            log.write(f"{text} ...\n")
    elif "GBLIB_PRODUCTS" not in os.environ:
        print(f"{text} ...".ljust(60), end="\r", flush=True)
