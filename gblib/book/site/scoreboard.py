"""Claims and errata as tables and lists."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from gblib.book.check import Findings
from gblib.book.site import myst
from gblib.book.site.myst import escape
from gblib.book.verdicts import Judgement


def badge(verdict: str, own: bool = False) -> str:
    """A statement of our own has no paper to agree with, so it merely holds or fails."""
    word = {"replicated": "holds", "differs": "fails"}.get(verdict, verdict) if own else verdict
    return f"[{word}]{{.verdict .{verdict}}}"


def claims_table(found: Findings, ids: Iterable[str], links: bool = True) -> str:
    rows = []
    for id in ids:
        judgement = found.judgements[id]
        claim = judgement.claim
        says = escape(claim.says)
        if links and id in found.claim_pages:
            says = f"[{says}](#{myst.label('claim', found.chapter.name, id)})"
        flags = {"borderline": judgement.borderline, "drifted": id in found.drifts}
        verdict = [badge(judgement.verdict, claim.own)]
        verdict += [f"[{flag}]{{.aside}}" for flag in flags if flags[flag]]
        ours = escape(judgement.value_text)
        if judgement.spread_text:
            ours += f" [{judgement.spread_text}, {judgement.runs} runs]{{.aside}}"
        rows.append(
            [
                f"{says} [{escape(claim.where)}; {claim.data} data]{{.aside}}",
                "(our own)" if claim.own else escape(judgement.paper_text),
                ours,
                " ".join(verdict),
            ]
        )
    return myst.table(["Claim", "Paper", "Ours, with spread", "Verdict"], rows, "claims")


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
            if text := _reasons([j for j in judged.values() if j.verdict == verdict]):
                parts.append(myst.directive("dropdown", title, text))
    return "\n\n".join(filter(None, parts))


def _reasons(judgements: Sequence[Judgement]) -> str:
    groups: dict[str, list[str]] = {}
    for judgement in judgements:
        if judgement.reason:
            groups.setdefault(judgement.reason, []).append(judgement.claim.says)
    return "\n\n".join(
        f"*{escape('; '.join(says))}.*\\\n{escape(reason)}" for reason, says in groups.items()
    )


def erratum_text(found: Findings, id: str) -> str:
    entry = found.chapter.paper.errata[id]
    text = f"*As printed:* {escape(entry.printed)}\\\n*We find:* {escape(entry.correction)}"
    if entry.extraction:
        text += " [We checked a text copy of the paper, which may itself be at fault.]{.aside}"
    return text


def errata_list(found: Findings) -> str:
    return "\n".join(
        f"1. **{escape(entry.where)}.** " + erratum_text(found, id).replace("\n", "\n   ")
        for id, entry in found.chapter.paper.errata.items()
    )
