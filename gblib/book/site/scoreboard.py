"""Claims and errata as tables and boxes."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from gblib.book.checking.check import Findings
from gblib.book.claims.verdicts import Judgement
from gblib.book.outputs import escape
from gblib.book.site import myst

_HEADER = ["Claim", "Paper", "Tolerance", "Ours, with spread", "Verdict"]


def badge(verdict: str, word: str = "") -> str:
    return f"[{word or verdict}]{{.verdict .{verdict}}}"


def claims_table(found: Findings, ids: Iterable[str], links: bool = True) -> str:
    return _table([_row(found, id, links) for id in ids])


def headlines(findings: Sequence[Findings]) -> str:
    """The numbers by which each paper would want to be known."""
    rows = [
        _row(found, id, True, f"{found.chapter.paper.name}, ")
        for found in findings
        for id, claim in found.chapter.paper.claims.items()
        if claim.headline
    ]
    return f"## The papers' headline results\n\n{_table(rows, ' headlines')}" if rows else ""


def chapter_verdicts(found: Findings, reasons: bool) -> str:
    """The paper's claims, then the book's own, and perhaps why each is not replicated."""
    judged = found.judgements
    parts = []
    for own, lead in ((False, ""), (True, "These statements are ours, and are not counted.")):
        if ids := [id for id in judged if judged[id].claim.own == own]:
            parts += [lead, claims_table(found, ids)]
    if reasons:
        for verdict, title in (
            ("differs", "Why these differ"),
            ("calibrated", "What was calibrated"),
            ("untestable", "What cannot be tested"),
        ):
            if text := _reasons((j, j.reason) for j in judged.values() if j.verdict == verdict):
                parts.append(myst.directive("dropdown", title, text))
        if text := _reasons((j, j.claim.borderline) for j in judged.values()):
            parts.append(myst.directive("dropdown", "What other seeds may turn", text))
    return "\n\n".join(filter(None, parts))


def erratum_box(found: Findings, id: str, remark: str) -> str:
    entry = found.chapter.paper.errata[id]
    title, kind = f"{entry.title}: {escape(entry.where)}", "attention" if entry.counted else "note"
    return myst.directive("admonition", title, f"{entry.markdown}\n\n{remark}", class_=kind)


def errata_list(found: Findings) -> str:
    """The errors and misprints, then, folded, what the paper merely leaves open."""
    errata, ambiguities = [], []
    for id, entry in found.chapter.paper.errata.items():
        label = myst.label("erratum", found.chapter.name, id)
        link = f"[See the cell that shows it](#{label})." * (id in found.erratum_pages)
        if entry.counted:
            errata.append(erratum_box(found, id, link))
        else:
            ambiguities.append(f"**{escape(entry.where)}.** {entry.markdown} {link}")
    if ambiguities:
        title = "What the paper leaves open (not counted as errata)"
        errata.append(myst.directive("dropdown", title, "\n\n".join(ambiguities)))
    return "\n\n".join(errata)


def _table(rows: Sequence[Sequence[str]], classes: str = "") -> str:
    table = [_HEADER, *rows]
    if all(row[2] == "–" for row in rows):  # Statements have no tolerance.
        table = [[*row[:2], *row[3:]] for row in table]
    return myst.table(table[0], table[1:], f"claims{classes}")


def _row(found: Findings, id: str, links: bool, source: str = "") -> list[str]:
    judgement = found.judgements[id]
    claim = judgement.claim
    says = escape(claim.says)
    if links and id in found.claim_pages:
        says = f"[{says}](#{myst.label('claim', found.chapter.name, id)})"
    flags = {"borderline": judgement.borderline, "drifted": id in found.drifts}
    flags["a repeat, not counted"] = bool(claim.same_as)
    verdict = [badge(judgement.verdict, judgement.word)]
    verdict += [f"[{flag}]{{.aside}}" for flag in flags if flags[flag]]
    unit = f" {claim.unit}" * bool(claim.unit and claim.reported is not None)
    ours = escape(judgement.value_text + unit * (judgement.value is not None))
    if judgement.spread_text:
        ours += f" [{judgement.spread_text}, {judgement.runs} runs]{{.aside}}"
    return [
        f"{says} [{escape(source + claim.where)}; {claim.data} data]{{.aside}}",
        "(our own)" if claim.own else escape(judgement.paper_text + unit),
        judgement.tolerance_text or "–",
        ours,
        " ".join(verdict),
    ]


def _reasons(reasons: Iterable[tuple[Judgement, str]]) -> str:
    groups: dict[str, list[str]] = {}
    for judgement, reason in reasons:
        if reason:
            groups.setdefault(reason, []).append(judgement.claim.says)
    return "\n\n".join(
        f"*{escape('; '.join(says))}.*\\\n{escape(reason)}" for reason, says in groups.items()
    )
