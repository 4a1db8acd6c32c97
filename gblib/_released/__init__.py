"""Old import paths that released notebooks and commands use. Nothing new imports from here."""

from __future__ import annotations

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "gblib.book.cli": "gblib.cli",
    "gblib.book.trial": "gblib._released.trial",
    "gblib.book.trial.balances": "gblib.your_data.inputs.balances",
    "gblib.book.trial.batches": "gblib.your_data.inputs.batches",
    "gblib.book.trial.charts": "gblib.your_data.showing.charts",
    "gblib.book.trial.files": "gblib.your_data.inputs.trial",
    "gblib.book.trial.free_runs": "gblib._released.free_runs",
    "gblib.book.trial.series": "gblib.your_data.inputs.series",
    "gblib.book.trial.surveys": "gblib.your_data.inputs.surveys",
}


class OldPaths:
    """An entry for ``sys.meta_path`` that answers an old path with the module at the new one."""

    def find_spec(self, name: str, path: object, target: object = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = importlib.import_module(MOVED[module.__name__])
