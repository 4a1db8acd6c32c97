"""The findings as ``report.json``, as ``junit.xml`` and as text for the terminal."""

from __future__ import annotations

import json
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from gblib._storage import write_atomic
from gblib.book.checking.check import Findings
from gblib.book.claims.verdicts import VERDICTS, Judgement
from gblib.book.outputs import warnings_of
from gblib.book.sources.fingerprint import versions

FORMAT = 1


def write_reports(findings: Sequence[Findings], seed: int, out: Path) -> None:
    report = {
        "format": FORMAT,
        "seed": seed,
        "versions": versions(),
        "claims": [_claim(f, j, seed) for f in findings for j in f.judgements.values()],
        "notebooks": [
            {
                "path": run.notebook.name,
                "status": run.status,
                "cached": run.cached,
                "seconds": round(run.seconds, 2),
                "cpu_seconds": round(run.cpu_seconds, 2),
                "error": run.error,
                "warnings": warnings_of(run.executed),
            }
            for found in findings
            for run in found.runs
        ],
        "problems": problems(findings),
    }
    write_atomic(out / "report.json", json.dumps(report, indent=1, allow_nan=False) + "\n")
    write_atomic(out / "junit.xml", _junit(findings))


def tally(findings: Sequence[Findings]) -> Counter[str]:
    """Count the verdicts on the papers' claims, without the book's own statements."""
    return Counter(j.verdict for f in findings for j in f.judgements.values() if j.claim.counted)


def problems(findings: Sequence[Findings]) -> list[str]:
    """Drifts come first, so that what no ``--accept`` can excuse is the last thing on a screen."""
    lines = [f"{f.chapter.name} {id} {text}" for f in findings for id, text in f.drifts.items()]
    for found in findings:
        lines += [f"{found.chapter.name} {id} {text}" for id, text in found.faults.items()]
        lines += [f"{run.notebook.name}, {run.error}" for run in found.runs if run.error]
    return lines


def summary(findings: Sequence[Findings]) -> str:
    lines = []
    for found in findings:
        if found.judgements:
            lines.append(f"\n{found.chapter.name}: {found.chapter.paper.name}")
        for id, j in found.judgements.items():
            marks = {
                "our own": j.claim.own,
                "borderline": j.borderline,
                "DRIFT": id in found.drifts,
                "claims.yml gives no why": j.verdict == "differs" and not j.reason,
            }
            note = ", ".join(mark for mark, applies in marks.items() if applies)
            line = f"  {j.verdict:11}{id:30} {j.paper_text:>18}  ours: {j.value_text}"
            lines.append(line + (f"  ({note})" if note else ""))
    counts = tally(findings)
    if counts:
        parts = [f"{counts[name]} {name}" for name in (*VERDICTS, "missing") if counts[name]]
        lines.append(f"\nClaims: {', '.join(parts)}, of {counts.total()}")
    return "\n".join(lines)


def _claim(found: Findings, judgement: Judgement, seed: int) -> dict[str, Any]:
    claim, why = judgement.claim, judgement.reason
    if judgement.verdict == "differs" and not why and seed:
        why = f"It does not hold with seed {seed}; no other reason is known."
    return {
        "chapter": found.chapter.name,
        "id": claim.id,
        "where": claim.where,
        "says": claim.says,
        "data": claim.data,
        "own": claim.own,
        "counted": claim.counted,
        "reported": claim.reported,
        "tolerance": claim.tolerance,
        "value": judgement.value,
        "low": judgement.low,
        "high": judgement.high,
        "runs": judgement.runs,
        "verdict": judgement.verdict,
        "borderline": judgement.borderline,
        "why": why,
        "drifted": claim.id in found.problems,
        "notebook": found.claim_pages.get(claim.id),
    }


def _junit(findings: Sequence[Findings]) -> bytes:
    root = ElementTree.Element("testsuites", name="gblib reproduce")
    for found in findings:
        name = found.chapter.name
        suite = ElementTree.SubElement(root, "testsuite", name=name)
        for run in found.runs:
            title, seconds = f"notebook {run.notebook.file.stem}", f"{run.seconds:.2f}"
            case = ElementTree.SubElement(
                suite, "testcase", classname=name, name=title, time=seconds
            )
            if run.error:
                ElementTree.SubElement(case, "failure", message=run.error).text = run.trace
        for id in found.judgements | found.problems:
            case = ElementTree.SubElement(suite, "testcase", classname=name, name=id)
            judgement = found.judgements.get(id)
            if id in found.problems:
                ElementTree.SubElement(case, "failure", message=found.problems[id])
            elif judgement and judgement.verdict == "untestable":
                ElementTree.SubElement(case, "skipped", message=judgement.reason)
            elif judgement:
                text = f"{judgement.verdict}: {judgement.value_text}"
                ElementTree.SubElement(case, "system-out").text = text
    for element in (root, *root):
        for count, tag in (("tests", "testcase"), ("failures", "failure"), ("skipped", "skipped")):
            element.set(count, str(len(element.findall(f".//{tag}"))))
    ElementTree.indent(root)
    return ElementTree.tostring(root, encoding="utf-8", xml_declaration=True)
