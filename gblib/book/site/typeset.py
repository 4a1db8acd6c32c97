"""What Sphinx would otherwise set badly: drawings, tables and anchors in print, and punctuation."""

from __future__ import annotations

import re
import shutil
import subprocess

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.transforms.post_transforms.images import ImageConverter

from gblib.book.errors import Failure
from gblib.book.site import myst

SVG_CONVERTER = "rsvg-convert"


class DrawingsForPrint(ImageConverter):
    """LaTeX cannot read SVG, so it is given each drawing as a PDF."""

    conversion_rules = [("image/svg+xml", "application/pdf")]  # noqa: RUF012

    def is_available(self) -> bool:
        return shutil.which(SVG_CONVERTER) is not None

    def convert(self, _from: str, _to: str) -> bool:
        words = [SVG_CONVERTER, "--format=pdf", f"--output={_to}", _from]
        done = subprocess.run(words, capture_output=True, text=True, errors="replace")
        if done.returncode:
            raise Failure(f"{_from} could not be converted for print: {done.stderr.strip()}")
        return True


def size_tables(app: Sphinx, page: nodes.document) -> None:
    """Give a Markdown table widths for print. LaTeX's own let names run into the next column."""
    if app.builder.format != "latex":
        return
    for table in page.findall(nodes.table):
        rows = [[cell.astext() for cell in row.children] for row in table.findall(nodes.row)]
        columns = list(table.findall(nodes.colspec))
        if "colwidths-given" in table["classes"] or any(len(row) != len(columns) for row in rows):
            continue
        for column, cells in zip(columns, zip(*rows, strict=True), strict=True):
            column["colwidth"] = myst.width([re.sub(r"[/_]", " ", cell) for cell in cells])
        table["classes"] = [name for name in table["classes"] if name != "colwidths-auto"]
        table["classes"] += ["colwidths-given"] + ["longtable"] * (len(rows) > 9)


def anchor_equations(app: Sphinx, page: nodes.document) -> None:
    """Sphinx leaves an equation's anchor out of print, and "(E1)" would lead nowhere."""
    if app.builder.format != "latex":
        return
    for target in list(page.findall(nodes.target)):
        if target.get("refid", "").startswith("equation-"):
            name = f"{app.env.docname}:{target['refid']}"
            latex = rf"\phantomsection\label{{\detokenize{{{name}}}}}"
            target.parent.insert(_place(target), nodes.raw("", latex, format="latex"))


def mend_punctuation(app: Sphinx, page: nodes.document) -> None:
    # Autodoc relies on smart dashes, which are off so that "--seed" stays as typed.
    for field in page.findall(nodes.field_body):
        for text in [text for text in field.findall(nodes.Text) if " -- " in text]:
            if isinstance(text.parent, nodes.paragraph):
                text.parent[_place(text)] = nodes.Text(text.replace(" -- ", " – ", 1))
    # A browser would break the line between a formula and the comma after it.
    for formula in list(page.findall(nodes.math)):
        parent, at = formula.parent, _place(formula)
        after = parent[at + 1] if at + 1 < len(parent) else None
        if isinstance(after, nodes.Text) and (stop := re.match(r"[,.;:?)]+", after)):
            joined = nodes.inline("", "", formula, nodes.Text(stop[0]), classes=["unbroken"])
            parent[at : at + 2] = [joined, nodes.Text(after[stop.end() :])]


def _place(node: nodes.Node) -> int:
    return next(k for k, child in enumerate(node.parent.children) if child is node)
