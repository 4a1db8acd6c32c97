"""Link a glossary term at its first use on a page, and the library's names to their API pages."""

from __future__ import annotations

import functools
import importlib
import re
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

from gblib.book.site.api import public_modules

_GLOSSARY = "chapters/glossary"
_NO_LINKS = (nodes.reference, pending_xref, nodes.title, nodes.literal, nodes.math, nodes.raw)


def add_links(app: Sphinx, page: nodes.document) -> None:
    name, found = app.env.docname, app.env.found_docs
    if "docs/api/gblib.dynamics" in found and not name.startswith("docs/api/"):
        _link_names(page, Path(app.env.doc2path(name)))
    if _GLOSSARY in found and name.startswith("chapters/") and name != _GLOSSARY:
        _link_terms(page, name, Path(app.env.doc2path(_GLOSSARY)))


def _link_terms(page: nodes.document, name: str, glossary: Path) -> None:
    terms = re.findall(r"(?m)^(\w.*)$(?=(?:\n\w.*)*\n  \S)", glossary.read_text(encoding="utf-8"))
    texts = [t for t in page.findall(nodes.Text) if _inside(t, nodes.paragraph)]
    texts = [t for t in texts if not _inside(t, (*_NO_LINKS, nodes.table))]
    for term in sorted(terms, key=len, reverse=True):
        words = r"\s+".join(map(re.escape, term.split()))
        pattern = re.compile(rf"(?<![\w-]){words}s?(?![\w-])", 0 if term.isupper() else re.I)
        for k, text in enumerate(texts):
            if match := pattern.search(text):
                link = _reference("std", "term", term, nodes.inline("", match[0], classes=["term"]))
                link["refdoc"] = name
                around = [nodes.Text(text[: match.start()]), nodes.Text(text[match.end() :])]
                at = next(i for i, child in enumerate(text.parent.children) if child is text)
                text.parent[at : at + 1] = [around[0], link, around[1]]
                texts[k : k + 1] = around
                break


def _link_names(page: nodes.document, file: Path) -> None:
    # A short name is looked for in the modules that the page's chapter imports.
    code = "".join(source.read_text(encoding="utf-8") for source in file.parent.glob("*.py"))
    own = file.with_suffix(".py")
    imported = own.read_text(encoding="utf-8") if own.exists() else ""
    for literal in list(page.findall(nodes.literal)):
        if _inside(literal, _NO_LINKS):
            continue
        text = literal.astext().removesuffix("()")
        head, dot, member = text.partition(".")
        homes = _homes().get(head, [])
        for source in (imported, code):
            if len(homes) > 1 or head[:1].islower():
                wanted = rf"from (gblib[\w.]*) import (?:\([^)]*|.*)\b{re.escape(head)}\b"
                if users := [home for home in homes if home in re.findall(wanted, source)]:
                    homes = users
                    break
        else:
            homes = [] if head[:1].islower() else homes
        if head == "gblib" and dot:
            target = text
        elif len(homes) == 1:
            target = f"{homes[0]}.{head}{dot}{member}"
        else:
            continue
        literal.replace_self(_reference("py", "obj", target, literal.deepcopy()))


@functools.cache
def _homes() -> dict[str, list[str]]:
    homes: dict[str, list[str]] = {}
    for module in public_modules():
        for name in importlib.import_module(module).__all__:
            homes.setdefault(name, []).append(module)
    return homes


def _reference(domain: str, kind: str, target: str, content: nodes.Node) -> pending_xref:
    """A link, or the content alone where the target does not exist."""
    options = {"refdomain": domain, "reftype": kind, "reftarget": target, "refexplicit": True}
    return pending_xref("", content, **options)


def _inside(node: nodes.Node, kinds: type | tuple[type, ...]) -> bool:
    return bool(node.parent) and (isinstance(node.parent, kinds) or _inside(node.parent, kinds))
