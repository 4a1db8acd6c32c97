"""Figures of a user's columns, whose names may hold any sign."""

from __future__ import annotations

import functools
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import dates, font_manager
from matplotlib.axis import Axis
from numpy.typing import ArrayLike

from gblib import plots
from gblib.book.page import figure

_WIDE_FONTS = (
    *("Noto Sans CJK SC", "Noto Sans CJK JP", "Source Han Sans SC", "Microsoft YaHei", "SimHei"),
    *("PingFang SC", "Hiragino Sans GB", "Arial Unicode MS", "WenQuanYi Micro Hei"),
)


def label(axis: Axis, name: object, otherwise: str, before: str = "") -> None:
    """Name an axis, as ``otherwise`` if no font has the name's signs. Captions carry the name."""
    text = " ".join(str(name).split())
    text = text if len(text) <= 40 else text[:39] + "…"
    families = ["DejaVu Sans"]
    if lacking := set(map(ord, text)) - _signs(families[0]):
        families += [font for font in _WIDE_FONTS if lacking <= _signs(font)][:1]
        text = text if families[1:] else otherwise
    axis.set_label_text(before + text, fontfamily=families, parse_math=False)


@functools.cache
def _signs(family: str) -> frozenset[int]:
    try:
        path = font_manager.findfont(family, fallback_to_default=False)
        return frozenset(font_manager.get_font(path).get_charmap())
    except (ValueError, OSError):
        return frozenset()


def traces(
    actual: pd.Series, lines: Mapping[str, ArrayLike], caption: str, spread: ArrayLike | None = None
) -> None:
    """Plot readings and predictions against time. ``spread`` is a band about the first line."""
    index = actual.index
    x: Any = np.arange(len(index))
    name = "Row, batch after batch"
    if index.nlevels == 1:
        x, name = index, str(index.name)
        if index.dtype.kind == "m":
            x, name = index.total_seconds() / 3600, "Time (h)"
        elif index.dtype.kind == "M":
            name = "Time (UTC)" if index.tz else "Time"
    ticks = np.asarray(x.view("int64") if x.dtype.kind == "M" else x, float)
    breaks = np.flatnonzero(np.diff(ticks) > 4 * np.median(np.diff(ticks))) + 1
    if index.nlevels > 1:
        breaks = np.flatnonzero(np.diff(index.codes[0])) + 1
    rows = np.insert(np.arange(len(x)), breaks, breaks)

    def broken(values: ArrayLike) -> np.ndarray:
        return np.insert(np.asarray(values, float).ravel(), breaks, np.nan)

    fig, ax = plots.subplots()
    size = 2.5 if actual.count() > 150 else 4.5
    ax.plot(
        x, actual.to_numpy(), "o", color=plots.BLACK, ms=size, mew=0, label="Measured", zorder=3
    )
    for number, (title, values) in enumerate(lines.items()):
        ax.plot(x[rows], broken(values), label=title, lw=1.2 if number else 1.7)
        if spread is not None and not number:
            edges = broken(values) - broken(spread), broken(values) + broken(spread)
            ax.fill_between(x[rows], *edges, color=plots.BLUE, alpha=0.15, lw=0)
    if x.dtype.kind == "M":
        ax.xaxis.set_major_locator(dates.AutoDateLocator(minticks=3, maxticks=8))
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))
    label(ax.xaxis, name, "Time")
    label(ax.yaxis, actual.name, "Target")
    fig.legend(loc="outside upper center", ncols=3)
    figure(
        fig, caption, alt=f"Readings of {actual.name} as dots, with lines for: {', '.join(lines)}."
    )


def parity(actual: pd.Series, points: Mapping[str, ArrayLike], caption: str) -> None:
    """Plot predictions against readings."""
    fig, ax = plots.subplots(height=4)
    size = 6 if len(actual) < 200 else 2.5
    ax.axline((actual.mean(), actual.mean()), slope=1, color=plots.GREY, lw=1)
    for (title, values), marker in zip(points.items(), "ox+", strict=False):
        ax.plot(actual.to_numpy(), np.ravel(values), marker, ls="none", ms=size, label=title)
    label(ax.xaxis, actual.name, "target", "Measured ")
    label(ax.yaxis, actual.name, "target", "Predicted ")
    ax.legend()
    figure(
        fig, caption, alt=f"Predicted against measured {actual.name}, with the line of equality."
    )
