"""Computed sentences, and values for the prose of other pages."""

from __future__ import annotations

import inspect
import re
import textwrap
from typing import Any

import numpy as np

from gblib._names import suggest
from gblib.book.outputs import Fact, escape
from gblib.book.page._show import _show, fact_of, text_of

_MATH = re.compile(r"(\$\$.+?\$\$|(?<!\\)\$.+?(?<!\\)\$|`[^`]*`)", re.DOTALL)
_FIELD = re.compile(r"\{([A-Za-z_][\w.-]*)(?::([^{}]*))?\}")
_WITHDRAWN = (
    "*With these settings, the conclusion that the book draws here does not hold, so its words "
    "are left out.*"
)
_glued: dict[str, tuple[Any, str]] = {}


def say(text: str, /, *, holds: bool | np.bool_ = True, otherwise: str = "", **values: Any) -> None:
    """Show Markdown prose with computed values in it. Tag the cell ``remove-input``.

    Parameters
    ----------
    text
        ``{name}`` or ``{name:.2f}`` stands for a value given here, or earlier to `say` or `glue`.
        Braces that belong to LaTeX are left alone, and a value that is text stays text.
    holds
        The test of the conclusion that the words draw. If it fails, as it may with other
        parameters, the words are not shown. In the book's own run that turns the check red,
        unless ``otherwise`` is given.
    otherwise
        The words to show when the conclusion does not hold.

    Examples
    --------
    >>> ours, theirs = 0.2, 0.5
    >>> say("We win: {a:.2f} against {b:.2f}.", a=ours, b=theirs, holds=ours < theirs)
    We win: 0.20 against 0.50.
    """
    if np.shape(holds) or np.asarray(holds).dtype != bool:
        raise ValueError(f"holds is {holds!r}. Give one True or False.")
    for name, value in values.items():
        _glued[name] = value, ""
    words, used = _fill(text)
    other, also = _fill(otherwise)
    used = also | used if holds else used | also
    for name in values:
        _glued[name] = values[name], used.setdefault(name, "")
    texts = {name: text_of(_glued[name][0], spec, 3) for name, spec in used.items()}
    if not holds:
        listed = ", ".join(f"{name.replace('_', ' ')} = {text}" for name, text in texts.items())
        words = other or _WITHDRAWN + f" This run gave {escape(listed)}." * bool(listed)
    else:
        for name, shown in texts.items():
            _refuse_nan(name, _glued[name][0], shown)
    facts: dict[str, Fact] = {name: fact_of(_glued[name][0], texts[name]) for name in texts}
    # Numbers that are written into the text, as by an f-string, are guarded too.
    prose = re.sub(r"\]\([^()]*\)", "]", _FIELD.sub("", text if holds else otherwise))
    if written := re.findall(r"(?<![\w.])[-−]?\d[\d,]*(?:\.\d+)?(?:e[-−+]?\d+)?", prose):
        facts["other numbers"] = " ".join(written)
    if otherwise:
        facts["conclusion"] = "holds" if holds else "does not hold"
    note = {"kind": "say", "marks": texts, "facts": facts, "withdrawn": not (holds or otherwise)}
    note |= {"title": words, "words": textwrap.shorten(text, 70, placeholder=" …")}
    _show(note, words, markdown=words)


def glue(name: str, value: Any, spec: str = "") -> None:
    """Name a value: as ``{name}`` for `say`, and as ``{{ name }}`` for a Markdown page.

    ``spec`` is a format such as ``".2f"`` or ``".0%"``. Fractions default to three digits.
    """
    if not re.fullmatch(r"[\w.-]+", name):
        raise ValueError(f"The name {name!r} may hold only letters, digits, '.', '_' and '-'.")
    text = text_of(value, spec, 3)
    _refuse_nan(name, value, text)
    _glued[name] = value, spec
    _show({"kind": "glue", "marks": {name: text}, "facts": {name: fact_of(value, text)}})


def _fill(template: str) -> tuple[str, dict[str, str]]:
    """Return the finished words, and the format of each value that they use."""
    used: dict[str, str] = {}

    def filled(piece: str, literal: bool) -> str:
        def replace(match: re.Match[str]) -> str:
            name, spec = match.groups()
            is_argument = re.search(r"[A-Za-z}^_\]]$", piece[: match.start()]) and not spec
            if literal and (is_argument or name not in _glued):
                return match[0]
            if name not in _glued:
                raise ValueError(f"say got no value for {match[0]}. {suggest(name, _glued)}")
            value, spec = _glued[name][0], spec or _glued[name][1]
            used.setdefault(name, spec)
            text = text_of(value, spec, 3)
            if literal:
                return text if piece[0] == "`" else text.replace("%", r"\%")
            return text if isinstance(fact_of(value, text), list) else escape(text)

        return _FIELD.sub(replace, piece)

    pieces = _MATH.split(inspect.cleandoc(template))
    return "".join(filled(piece, bool(k % 2)) for k, piece in enumerate(pieces)), used


def _refuse_nan(name: str, value: Any, text: str) -> None:
    if text in ("nan", "nan%") and not isinstance(value, str):
        raise ValueError(f"The value for {name} is NaN. Mend its computation.")
