"""Fill the ``{{ marks }}`` in prose with what the run gave."""

from __future__ import annotations

import base64
import re
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from gblib._names import suggest
from gblib.book.checking.check import Findings
from gblib.book.checking.report import tally
from gblib.book.claims.verdicts import VERDICTS
from gblib.book.errors import Failure
from gblib.book.outputs import escape, glued, note_of
from gblib.book.site import myst, picture, scoreboard
from gblib.book.sources.layout import read_text

_MARK = re.compile(r"\{\{ ([\w./:-]+) \}\}")


class Marks:
    """With ``subset``, only some notebooks have run, and marks of the others are left open.

    ``keep(name, png)`` stores a picture, and returns the address by which a page can show it.
    """

    def __init__(
        self,
        findings: Sequence[Findings],
        subset: bool,
        keep: Callable[[str, bytes], str] = lambda name, png: name,
    ) -> None:
        self.findings, self.subset, self.keep = findings, subset, keep
        self.figures: dict[str, dict[str, Any]] = {}
        counts = tally(findings)
        self.values = {f"count:{verdict}": str(counts[verdict]) for verdict in VERDICTS}
        self.values["count:claims"] = str(counts.total())
        counted = [entry.counted for f in findings for entry in f.chapter.paper.errata.values()]
        self.values["count:errata"] = str(counted.count(True))
        self.values["count:ambiguities"] = str(counted.count(False))
        for found in findings:
            for run in found.runs:
                for name, text in glued(run.executed).items():
                    self.values[f"{run.notebook.name}:{name}"] = text
                outputs = (out for cell in run.executed["cells"] for out in cell.get("outputs", ()))
                for k, output in enumerate((out for out in outputs if "alt" in note_of(out)), 1):
                    self.figures[f"{run.notebook.name}:figure-{k}"] = output
            for id, judgement in found.judgements.items():
                key = f"{found.chapter.name}/{id}"
                self.values[f"reported:{key}"] = judgement.claim.printed.replace("-", "−")
                if judgement.verdict != "missing":
                    self.values[f"value:{key}"] = judgement.value_text
                    self.values[f"verdict:{key}"] = judgement.verdict

    @property
    def by_paper(self) -> dict[str, list[str]]:
        rows: dict[str, list[str]] = {}
        for found in self.findings:
            name = f"{found.chapter.paper.name}: {found.chapter.title}"
            if verdicts := [j.verdict for j in found.judgements.values() if j.claim.counted]:
                rows[name] = verdicts
        return rows

    def fill(self, text: str, page: str, badges: bool = True) -> str:
        """Fill the marks of one page, such as ``my_paper/index`` or ``scoreboard``."""
        chapter = page.rpartition("/")[0]
        blocks = self._blocks(chapter)

        def replace(match: re.Match[str]) -> str:
            if match[1] in blocks:
                return blocks[match[1]]()
            key = _full_name(match[1], page)
            if key in self.values:
                value = self.values[key]
                as_badge = badges and key.startswith("verdict:")
                return scoreboard.badge(value) if as_badge else escape(value)
            if key in self.figures:
                return self._figure(key)
            if self._is_elsewhere(key):
                return "(not run here)"
            raise Failure(f"{page}: nothing fills {match[0]}. {suggest(key, self.values)}")

        return _MARK.sub(replace, text)

    def _is_elsewhere(self, key: str) -> bool:
        head, _, tail = key.partition(":")
        if "/" in head:
            runs = [run for f in self.findings for run in f.runs if run.notebook.name == head]
            return runs[0].status == "skipped" if runs else self.subset
        chapter, _, id = tail.partition("/")
        known = all(f.chapter.name != chapter or id in f.judgements for f in self.findings)
        return self.subset and known

    def _blocks(self, chapter: str) -> Mapping[str, Callable[[], str]]:
        for found in self.findings:
            if found.chapter.name == chapter:
                return {
                    "verdicts": partial(scoreboard.chapter_verdicts, found, True),
                    "errata": partial(scoreboard.errata_list, found),
                    "shared-code": partial(_listings, found.chapter.helpers),
                }
        return {
            "verdicts": lambda: self._by_chapter(lambda f: scoreboard.chapter_verdicts(f, False)),
            "errata": lambda: self._by_chapter(scoreboard.errata_list),
            "picture": self._picture,
            "headlines": partial(scoreboard.headlines, self.findings),
        }

    def _by_chapter(self, render: Callable[[Findings], str]) -> str:
        sections = []
        for found in sorted(self.findings, key=lambda found: not tally([found])):  # papers first
            if text := render(found):
                title, name = escape(found.chapter.paper.name), found.chapter.name
                sections.append(f"## {title}\n\nChapter: []({name}/index.md).\n\n{text}")
        return "\n\n".join(sections) or "There are none."

    def _picture(self) -> str:
        if not self.by_paper:
            return ""
        caption = "Every claim of the papers, one mark each."
        alt = picture.describe(self.by_paper)
        address = self.keep("scoreboard.png", picture.draw(self.by_paper))
        return myst.directive("figure", address, caption, alt=alt)

    def _figure(self, key: str) -> str:
        note, png = note_of(self.figures[key]), self.figures[key]["data"]["image/png"]
        address = self.keep(re.sub(r"\W", "-", key) + ".png", base64.b64decode(png))
        caption = escape(note["caption"], note["math"])
        return myst.directive("figure", address, caption, alt=" ".join(note["alt"].split()))


def _listings(files: Sequence[Path]) -> str:
    return "\n\n".join(f"## `{f.name}`\n\n{myst.code(read_text(f), 'python')}" for f in files)


def _full_name(mark: str, page: str) -> str:
    chapter = page.rpartition("/")[0]
    head, colon, tail = mark.partition(":")
    if not colon:
        return f"{page}:{mark}"
    if head == "count" or "/" in mark:
        return mark
    if head in ("value", "reported", "verdict"):
        return f"{head}:{chapter}/{tail}"
    return f"{chapter}/{mark}"
