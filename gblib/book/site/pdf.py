"""The book as a PDF, through XeLaTeX."""

from __future__ import annotations

import shutil
import subprocess
from collections.abc import Sequence
from pathlib import Path

from gblib._storage import write_atomic
from gblib.book.checking.check import Findings
from gblib.book.errors import Failure, UsageError
from gblib.book.running.runner import Options
from gblib.book.site.assemble import assemble
from gblib.book.site.html import jupyter_book
from gblib.book.site.typeset import SVG_CONVERTER
from gblib.book.sources.layout import Book

# What is needed, and the Debian or Ubuntu package that holds it.
_PROGRAMS = {"xelatex": "texlive-xetex", "latexmk": "latexmk", SVG_CONVERTER: "librsvg2-bin"}
_FILES = {
    "FreeSerif.otf": "fonts-freefont-otf",
    "tgtermes.sty": "tex-gyre",
    "pzdr.tfm": "texlive-fonts-recommended",
}


def require_latex() -> None:
    lacking = [package for program, package in _PROGRAMS.items() if not shutil.which(program)]
    for file, package in _FILES.items():
        finder = shutil.which("kpsewhich")
        if not finder or subprocess.run([finder, file], capture_output=True).returncode:
            lacking.append(package)
    if lacking:
        raise UsageError(
            f"The PDF needs system packages that are not installed. On Debian or Ubuntu: "
            f"apt-get install {' '.join(lacking)}. Elsewhere, install TeX Live or MacTeX, "
            "and librsvg."
        )


def build_pdf(book: Book, findings: Sequence[Findings], options: Options) -> Path:
    print("Making the PDF ...", flush=True)
    files = assemble(book, [found.chapter for found in findings], for_print=True)
    with jupyter_book(book, files, findings, options, "latex") as folder:
        done = subprocess.run(
            [
                "latexmk",
                "-pdf",
                "-dvi-",
                "-ps-",
                "-interaction=nonstopmode",
                "-halt-on-error",
                "book.tex",
            ],
            cwd=folder,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        if done.returncode:
            raise Failure(f"LaTeX failed:\n{done.stdout[-2500:]}")
        log = (folder / "book.log").read_text(errors="replace").splitlines()
        for line in sorted({line for line in log if line.startswith("Missing character")}):
            print(f"warning: {line}")
        write_atomic(options.out / "book.pdf", (folder / "book.pdf").read_bytes())
    return options.out / "book.pdf"
