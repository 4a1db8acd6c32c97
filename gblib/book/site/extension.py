"""The Sphinx extension through which ``jupyter-book build .`` makes the book.

It has the notebooks run and checked before Sphinx reads anything. Sphinx then gets each executed
notebook in place of its empty twin, and each Markdown page with its marks filled.
"""

from __future__ import annotations

import functools
import gc
import html
import os
import pickle
import posixpath
import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx
from sphinx.config import Config

from gblib._paths import SHIPPED
from gblib._storage import write_atomic
from gblib.book.checking.check import Findings
from gblib.book.checking.reproduce import holding, raise_problems, reproduce
from gblib.book.errors import Failure, UsageError
from gblib.book.outputs import escape
from gblib.book.running.execute import Run
from gblib.book.running.runner import Options, default_jobs
from gblib.book.site import HANDOVER, STAMP, api, links, myst, typeset
from gblib.book.site.cells import Page
from gblib.book.site.download import download
from gblib.book.site.marks import Marks
from gblib.book.sources.fingerprint import provenance
from gblib.book.sources.layout import Book

STATIC = Path(__file__).parent / "static"
_LINK = re.compile(r"(?<!!)\[([^\[\]]*)\]\(([\w./-]+)\.(md|ipynb|py)(#[\w-]*)?\)")
_SERIAL = ("sphinx_multitoc_numbering", "sphinx-mathjax-offline", "sphinx_comments")


def setup(app: Sphinx) -> dict[str, bool]:
    gc.set_threshold(50_000)  # The default searches the large libraries for garbage far too often.
    for name in ("sphinx.ext.autodoc", "sphinx_reredirects"):
        app.setup_extension(name)
    site = _Site(app)
    app.connect("config-inited", site.configure, priority=950)  # after the table of contents
    app.connect("env-get-outdated", site.outdated)
    app.connect("source-read", site.fill)
    app.connect("doctree-read", links.add_links)
    app.connect("doctree-read", typeset.mend_punctuation)
    app.connect("doctree-read", typeset.size_tables)
    app.connect("doctree-read", typeset.anchor_equations)
    app.add_post_transform(typeset.DrawingsForPrint)
    app.connect("autodoc-skip-member", api.skip_generated)
    app.connect("autodoc-process-signature", api.hide_private_fields)
    app.connect("autodoc-process-docstring", api.keep_colons, priority=100)  # before napoleon
    app.connect("build-finished", site.finish)
    app.add_css_file("book.css")
    app.add_js_file("book.js", loading_method="defer")
    return {"parallel_read_safe": True, "parallel_write_safe": True}


class _Site:
    def __init__(self, app: Sphinx) -> None:
        self.app, self.root = app, Path(app.srcdir)
        self.findings: Sequence[Findings] = []
        self.seed, self.subset = 0, False

    def configure(self, app: Sphinx, config: Config) -> None:
        app.parallel = default_jobs()
        if handed := os.environ.get(HANDOVER):
            self.findings, self.seed, self.subset, app.parallel = pickle.loads(
                Path(handed).read_bytes()
            )
        else:
            self._reproduce(set(config.external_site_map))
        for name in set(_SERIAL) & app.extensions.keys():
            app.extensions[name].parallel_read_safe = True  # They are, but do not say so.
        files = sorted(self.root.glob("chapters/**/*.bib"))
        config.bibtex_bibfiles = [file.relative_to(self.root).as_posix() for file in files]
        config.html_static_path = [*config.html_static_path, str(STATIC)]
        config.html_theme_options["extra_footer"] = f"<p>{html.escape(provenance(self.seed))}</p>"
        # Pages answer at their short addresses too, without "chapters/".
        for page in (p for p in config.external_site_map if p.startswith("chapters/")):
            short = page.removeprefix("chapters/")
            config.redirects = config.redirects | {short: "../" * short.count("/") + f"{page}.html"}

    def _reproduce(self, listed: set[str]) -> None:
        book, out = Book(self.root), Path(self.app.outdir).parent
        try:
            for notebook in (n for chapter in book.chapters for n in chapter.notebooks):
                if f"chapters/{notebook.name}" not in listed:
                    raise UsageError(f"_toc.yml does not list chapters/{notebook.name}. Add it.")
                if not notebook.twin.exists():
                    raise UsageError(f"{notebook.twin} is missing. Write it with: gblib pair")
            with holding(out):
                options = Options(out, jobs=default_jobs())
                self.findings = reproduce(book.select([]), options, accept=False)
            if not all(found.whole for found in self.findings):
                raise_problems(self.findings)
        except (UsageError, Failure) as error:
            sys.exit(f"gblib: {error}")

    @functools.cached_property
    def marks(self) -> Marks:
        return Marks(self.findings, self.subset, self._keep)

    def _keep(self, name: str, png: bytes) -> str:
        file = Path(self.app.doctreedir, name)
        write_atomic(file, png)
        return "/" + Path(os.path.relpath(file, self.root)).as_posix()

    def outdated(self, app: Sphinx, *_: Any) -> set[str]:
        """A page's numbers can change while its source does not, so every page is read again."""
        return app.env.found_docs

    def fill(self, app: Sphinx, page: str, source: list[str]) -> None:
        relink = functools.partial(self._relink, page=page)
        name = page.removeprefix("chapters/")
        medium = "site" if app.builder.format == "html" else "print"
        runs = {f"chapters/{r.notebook.name}": (r, f) for f in self.findings for r in f.runs}
        try:
            if page in runs:
                footer = self._offer(runs[page][0]) if medium == "site" else ""
                source[0] = Page(*runs[page], self.marks, relink, medium).text(bottom=footer)
            elif page.startswith("chapters/"):
                text = source[0] + f"\n{escape(provenance(self.seed))}\n" * (name == "scoreboard")
                (source[0],) = myst.numbered([self.marks.fill(relink(text), name)], name)
            else:
                source[0] = relink(source[0])
        except Failure as error:
            raise Failure(f"{error} The site is not made with a number missing.") from None

    def _offer(self, run: Run) -> str:
        """Write a notebook's download, and return the footer that offers it."""
        name = run.notebook.name
        file = Path(self.app.outdir, "_downloads", f"{name}.ipynb")
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_bytes(download(run, self.marks, self.app.config.html_baseurl))
        address = html.escape(f"../../_downloads/{name}.ipynb")
        footer = (
            f'<a class="reference download" href="{address}" download>Download this notebook</a>. '
            "It runs in any folder, in JupyterLab or under papermill, once `gblib` is installed. "
            f"Or rerun it with `gblib run {name} -p NAME VALUE`."
        )
        return myst.directive("container", "rerun", footer)

    def _relink(self, text: str, page: str) -> str:
        """Unlink the pages that this build leaves out."""

        def replace(match: re.Match[str]) -> str:
            target = posixpath.normpath(posixpath.join(page, "..", match[2]))
            if target in self.app.env.found_docs:
                suffix = Path(self.app.env.doc2path(target)).suffix
                return f"[{match[1]}]({match[2]}{suffix}{match[4] or ''})"
            roots = (self.root, SHIPPED)
            if any((root / f"{target}{end}").exists() for root in roots for end in (".md", ".py")):
                return match[1] or target
            return match[0]  # Sphinx will report it.

        return _LINK.sub(replace, text)

    def finish(self, app: Sphinx, error: Exception | None) -> None:
        if error:
            return
        if app.builder.format == "html":
            for name in (STAMP, ".nojekyll"):  # GitHub Pages would drop _static and _images.
                Path(app.outdir, name).write_text("")
        if HANDOVER not in os.environ:
            try:  # Values that merely drifted still make a site, which says so.
                raise_problems(self.findings)
            except Failure as drifted:
                print(f"gblib: {drifted}", file=sys.stderr)
                app.statuscode = 1
