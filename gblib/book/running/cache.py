"""Executed notebooks, kept until anything that they depend on changes."""

from __future__ import annotations

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gblib._storage import write_atomic
from gblib.book.running.execute import Run
from gblib.book.sources import fingerprint
from gblib.book.sources.layout import Notebook


class Cache:
    def __init__(self, folder: Path) -> None:
        self.folder = folder

    @staticmethod
    def key(notebook: Notebook, parameters: Mapping[str, Any], shared: str) -> str:
        chapter = notebook.file.parent
        inputs = fingerprint.digest_files(fingerprint.chapter_inputs(chapter), chapter.parents[1])
        return fingerprint.digest(notebook.text, repr(sorted(parameters.items())), inputs, shared)

    @staticmethod
    def shared_key() -> str:
        return fingerprint.digest(fingerprint.library(), fingerprint.environment())

    def load(self, notebook: Notebook, key: str) -> Run | None:
        entry = self._entry(notebook)
        if entry.get("key") != key or entry.get("check") != _check(entry.get("executed")):
            return None
        if any(fingerprint.digest_file(path) != seen for path, seen in entry["read"].items()):
            return None
        times = entry["seconds"], entry["cpu"]
        return Run(notebook, entry["status"], entry["executed"], *times, cached=True)

    def store(self, run: Run, key: str) -> None:
        entry = {
            "key": key,
            "status": run.status,
            "read": {path: fingerprint.digest_file(path) for path in run.read},
            "seconds": run.seconds,
            "cpu": run.cpu_seconds,
            "check": _check(run.executed),
            "executed": run.executed,
        }
        self._file(run.notebook).parent.mkdir(parents=True, exist_ok=True)
        write_atomic(self._file(run.notebook), json.dumps(entry))

    def forget(self, notebook: Notebook) -> None:
        self._file(notebook).unlink(missing_ok=True)

    def last_seconds(self, notebook: Notebook) -> float:
        return float(self._entry(notebook).get("seconds", "inf"))

    def _file(self, notebook: Notebook) -> Path:
        return self.folder / f"{notebook.name}.json"

    def _entry(self, notebook: Notebook) -> dict[str, Any]:
        try:
            return dict(json.loads(self._file(notebook).read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}


def _check(executed: object) -> str:
    return fingerprint.digest(json.dumps(executed))
