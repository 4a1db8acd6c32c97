"""Judge a chapter's runs, and find everything that should turn the check red."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from gblib.book.checking.drift import claim_drift, claim_entry, page_drifts, shown_entry
from gblib.book.checking.shown import shown_by
from gblib.book.claims.recorded import Recorded, RecordedPage
from gblib.book.claims.verdicts import Judgement, judge
from gblib.book.outputs import notes
from gblib.book.running.execute import Run
from gblib.book.sources.layout import Chapter


@dataclass
class Findings:
    """What a chapter's notebooks gave."""

    chapter: Chapter
    runs: list[Run]
    judgements: dict[str, Judgement] = field(default_factory=dict)
    claim_pages: dict[str, str] = field(default_factory=dict)  # id -> the notebook that records it
    erratum_pages: dict[str, str] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)  # id -> what no --accept can excuse
    drifts: dict[str, str] = field(default_factory=dict)  # id or place -> how it left its record

    @property
    def whole(self) -> bool:
        return not self.faults and all(not run.error for run in self.runs)

    @property
    def problems(self) -> dict[str, str]:
        return self.drifts | self.faults

    def compare_with(self, recorded: Recorded) -> None:
        for id, judgement in self.judgements.items():
            if id not in self.faults and (moved := claim_drift(judgement, recorded.claims.get(id))):
                self.drifts[id] = moved
        for id in sorted(recorded.claims.keys() - self.judgements.keys()):
            self.drifts[id] = "is recorded, but is no longer in claims.yml"
        for run in self.runs:
            stem = run.notebook.file.stem
            for _, note in notes(run.executed, "say"):
                if note["withdrawn"]:
                    self.faults[f"{stem}, “{note['words']}”"] = "draws a conclusion that fails"
            if run.status != "ok" or recorded.format < 2:
                continue
            if stem not in recorded.pages:
                self.drifts[stem] = "has never been recorded"
                continue
            drifts = page_drifts(shown_by(run.executed), recorded.pages[stem].shown)
            self.drifts |= {f"{stem}, {place}": text for place, text in drifts.items()}
        for stem in sorted(recorded.pages.keys() - {run.notebook.file.stem for run in self.runs}):
            self.drifts[stem] = "is recorded, but its notebook is gone"

    def as_recorded(self, before: Recorded) -> Recorded:
        """This run as a record. A skipped notebook keeps what it had."""
        pages = {}
        for run in self.runs:
            stem = run.notebook.file.stem
            if run.status == "ok":
                shown = {place: shown_entry(s.fact) for place, s in shown_by(run.executed).items()}
                pages[stem] = RecordedPage(run.notebook.defaults, shown)
            elif stem in before.pages:
                pages[stem] = before.pages[stem]
        claims = {id: claim_entry(judgement) for id, judgement in self.judgements.items()}
        return Recorded(claims=claims, pages=pages)


def examine(chapter: Chapter, runs: Iterable[Run]) -> Findings:
    found = Findings(chapter, [run for run in runs if run.notebook.file.parent == chapter.folder])
    claims = chapter.paper.claims
    values: dict[str, list[float]] = {}
    for run in found.runs:
        name = run.notebook.name
        for _, note in notes(run.executed, "record"):
            id = note["id"]
            if id not in claims:
                found.faults[id] = f"is recorded by {name}, but is no claim in claims.yml"
            elif id in values:
                found.faults[id] = f"is recorded twice, by {found.claim_pages[id]} and {name}"
            values[id], found.claim_pages[id] = list(map(float, note["values"])), name
        for cell, note in notes(run.executed, "reported"):
            id, tags = note["id"], cell["metadata"].get("tags", ())
            if "calibration" in tags and not claims[id].calibrated:
                found.faults[id] = f"is read by a calibration in {name}, but not marked calibrated"
            elif "calibration" not in tags and "audit" not in tags:
                found.faults[id] = f"is read by a cell of {name} not tagged calibration or audit"
        for _, note in notes(run.executed, "erratum"):
            found.erratum_pages.setdefault(note["id"], name)
            if not note["shown"]:
                found.faults[f"erratum {note['id']}"] = f"is not borne out by its cell in {name}"
    for id, claim in claims.items():
        found.judgements[id] = judge(claim, values.get(id, []))
        if found.judgements[id].verdict == "missing":
            found.faults[id] = "got a value that is not finite" if id in values else "got no value"
    for id, entry in chapter.paper.errata.items():
        if entry.counted and id not in found.erratum_pages:
            found.faults[f"erratum {id}"] = "is shown by no cell"
    return found
