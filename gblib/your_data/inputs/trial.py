"""The user's table, their Python file, and the files made for them."""

from __future__ import annotations

import contextlib
import os
import runpy
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from gblib import datasets
from gblib.book.page import _show, table
from gblib.book.page._chapter import chapter_folder
from gblib.tables import find_column, write_table
from gblib.tables._reading import OPTIONS, counted
from gblib.your_data.inputs.copies import copies
from gblib.your_data.inputs.inspection import column_table, read_quietly


class Trial:
    """One notebook's use of one table. ``parameters`` are the notebook's own variables.

    The table is the user's file, or else the shipped ``example``, or else a named ``table``.
    """

    def __init__(
        self,
        notebook: str,
        parameters: Mapping[str, Any],
        example: str = "",
        least: int = 40,
        table: tuple[str, pd.DataFrame] | None = None,
        fitting: bool = True,  # if not, any number of rows will do, and the target may be blank
    ) -> None:
        self.fitting = fitting
        self.copies: dict[str, str] = {}  # an input that was left out -> why
        self.notebook, self.parameters = notebook, parameters
        self.is_example = not parameters["file"] and not table
        if table:
            self.source, self.frame = table[0], table[1].copy()
        else:
            file = datasets.path(example) if self.is_example else self.path(parameters["file"])
            options = {n: parameters[n] for n in OPTIONS if parameters.get(n) not in ("", None)}
            if "join" in options:
                options["join"] = self.path(options["join"])
            if labels := parameters.get("batch") or parameters.get("survey"):
                options["text"] = [labels]
            step = max(parameters.get("step") or 0, 0)
            self.source, self.frame = file.name, read_quietly(file, options, step)
            if len(self.frame) < least:
                rows = counted(len(self.frame), "row")
                raise ValueError(f"Too few rows: {file.name} has {rows}, and {least} are needed.")
        if self.is_example:
            self.source = f"the book's measured {example.replace('_', ' ')} data"
        self.notes: list[str] = self.frame.attrs.get("notes", [])
        self._listing = column_table(self.frame)
        self.frame.attrs = {}  # pandas would copy them in every operation

    @staticmethod
    def path(name: str) -> Path:
        """Paths are relative to where the user stood, and the notebook runs elsewhere."""
        return Path(os.environ.get("GBLIB_HERE", "."), Path(name).expanduser())

    def setting(self, name: str, example: str, purpose: str = "") -> str:
        """A parameter's value, or the example's. One that has a ``purpose`` is required."""
        if value := self.parameters[name] or (example if self.is_example else ""):
            return str(value)
        if purpose:
            columns = ", ".join(map(repr, self.frame.columns[:12]))
            raise ValueError(f"Name {purpose} with -p {name}. The file's columns begin {columns}.")
        return ""

    def columns(self, names: str | Iterable[str], *, varying: bool = False) -> list[str]:
        """Find numeric columns. Text lists them with semicolons, or with commas if no name has."""
        if isinstance(names, str):
            text = names
            try:
                names = [str(find_column(self.frame, text))] if text else []
            except ValueError:
                names = [name for name in text.split(";" if ";" in text else ",") if name.strip()]
        found = list(dict.fromkeys(str(find_column(self.frame, name)) for name in names))
        for name in found:
            column = self.frame[name]
            if column.dtype.kind not in "iuf" or not column.count():
                raise ValueError(f"{name!r} holds no numbers. See why with gblib inspect.")
            if varying and column.nunique() == 1:
                raise ValueError(f"{name!r} is constant, so there is nothing to predict in it.")
        return found

    def require(self, names: Iterable[str]) -> None:
        """Find a saved model's columns under its own names, and name all that are missing."""
        missing = []
        for name in names:
            try:
                self.frame[name] = self.frame[self.columns([name])[0]]
            except ValueError:
                missing.append(repr(name))
        if missing:
            raise ValueError(
                f"{self.source} has no numbers under {', '.join(missing)}, which the model needs. "
                "Export or rename them; gblib inspect shows what the file holds."
            )

    def without_copies(self, inputs: list[str], targets: list[str]) -> list[str]:
        """Leave out any input that only repeats a target, and so would give the answer away."""
        self.copies = copies(self.frame, inputs, targets)
        return [name for name in inputs if name not in self.copies]

    def column(self, name: str) -> str:
        """Find the one column to predict."""
        return self.columns([name], varying=True)[0]

    def usable(self, names: list[str], training: pd.DataFrame) -> list[str]:
        """Leave out the inputs from which the training rows can teach nothing."""
        kept = [name for name in names if training[name].count() >= 10 and training[name].std() > 0]
        if not kept:
            raise ValueError("No input varies in the first part of the record. Give other columns.")
        if idle := [repr(name) for name in names if name not in kept]:
            self.notes.append(f"Not used, being idle in the first rows: {', '.join(idle)}.")
        return kept

    def inputs(self, names: str, apart: Iterable[str], most: int) -> list[str]:
        """The named columns, or else every one that could tell something."""
        apart = list(apart)  # Batch labels are read as text, and so are never among the numbers.
        if found := self.columns(names):
            if twice := [name for name in found if name in apart]:
                raise ValueError(f"{twice[0]!r} has another role already. Take it off the list.")
            return found
        useless: list[str] = []
        for name, column in self.frame.drop(columns=apart, errors="ignore").items():
            if column.dtype.kind in "iuf":
                counter = column.diff().nunique() == 1 and column.count() == len(column)
                sparse = column.count() < 0.2 * len(column)
                (useless if column.nunique() < 2 or counter or sparse else found).append(str(name))
        if useless:
            listed = ", ".join(map(repr, useless[:10])) + ", …" * (len(useless) > 10)
            self.notes.append(f"Not used, being constant, a counter or mostly empty: {listed}.")
        if len(found) > most:
            raise ValueError(
                f"There are {len(found)} columns to choose from, too many to take unseen. Name "
                f'those that matter, as in "{found[0]};{found[1]}".'
            )
        return found

    def physics(self, template: str, *names: str) -> dict[str, Any]:
        """Run the user's Python file, or for the example the template, and return its variables."""
        given, shipped = self.parameters["physics"], chapter_folder() / "templates" / template
        if not given and not self.is_example:
            raise ValueError(
                "Give your equations with -p physics FILE. For a file to start from, run this "
                f"notebook with no parameters, and copy {self.notebook}.physics.py."
            )
        file = self.path(given) if given else shipped
        if not file.is_file():
            raise ValueError(f"There is no Python file {file}. Check the path.")
        self._physics = file = file.absolute()
        if given:  # As if Python had been started on the file: it can import its neighbours.
            sys.path.insert(0, str(file.parent))
        with self.blaming_physics():
            variables = runpy.run_path(str(file))
        for name in names:
            if name not in variables:
                raise ValueError(f"{file.name} defines no {name!r}. Add it, as in the template.")
        if not given:
            self.product("physics.py").write_bytes(file.read_bytes())
        source = file.read_text(encoding="utf-8-sig", errors="replace")
        if self.fitting:
            _show({"kind": "listing", "text": source}, source)
        return variables

    @contextlib.contextmanager
    def blaming_physics(self) -> Iterator[None]:
        """Work in the folder of the user's Python file, and name its line in any error there."""
        try:
            with contextlib.chdir(self._physics.parent):
                yield
        except (Exception, SystemExit) as error:
            frames = traceback.extract_tb(error.__traceback__)
            lines = [frame.lineno for frame in frames if frame.filename == str(self._physics)]
            lines += [error.lineno] if isinstance(error, SyntaxError) else []
            if not lines:
                raise
            place = f"{self._physics.name}, line {lines[-1]}"
            raise ValueError(f"{place}: {type(error).__name__}: {error}") from None

    def show(self, roles: Mapping[str, Iterable[str]]) -> None:
        """Show what was read: the columns in use first, then every note so far."""
        role = {name: word for word, names in roles.items() for name in names}
        listing = self._listing.assign(Role=self._listing["Column"].map(role).fillna(""))
        listing = listing.sort_values("Role", key=lambda r: r == "", kind="stable")
        size = f"{counted(len(self.frame), 'row')} and {counted(len(listing), 'column')}"
        more = " The first 40 are listed." * (len(listing) > 40)
        table(listing.head(40), f"Read from {self.source}: {size}.{more}")
        self.remark(*self.notes)
        self.notes.clear()

    @staticmethod
    def remark(*sentences: str) -> None:
        if sentences:
            _show({"kind": "remarks", "items": list(sentences)}, "\n".join(sentences))

    def product(self, name: str) -> Path:
        """Where to write a file. ``gblib run`` hands it over only if the whole notebook works."""
        if folder := os.environ.get("GBLIB_PRODUCTS"):
            return Path(folder, name)
        Path("_build").mkdir(exist_ok=True)
        return Path("_build", f"{self.notebook}.{name}")

    def export(self, frame: pd.DataFrame, name: str = "predictions.csv") -> None:
        named = any(level is not None for level in frame.index.names)
        write_table(
            frame.reset_index(allow_duplicates=True) if named else frame, self.product(name)
        )
