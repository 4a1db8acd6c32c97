"""Read ``claims.yml``: what a paper says, and its errata."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NoReturn

import yaml

from gblib._names import suggest
from gblib.book.errors import UsageError
from gblib.book.outputs import escape

FORMAT = 1
ERRATUM_KINDS = {"error": "Error", "misprint": "Possible misprint", "ambiguity": "Ambiguity"}
DEFAULT_BAND = 0.02
DATA_KINDS = ("printed", "simulated", "measured")
_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9._-]*")


@dataclass(frozen=True)
class Claim:
    id: str
    where: str
    says: str
    data: str
    reported: float | None = None  # None for a statement
    printed: str = ""  # the reported value as written, trailing zeros kept
    tolerance: float | None = None
    calibrated: str = ""  # what was chosen while looking at this claim, if anything
    why: str = ""
    untestable: bool = False
    own: bool = False
    band: float = DEFAULT_BAND
    absolute: float = 0.0  # a drift band for a value near zero
    unit: str = ""
    headline: bool = False
    borderline: str = ""  # why other seeds may turn the verdict, where no rule can see it
    same_as: str = ""  # the claim that this one repeats, where a paper prints a number twice

    @property
    def counted(self) -> bool:
        return not (self.own or self.same_as)


@dataclass(frozen=True)
class Erratum:
    id: str
    where: str
    printed: str
    correction: str
    extraction: bool = False
    kind: str = "error"
    printed_math: str = ""
    corrected_math: str = ""

    @property
    def counted(self) -> bool:
        return self.kind != "ambiguity"

    @property
    def title(self) -> str:
        return ERRATUM_KINDS[self.kind]

    @property
    def markdown(self) -> str:
        leads = ("As printed", "We find") if self.counted else ("The paper", "We take")
        parts = [
            f"*{leads[0]}:* {escape(self.printed)}",
            self.printed_math and f"$$\n{self.printed_math}\n$$",
            f"*{leads[1]}:* {escape(self.correction)}",
            self.corrected_math and f"$$\n{self.corrected_math}\n$$",
        ]
        if self.extraction or self.kind == "misprint":
            parts.append("We checked a text copy of the paper, which may itself be at fault.")
        return "\n\n".join(filter(None, parts))


@dataclass(frozen=True)
class Paper:
    name: str = ""
    claims: dict[str, Claim] = field(default_factory=dict)
    errata: dict[str, Erratum] = field(default_factory=dict)


def read_claims(path: Path) -> Paper:
    """Read and check a claims file. Every complaint names its line."""
    try:
        root = yaml.compose(path.read_bytes(), getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise UsageError(
            f"{path}, line {line}: {error.problem}. Check the indentation, and put text that holds "
            "a colon in quotes."
        ) from None
    except yaml.YAMLError:
        raise UsageError(f"{path}, line 1: this is not UTF-8 text. Save it as UTF-8.") from None
    if root is None:
        raise UsageError(f"{path}, line 1: the file is empty. Give format, paper and claims.")
    top = _Entry(path, root, "format paper claims", "errata")
    if top.number("format") != FORMAT:
        top.fail(f"this gblib reads format {FORMAT}. Correct it or upgrade gblib.", "format")
    paper = Paper(top.text("paper"))
    optional = (
        "reported tolerance calibrated why untestable own drift unit headline borderline same_as"
    )
    for entry in top.entries("claims", "id where says data", optional):
        if (first := entry.text("same_as")) and first not in paper.claims:
            entry.fail(f"same_as names no earlier claim. {suggest(first, paper.claims)}", "same_as")
        paper.claims[entry.text("id")] = _claim(entry)
    if not paper.claims:
        top.fail("there are no claims, so nothing would be checked. Add one.", "claims")
    optional = "extraction kind printed_math corrected_math"
    for entry in top.entries("errata", "id where printed correction", optional):
        paper.errata[entry.text("id")] = _erratum(entry)
    return paper


def _erratum(entry: _Entry) -> Erratum:
    kind = entry.text("kind") or ("misprint" if entry.flag("extraction") else "error")
    if kind not in ERRATUM_KINDS:
        entry.fail(f"{kind!r} is no kind of erratum. {suggest(kind, ERRATUM_KINDS)}", "kind")
    keys = ("id", "where", "printed", "correction", "printed_math", "corrected_math")
    texts = {key: entry.text(key) for key in keys}
    return Erratum(kind=kind, extraction=entry.flag("extraction"), **texts)


def _claim(entry: _Entry) -> Claim:
    if entry.text("data") not in DATA_KINDS:
        entry.fail(f"data is not a known kind. {suggest(entry.text('data'), DATA_KINDS)}", "data")
    reported, tolerance = entry.number("reported"), entry.number("tolerance")
    if (reported is None) != (tolerance is None):
        entry.fail("a number needs both reported and tolerance, and a statement neither.")
    if tolerance is not None and tolerance < 0:
        entry.fail("the tolerance is negative. Give a distance from the value.", "tolerance")
    untestable = entry.flag("untestable")
    if untestable and not entry.text("why"):
        entry.fail("an untestable claim needs a why.")
    calibrated = entry.text("calibrated")
    if calibrated.lower() in ("true", "yes") or not (calibrated or untestable):
        entry.fail(
            "calibrated must be false, or a sentence that says what was chosen while looking at "
            "this claim.",
            "calibrated",
        )
    band: float | None = DEFAULT_BAND
    absolute = 0.0
    if "drift" in entry.nodes:
        drift = _Entry(entry.path, entry.nodes["drift"], "band reason", "absolute")
        band, absolute = drift.number("band"), drift.number("absolute") or 0.0
    if band is None or min(band, absolute) < 0:
        entry.fail("the drift band is negative. Give a share, such as 0.1.", "drift")
    return Claim(
        id=entry.text("id"),
        where=entry.text("where"),
        says=entry.text("says"),
        data=entry.text("data"),
        reported=reported,
        printed=entry.text("reported"),
        tolerance=tolerance,
        calibrated="" if calibrated.lower() in ("false", "no") else calibrated,
        why=entry.text("why"),
        untestable=untestable,
        own=entry.flag("own"),
        band=band,
        absolute=absolute,
        unit=entry.text("unit"),
        headline=entry.flag("headline"),
        borderline=entry.text("borderline"),
        same_as=entry.text("same_as"),
    )


class _Entry:
    """A YAML mapping that remembers its lines."""

    def __init__(self, path: Path, node: yaml.Node, required: str, optional: str) -> None:
        self.path, self.node = path, node
        self.nodes: dict[str, yaml.Node] = {}
        if not isinstance(node, yaml.MappingNode):
            self.fail(f"expected 'key: value' lines with the keys {required}.")
        known = f"{required} {optional}".split()
        for key, value in node.value:
            name = str(key.value)
            if name not in known:
                self.fail(f"unknown key {name!r}. {suggest(name, known)}", key)
            if name in self.nodes:
                self.fail(f"{name} is given twice. Keep one.", key)
            self.nodes[name] = value
        for name in required.split():
            if name not in self.nodes or self._blank(name):
                self.fail(f"{name} is missing. Add it.")

    def fail(self, message: str, at: str | yaml.Node | None = None) -> NoReturn:
        node = self.nodes.get(at) if isinstance(at, str) else at
        raise UsageError(f"{self.path}, line {(node or self.node).start_mark.line + 1}: {message}")

    def _blank(self, key: str) -> bool:
        return self.nodes[key].tag.endswith(":null") or self.nodes[key].value == ""

    def text(self, key: str) -> str:
        if key not in self.nodes or self._blank(key):
            return ""
        if not isinstance(self.nodes[key], yaml.ScalarNode):
            self.fail(f"{key} must be one value. Put it in quotes.", key)
        return " ".join(self.nodes[key].value.split())

    def number(self, key: str) -> float | None:
        if not (text := self.text(key)):
            return None
        try:
            value = float(text)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            self.fail(f"{key} is {text!r}. Give a finite number, such as 0.25.", key)
        return value

    def flag(self, key: str) -> bool:
        text = self.text(key).lower()
        if text not in ("", "true", "false", "yes", "no"):
            self.fail(f"{key} is {text!r}. Give true or false.", key)
        return text in ("true", "yes")

    def entries(self, key: str, required: str, optional: str) -> list[_Entry]:
        if key not in self.nodes or self._blank(key):
            return []
        if not isinstance(self.nodes[key], yaml.SequenceNode):
            self.fail(f"{key} must be a list whose entries start with '- id:'.", key)
        entries = [_Entry(self.path, node, required, optional) for node in self.nodes[key].value]
        seen = set()
        for entry in entries:
            id = entry.text("id")
            if not _ID.fullmatch(id):
                entry.fail(f"the id {id!r} may hold only letters, digits, '.', '_' and '-'.", "id")
            if id.lower() in seen:
                entry.fail(f"the id {id!r} is used twice. Rename one.", "id")
            seen.add(id.lower())
        return entries
