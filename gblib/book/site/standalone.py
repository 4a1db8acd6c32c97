"""One run as a single HTML file that needs no script, font or other file.

The page is the same notebook as in the site, compiled by docutils alone, with MathML equations.
"""

from __future__ import annotations

import base64
import functools
import html
import io
import re
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any, ClassVar

from docutils import core, nodes
from docutils.parsers.rst import Directive, directives
from docutils.writers.html5_polyglot import HTMLTranslator, Writer
from latex2mathml.converter import convert
from myst_nb.docutils_ import Parser
from pygments.formatters import HtmlFormatter

from gblib.book.checking.check import Findings
from gblib.book.outputs import escape, notes
from gblib.book.running.execute import Run
from gblib.book.site import myst
from gblib.book.site.cells import Page, conclusion
from gblib.book.site.download import download, unlink
from gblib.book.site.marks import Marks
from gblib.book.sources.fingerprint import provenance

_TEMPLATE = """<!doctype html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{title}</title><style>{style}</style></head>
<body>{body}<footer>{footer}</footer></body></html>
"""
_TAG = re.compile(r"\\tag\{([^{}]*)\}")


def mathml(latex: str, block: bool) -> str:
    number = "".join(f"<span>({html.escape(tag)})</span>" for tag in _TAG.findall(latex))
    latex = re.sub(r"\\(?:begin|end)\{equation\*?\}", "", _TAG.sub("", latex))
    latex = re.sub(r"\{(?:aligned|split|gathered)\}", "{align*}", latex)
    latex = re.sub(r"\\arg\b", r"\\operatorname{arg}", latex)  # the converter lacks it
    latex = re.sub(r"\\[lr]Vert\b", r"\\|", latex)  # it would stretch these to the line's height
    formula = convert(latex, display="block" if block else "inline")
    return f'<div class="equation">{formula}{number}</div>' if block else formula


class _Translator(HTMLTranslator):
    def visit_math(self, node: nodes.Element) -> None:
        self.body += [f'<span id="{id}"></span>' for id in node["ids"]]
        self.body.append(mathml(node.astext(), isinstance(node, nodes.math_block)))
        raise nodes.SkipNode

    visit_math_block = visit_math


class _Math(Directive):
    has_content = True
    option_spec: ClassVar = {"nowrap": directives.flag, "label": directives.unchanged}

    def run(self) -> list[nodes.Node]:
        return [nodes.math_block("", "\n".join(self.content))]


class _Dropdown(Directive):
    has_content, optional_arguments, final_argument_whitespace = True, 1, True
    option_spec: ClassVar = {"class-container": directives.unchanged, "open": directives.flag}

    def run(self) -> list[nodes.Node]:
        body = nodes.container()
        self.state.nested_parse(self.content, self.content_offset, body)
        opening = f"<details><summary>{html.escape(' '.join(self.arguments))}</summary>"
        raw = functools.partial(nodes.raw, "", format="html")
        return [raw(opening), body, raw("</details>")]


def standalone_files(run: Run, found: Findings, parameters: Mapping[str, Any]) -> dict[str, bytes]:
    """Return the executed notebook and its page, by file name."""
    marks, name = Marks([found], subset=True), run.notebook.name
    medium = "page" if found.judgements or not any(notes(run.executed, "conclusion")) else "report"
    top = [conclusion(note) for _, note in notes(run.executed, "conclusion")]
    if parameters:
        rows = [[escape(key), escape(str(value))] for key, value in parameters.items()]
        notice = "This is no longer the book's run: it has other parameters."
        if not any(notes(run.executed, "say")) and found.judgements:
            notice += " Numbers and figures follow them; the words were written for the defaults."
        settings = myst.table(["Parameter", "Value"], rows, "results")
        top += [myst.directive("admonition", "Settings", f"{notice}\n\n{settings}", class_="note")]
    page = Page(run, found, marks, functools.partial(unlink, page=name), medium)
    sheets = [Path(__file__).parent / file for file in ("standalone.css", "static/book.css")]
    style = "".join(sheet.read_text(encoding="utf-8") for sheet in sheets)
    document = _TEMPLATE.format(
        title=html.escape(name),
        style=style + HtmlFormatter().get_style_defs("pre.code"),
        body=_compiled(page.text(top="\n\n".join(top))),
        footer=html.escape(provenance({**run.notebook.defaults, **parameters}.get("seed", 0))),
    )
    stem = run.notebook.file.stem
    return {f"{stem}.ipynb": download(run, marks), f"{stem}.html": document.encode()}


def _compiled(notebook: str) -> str:
    directives.register_directive("dropdown", _Dropdown)
    directives.register_directive("math", _Math)
    writer = Writer()
    writer.translator_class = _Translator
    with tempfile.TemporaryDirectory() as images:
        settings = {
            "myst_enable_extensions": ["amsmath", "attrs_inline", "colon_fence", "dollarmath"],
            "nb_execution_mode": "off",
            "nb_output_folder": images,
            "syntax_highlight": "short",
            "report_level": 5,  # A Sphinx-only directive is left out, not shown as an error.
            "warning_stream": io.StringIO(),
            "file_insertion_enabled": False,
            "stylesheet_path": [],
            "_disable_config": True,
        }
        parts = core.publish_parts(
            notebook, parser=Parser(), writer=writer, settings_overrides=settings
        )
        body = parts["html_body"]
        for file in Path(images).iterdir():
            kind = {".png": "png", ".jpg": "jpeg", ".jpeg": "jpeg", ".svg": "svg+xml"}
            if file.suffix in kind:
                data = base64.b64encode(file.read_bytes()).decode()
                address = f'src="data:image/{kind[file.suffix]};base64,{data}"'
                body = re.sub(rf'src="[^"]*{file.name}"', address, body)
    return body
