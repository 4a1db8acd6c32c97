"""The whole scoreboard in one picture: a mark for every claim."""

from __future__ import annotations

import io
from collections.abc import Mapping, Sequence

from gblib.book.claims.verdicts import VERDICTS

_PER_ROW = 25


def describe(verdicts: Mapping[str, Sequence[str]]) -> str:
    """The picture in words: its alt text, also stored in the PNG."""
    rows = [
        f"{paper}. " + ", ".join(f"{found.count(v)} {v}" for v in VERDICTS if v in found)
        for paper, found in verdicts.items()
    ]
    return f"One mark per claim. {'. '.join(rows)}."


def draw(verdicts: Mapping[str, Sequence[str]]) -> bytes:
    """Return a PNG with a row of marks per paper."""
    from matplotlib.figure import Figure

    from gblib import plots

    marks = [("o", plots.BLUE), ("D", plots.SKY), ("X", plots.RED), ("s", plots.GREY)]
    points: dict[str, list[tuple[float, float]]] = {verdict: [] for verdict in VERDICTS}
    titles, y = [], 0.0
    for paper, found in verdicts.items():
        titles.append((y, paper))
        for number, verdict in enumerate(sorted(found, key=VERDICTS.index)):
            points[verdict].append((number % _PER_ROW, y + 1 + number // _PER_ROW))
        y += 2.5 + (len(found) - 1) // _PER_ROW
    fig = Figure(figsize=(6.6, 0.7 + 0.25 * y), layout="constrained", facecolor="white")
    ax = fig.subplots()
    for top, paper in titles:
        ax.text(-0.4, top, paper, va="center", size=11, parse_math=False)
    for (verdict, spots), (marker, colour) in zip(points.items(), marks, strict=True):
        if spots:
            size, name = 90 if marker == "D" else 140, f"{len(spots)} {verdict}"
            xs, ys = zip(*spots, strict=True)
            ax.scatter(xs, ys, size, colour, marker=marker, linewidths=0, label=name)
    ax.set(xlim=(-0.7, _PER_ROW - 0.3), ylim=(y - 0.7, -0.7))
    ax.set_axis_off()
    style = {"frameon": False, "fontsize": 11.5, "handletextpad": 0.1, "columnspacing": 0.7}
    fig.legend(loc="outside lower center", ncols=4, **style)
    image = io.BytesIO()
    fig.savefig(image, dpi=170, metadata={"Software": None, "Description": describe(verdicts)})
    return image.getvalue()
