"""The ``gblib`` command. Each subcommand imports what it needs, so that ``--help`` is instant."""

from __future__ import annotations

import argparse
import io
import math
import os
import signal
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from gblib import __version__
from gblib._names import suggest
from gblib.book.errors import Failure, UsageError
from gblib.book.startup import skip_iri_grammar

if TYPE_CHECKING:
    from gblib.book.running.runner import Options


def main(argv: Sequence[str] | None = None) -> int:
    """Return 0 if all is well, 1 for drift or a failed notebook, and 2 for a wrong call."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    skip_iri_grammar()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        arguments = _parse(list(sys.argv[1:] if argv is None else argv))
        return arguments.action(arguments) or 0
    except (UsageError, Failure) as error:
        print(f"gblib: {error}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except OSError as error:
        print(f"gblib: {error}. Check the path, its permissions and free space.", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("gblib: interrupted. Finished notebooks and the last site are kept.", file=sys.stderr)
        return 130


def _parse(words: list[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="gblib",
        description="Rebuild papers on grey-box modelling, check them, and try their methods.",
        epilog="Exit status: 0 fine, 1 drift or a failed notebook, 2 a wrong call or input.",
    )
    parser.add_argument("--version", action="version", version=f"gblib {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    def command(name: str, action: Callable[..., int | None], text: str) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=text, description=text, allow_abbrev=False)
        sub.set_defaults(action=action)
        return sub

    listing = command("list", _list, "show the chapters, notebooks and their parameters")
    reproduce = command("reproduce", _reproduce, "run the notebooks and judge the claims")
    build = command("build", _build, "reproduce, then make the site from those outputs")
    run = command("run", _run, "run one notebook with other parameters, and write its page")
    apply = command("apply", _apply, "run a saved model on a new file, and write its predictions")
    inspect = command("inspect", _inspect, "show how a data file is read")
    new = command("new", _new, "start a chapter for another paper")
    pair = command("pair", _pair, "make each notebook's .py file and its .ipynb twin agree")
    download = command("download", _download, "fetch the measured benchmarks")
    command("lab", _lab, "open the chapters in JupyterLab; further options go to it")
    for sub in (listing, reproduce, build):
        sub.add_argument("chapters", nargs="*", metavar="CHAPTER", help="default: all")
    for sub in (reproduce, build):
        add = sub.add_argument
        add("--seed", type=_from(0), default=0, metavar="N", help="judge afresh; no drift check")
        add("--jobs", type=_from(1), metavar="N", help="notebooks at once (default: one per core)")
        add("--out", type=Path, default=Path("_build"), metavar="DIR", help="default: _build")
        add("--force", action="store_true", help="run unchanged notebooks too")
        add("--accept", action="store_true", help="write the values to recorded.json")
        add("--scheduler", default="", metavar="ADDRESS", help="run sweeps on this Dask cluster")
    build.add_argument("--pdf", action="store_true", help="also make book.pdf; needs LaTeX")
    run.add_argument("notebook", metavar="NOTEBOOK", help="such as your_data/soft_sensor")
    run.add_argument("-p", nargs=2, metavar=("NAME", "VALUE"), help="set a parameter; repeatable")
    run.add_argument("--out", type=Path, metavar="DIR", help="default: _build/run/CHAPTER")
    for sub in (reproduce, build, run):
        text = "seconds that one notebook may take (default: 900)"
        sub.add_argument("--timeout", type=_from(1, float), default=900.0, metavar="S", help=text)
    apply.add_argument("model", type=Path, metavar="MODEL", help="such as soft_sensor.winner.json")
    apply.add_argument("file", type=Path, metavar="FILE")
    apply.add_argument("-p", nargs=2, metavar=("NAME", "VALUE"), help="set an option; repeatable")
    apply.add_argument(
        "--out", type=Path, metavar="CSV", help="default: FILE.predictions.csv, here"
    )
    inspect.add_argument("file", type=Path, metavar="FILE")
    inspect.add_argument("--json", action="store_true", help="print JSON")
    inspect.add_argument("-p", nargs=2, metavar=("NAME", "VALUE"), help="set a reading option")
    pair.add_argument(
        "names", nargs="*", metavar="NAME", help="chapters or notebooks; default: all"
    )
    pair.add_argument("--keep", choices=("py", "ipynb"), default="", help="the side that wins")
    pair.add_argument(
        "--check", action="store_true", help="write nothing; exit 1 if a pair differs"
    )
    download.add_argument("names", nargs="*", metavar="NAME", help="default: all four")
    download.add_argument("--mirror", default="", metavar="URL", help="fetch URL/NAME/FILE instead")
    new.add_argument("name", metavar="NAME", help="the chapter's folder, such as smith_2020")

    if words and not words[0].startswith("-") and words[0] not in commands.choices:
        raise UsageError(f"There is no command {words[0]!r}. {suggest(words[0], commands.choices)}")
    if words[:1] == ["lab"] and words[1:] not in (["-h"], ["--help"]):
        return argparse.Namespace(action=_lab, rest=words[1:])
    pairs = []
    while words[:1] in (["run"], ["inspect"], ["apply"]) and "-p" in words[:-2]:
        at = words.index("-p")  # Taken by hand: argparse refuses a value that starts with "-".
        pairs.append((words[at + 1], words[at + 2]))
        del words[at : at + 3]
    return parser.parse_args(words, argparse.Namespace(pairs=pairs))


def _from(least: int, kind: Callable[[str], float] = int) -> Callable[[str], float]:
    def convert(text: str) -> float:
        try:
            if least <= kind(text) < math.inf:
                return kind(text)
        except ValueError:
            pass
        noun = "a whole number" if kind is int else "a number"
        raise argparse.ArgumentTypeError(f"give {noun}, {least} or more, not {text!r}")

    return convert


def _options(arguments: argparse.Namespace) -> Options:
    from gblib.book.running.runner import Options, default_jobs

    jobs = arguments.jobs or default_jobs()
    out, seed, timeout = arguments.out, arguments.seed, arguments.timeout
    return Options(out, seed, jobs, timeout, arguments.force, arguments.scheduler)


def _list(arguments: argparse.Namespace) -> None:
    from gblib.book.sources.layout import find_book

    for chapter in find_book().select(arguments.chapters):
        paper = chapter.paper
        count = sum(claim.counted for claim in paper.claims.values())
        print(chapter.name + (f": {paper.name}, {count} claims" if count else ""))
        for notebook in chapter.notebooks:
            print(f"  {notebook.name}")
            for name, parameter in notebook.parameters.items():
                print(f"      {f'{name} = {parameter.default!r}':36} {parameter.help}".rstrip())


def _reproduce(arguments: argparse.Namespace) -> None:
    from gblib.book.checking.reproduce import holding, raise_problems, reproduce
    from gblib.book.sources.layout import find_book

    chapters = find_book().select(arguments.chapters)
    with holding(arguments.out):
        raise_problems(reproduce(chapters, _options(arguments), arguments.accept))


def _build(arguments: argparse.Namespace) -> None:
    from gblib.book.checking.reproduce import holding, raise_problems, reproduce
    from gblib.book.site import html, pdf
    from gblib.book.sources.layout import find_book

    book, options = find_book(), _options(arguments)
    chapters = book.select(arguments.chapters)
    html.require_room(options.out)
    if arguments.pdf:
        pdf.require_latex()
    with holding(options.out):
        findings = reproduce(chapters, options, arguments.accept)
        # Values that merely drifted still make a site, which says so; a broken run makes none.
        if all(found.whole for found in findings):
            print(f"The site is at {html.build_site(book, findings, options)}", flush=True)
            if arguments.pdf:
                print(f"The PDF is at {pdf.build_pdf(book, findings, options)}")
        raise_problems(findings)


def _run(arguments: argparse.Namespace) -> None:
    from gblib.book.site.single import run_one

    run_one(arguments.notebook, arguments.pairs, arguments.out, arguments.timeout)


def _apply(arguments: argparse.Namespace) -> None:
    from gblib.your_data.applying import apply_model

    print(apply_model(arguments.model, arguments.file, arguments.pairs, arguments.out))


def _inspect(arguments: argparse.Namespace) -> None:
    from gblib.your_data.inputs.inspection import inspect_file

    print(inspect_file(arguments.file, arguments.pairs, arguments.json))


def _download(arguments: argparse.Namespace) -> None:
    from gblib.datasets import download

    try:
        print(*download(arguments.names, mirror=arguments.mirror), sep="\n")
    except (ValueError, ConnectionError) as error:
        raise UsageError(str(error)) from None


def _new(arguments: argparse.Namespace) -> None:
    from gblib.book.sources.scaffold import new_chapter

    new_chapter(arguments.name)


def _pair(arguments: argparse.Namespace) -> None:
    from gblib._paths import PACKAGE
    from gblib.book.sources.layout import find_book, find_notebook
    from gblib.book.sources.pairs import disagreement, pair

    book = find_book()
    notebooks = [find_notebook(name) for name in arguments.names if "/" in name.strip("/")]
    chapters = [name for name in arguments.names if "/" not in name.strip("/")]
    if chapters or not notebooks:
        notebooks += [n for chapter in book.select(chapters) for n in chapter.notebooks]
    if arguments.check:
        if faults := list(filter(None, map(disagreement, notebooks))):
            raise Failure("\n".join(faults))
    elif any(notebook.file.is_relative_to(PACKAGE) for notebook in notebooks):
        raise UsageError("This would write into the installed package. Use pair in a clone.")
    else:
        pair(notebooks, arguments.keep)


def _lab(arguments: argparse.Namespace) -> int:
    from gblib.book.sources.lab import open_lab
    from gblib.book.sources.layout import find_book

    return open_lab(find_book(), arguments.rest)
