"""Find a book, its chapters and their notebooks."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import yaml

from gblib._names import suggest
from gblib._paths import SHIPPED
from gblib.book.claims.paper import Paper, read_claims
from gblib.book.errors import UsageError
from gblib.book.sources.parameters import Parameter, read_parameters

if TYPE_CHECKING:
    from nbformat import NotebookNode

# jupytext would take comments such as "# copy the list" or "# why?" for IPython commands, and run
# them. Only "# %magic" and "# !command" are so taken here.
PERCENT = {"extension": ".py", "format_name": "percent", "comment_magics": False}
_MAGIC = re.compile(r"(?m)^(\s*)# (%{1,2}[a-z]{2}\w*(?=\s|$)|![a-z])")


@dataclass(frozen=True)
class Notebook:
    file: Path

    @property
    def name(self) -> str:
        return f"{self.file.parent.name}/{self.file.stem}"

    @property
    def twin(self) -> Path:
        return self.file.with_suffix(".ipynb")

    @cached_property
    def text(self) -> str:
        """The source, read once: what is fingerprinted is what is run."""
        return read_text(self.file)

    @cached_property
    def node(self) -> NotebookNode:
        import jupytext

        try:
            node = jupytext.reads(self.text, dict(PERCENT))
        except Exception as error:
            raise UsageError(f"{self.file} is not in percent format: {error}") from None
        kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
        node.metadata = type(node.metadata)(kernelspec=type(node.metadata)(kernel))
        for number, cell in enumerate(node.cells):
            cell.id = f"cell-{number}"
            if cell.cell_type == "code":
                cell.source = _MAGIC.sub(r"\1\2", cell.source)
        return node

    @cached_property
    def parameters(self) -> dict[str, Parameter]:
        cells = [cell for cell in self.node.cells if "parameters" in cell.metadata.get("tags", ())]
        if len(cells) != 1:
            raise UsageError(
                f"{self.file} has {len(cells)} parameters cells. Start exactly one cell with "
                '# %% tags=["parameters"], or start the name with "_" if it is no notebook.'
            )
        return read_parameters(cells[0].source, str(self.file))

    @property
    def defaults(self) -> dict[str, Any]:
        return {name: parameter.default for name, parameter in self.parameters.items()}


@dataclass(frozen=True)
class Chapter:
    folder: Path

    @property
    def name(self) -> str:
        return self.folder.name

    @property
    def title(self) -> str:
        """The first heading of its index, or else its folder's name."""
        index = self.folder / "index.md"
        text = index.read_text(encoding="utf-8") if index.exists() else ""
        return found[1] if (found := re.search(r"(?m)^# (.+)", text)) else self.name

    @cached_property
    def paper(self) -> Paper:
        file = self.folder / "claims.yml"
        return read_claims(file) if file.exists() else Paper()

    @cached_property
    def notebooks(self) -> list[Notebook]:
        return [Notebook(file) for file in sorted(self.folder.glob("[!_.]*.py"))]

    @property
    def helpers(self) -> list[Path]:
        return sorted(self.folder.glob("_*.py"))


@dataclass(frozen=True)
class Book:
    root: Path

    @cached_property
    def toc(self) -> dict[str, Any] | None:
        file = self.root / "_toc.yml"
        return read_yaml(file) if file.exists() else None

    @cached_property
    def chapters(self) -> list[Chapter]:
        """The chapters in the order of ``_toc.yml``, then those that it does not list."""
        parts = (self.toc or {}).get("parts", [])
        pages = [Path(entry["file"]) for part in parts for entry in part["chapters"]]
        listed = [p.parts[1] for p in pages if len(p.parts) == 3 and p.parts[0] == "chapters"]
        found = [
            folder.name
            for folder in sorted((self.root / "chapters").glob("[!_.]*"))
            if any(any(folder.glob(mark)) for mark in ("claims.yml", "index.md", "[!_.]*.py"))
        ]
        for name in listed:
            if name not in found:
                raise UsageError(
                    f"_toc.yml lists the chapter {name}, which is not in {self.root / 'chapters'}. "
                    "Restore it or take it off the list."
                )
        return [Chapter(self.root / "chapters" / name) for name in dict.fromkeys(listed + found)]

    def select(self, names: Sequence[str]) -> list[Chapter]:
        if not self.chapters:
            raise UsageError(
                f"There is no chapter in {self.root / 'chapters'}, so nothing can be checked. "
                "Start one with: gblib new NAME"
            )
        known = [chapter.name for chapter in self.chapters]
        wanted = [Path(name).name for name in names]
        for name in wanted:
            if name not in known:
                raise UsageError(f"There is no chapter {name!r}. {suggest(name, known)}")
        return [chapter for chapter in self.chapters if not wanted or chapter.name in wanted]


def enclosing_book() -> Book | None:
    """The book that the current folder is in."""
    here = Path.cwd()
    if (here / "chapters").is_dir():
        return Book(here)
    return next((Book(up) for up in here.parents if any(up.glob("chapters/*/claims.yml"))), None)


def find_book() -> Book:
    """The book that the current folder is in, or else the one that came with gblib."""
    return enclosing_book() or Book(SHIPPED)


def find_notebook(name: str) -> Notebook:
    """Find ``chapter/notebook`` here or in the shipped book; a path or a unique stem will do."""
    known = {
        notebook.name: notebook
        for book in (Book(SHIPPED), find_book())
        for chapter in book.chapters
        for notebook in chapter.notebooks
    }
    tail = "/".join(Path(name.removesuffix(".py").removesuffix(".ipynb")).parts[-2:])
    matches = [key for key in known if f"/{key}".endswith(f"/{tail}")]
    if len(matches) != 1:
        raise UsageError(f"There is no notebook {name!r}. {suggest(tail, matches or known)}")
    return known[matches[0]]


def read_text(file: Path) -> str:
    try:
        return file.read_text(encoding="utf-8-sig")
    except UnicodeDecodeError:
        raise UsageError(f"{file} is not UTF-8 text. Save it as UTF-8.") from None


def read_yaml(file: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(read_text(file)) or {}
    except yaml.YAMLError as error:
        raise UsageError(f"{file} is not valid YAML: {error}") from None
    if not isinstance(content, dict):
        raise UsageError(f"{file} must hold 'key: value' lines.")
    return content
