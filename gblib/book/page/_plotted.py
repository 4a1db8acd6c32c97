"""What a figure plots, in a few numbers for each series, so that the check can guard it."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gblib.book.outputs import Fact

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
    from numpy.typing import NDArray


def summarise(fig: Figure) -> dict[str, Fact]:
    """Summarise each labelled series of each panel, and each kind of the unlabelled ones."""
    facts: dict[str, Fact] = {}
    panels: list[Any] = [
        ax for top in fig.axes for ax in (top, *top.child_axes) if hasattr(ax, "plot")
    ]
    for number, ax in enumerate((a for a in panels if a.get_label() != "<colorbar>"), 1):
        series: dict[str, list[NDArray[Any]]] = {}
        for kind, label, points in _series(ax):
            name = kind if not label or label.startswith("_") else f"{kind} {label}"
            series.setdefault(name, []).append(points)
        for name, parts in series.items():
            logs = (ax.get_xscale() == "log", ax.get_yscale() == "log")
            if summary := _summary(np.concatenate(parts), logs):
                facts[f"panel {number}, {name}"] = summary
        texts = [ax.get_title("left"), ax.get_title(), *(text.get_text() for text in ax.texts)]
        if numbered := [text for text in texts if any(map(str.isdigit, text))]:
            facts[f"panel {number}, text"] = " | ".join(numbered)
    return facts


def _series(ax: Axes) -> Iterator[tuple[str, str, NDArray[Any]]]:
    from matplotlib.collections import PathCollection, QuadMesh
    from matplotlib.contour import ContourSet
    from matplotlib.patches import Rectangle

    def filled(values: Any) -> NDArray[Any]:
        return np.ma.filled(np.ma.asarray(values, float), np.nan)

    def counted(values: Any) -> NDArray[Any]:
        flat = filled(values).ravel()
        return np.column_stack([np.arange(flat.size), flat])

    for line in ax.lines:
        yield "line", str(line.get_label()), filled(line.get_xydata())
    for patch in ax.patches:
        if isinstance(patch, Rectangle):
            yield "bars", "", patch.get_bbox().get_points()
        elif hasattr(patch, "get_xy"):
            yield "shapes", "", filled(patch.get_xy())
        elif hasattr(patch, "get_data"):
            yield "steps", "", filled(patch.get_path().vertices)
    for artist in (*ax.images, *ax.collections):
        if artist.get_array() is not None:
            yield "colours", "", counted(artist.get_array())
    for group in ax.collections:
        label = str(group.get_label())
        if isinstance(group, PathCollection) or hasattr(group, "U"):
            yield "points", label, filled(group.get_offsets())
        elif not isinstance(group, QuadMesh):
            kind = "contours" if isinstance(group, ContourSet) else "bands"
            for path in group.get_paths():
                yield kind, label, filled(path.vertices)


def _summary(points: NDArray[Any], logs: tuple[bool, bool]) -> dict[str, Any]:
    """The count; each coordinate's least, mean and greatest value and spread; how they covary."""
    with np.errstate(all="ignore"):
        columns = [np.log10(c) if log else c for c, log in zip(points.T, logs, strict=True)]
    x, y = np.array(columns)[:, np.isfinite(columns).all(axis=0)]
    if not x.size:
        return {}
    summary: dict[str, Any] = {"points": int(x.size)}
    scaled = []
    for name, values in (("x", x), ("y", y)):
        size = np.abs(values).max() or 1.0  # Squares of a diverging curve would overflow.
        unit = values / size
        summary[name] = [float(size * f(unit)) for f in (np.min, np.mean, np.max, np.std)]
        scaled.append((unit - unit.mean()) / np.ptp(unit) if np.ptp(unit) > 1e-9 else 0 * unit)
    return summary | {"trend": round(float(np.mean(scaled[0] * scaled[1])), 5) + 0.0}
