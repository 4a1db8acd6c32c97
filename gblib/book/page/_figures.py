"""Figures with captions, still or with a slider."""

from __future__ import annotations

import base64
import html
import io
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

from gblib.book.page._plotted import summarise
from gblib.book.page._show import _show, text_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_DPI, _FRAME_DPI, _MOST_FRAMES = 170, 130, 30
# The frames are all in the page, so the slider needs no kernel, no library and no request.
_MOVE = (
    "const box = this.closest('.explore'), frames = box.querySelectorAll('img');"
    "frames.forEach((frame, k) => frame.style.display = k == this.value ? 'block' : 'none');"
    "const text = frames[this.value].dataset.value;"
    "box.querySelector('output').textContent = text; this.setAttribute('aria-valuetext', text);"
)


def figure(fig: Figure, caption: str, *, alt: str, math: bool = False) -> None:
    """Show a figure with its caption, and close it.

    ``alt`` says what it shows to a reader who cannot see it. The caption is plain text, unless
    ``math`` is true: then ``$…$`` is mathematics.
    """
    note = _note(caption, alt, math)
    png = _png(fig, _DPI)
    _show(note | {"facts": summarise(fig)}, alt, png=base64.b64encode(png).decode())
    _caption(caption)


def explore(
    draw: Callable[[Any], Figure],
    values: Iterable[Any],
    label: str,
    caption: str,
    *,
    alt: str,
    start: Any = None,
    spec: str = "",
    math: bool = False,
) -> None:
    """Show a figure with a slider. ``draw(value)`` returns the figure for each of ``values``.

    ``label`` names the slider, and ``spec`` formats its values. It opens at ``start``, by default
    the first value, and that frame stands alone in print. The rest is as for `figure`.
    """
    values, note = list(values), _note(caption, alt, math)
    if not 2 <= len(values) <= _MOST_FRAMES:
        raise ValueError(f"A slider takes 2 to {_MOST_FRAMES} values, not {len(values)}.")
    texts = [text_of(value, spec, 3) for value in values]
    if start is not None and text_of(start, spec, 3) not in texts:
        raise ValueError(f"start is {start!r}. Give one of the values: {', '.join(texts)}.")
    first = 0 if start is None else texts.index(text_of(start, spec, 3))
    frames: list[str] = []
    facts: dict[str, Any] = {}
    for value, text in zip(values, texts, strict=True):
        fig = draw(value)
        frames.append(base64.b64encode(_small(_png(fig, _FRAME_DPI))).decode())
        facts |= {f"at {text}, {place}": fact for place, fact in summarise(fig).items()}
    images = "".join(
        f'<img src="data:image/png;base64,{frame}" data-value="{html.escape(text)}" '
        f'alt="{html.escape(f"{label}: {text}. {alt}")}" '
        f'style="display:{"block" if k == first else "none"};width:660px;max-width:100%">'
        for k, (frame, text) in enumerate(zip(frames, texts, strict=True))
    )
    shown = html.escape(texts[first])
    markup = (
        f'<div class="explore" style="max-width:660px"><label style="display:block">'
        f"{html.escape(label)}: <strong><output>{shown}</output></strong>"
        f'<input type="range" min="0" max="{len(values) - 1}" value="{first}" autocomplete="off" '
        f'aria-label="{html.escape(label)}" aria-valuetext="{shown}" oninput="{_MOVE}" '
        'onkeydown="event.stopPropagation()" data-lm-suppress-shortcuts '
        f'style="display:block;width:100%;height:2rem;margin:0"></label>{images}</div>'
    )
    note |= {"facts": facts, "still": f"{label}: {texts[first]}."}
    _show(note, alt, markup, png=frames[first])
    _caption(caption)


def _note(caption: str, alt: str, math: bool) -> dict[str, Any]:
    if not caption.strip() or not alt.strip():
        raise ValueError("A figure needs a caption and alt text. Say what it shows.")
    return {"kind": "figure", "caption": caption, "title": caption, "alt": alt, "math": math}


def _caption(caption: str) -> None:
    _show({"kind": "caption"}, caption, f"<p><em>{html.escape(caption)}</em></p>")


def _png(fig: Figure, dpi: int) -> bytes:
    import matplotlib.pyplot as plt

    image = io.BytesIO()
    fig.savefig(image, format="png", dpi=dpi, metadata={"Software": None})
    plt.close(fig)
    return image.getvalue()


def _small(png: bytes) -> bytes:
    """A palette makes a frame a third of the size."""
    from PIL import Image

    image = io.BytesIO()
    full = Image.open(io.BytesIO(png)).convert("RGB")
    full.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(image, "png")
    return image.getvalue()
