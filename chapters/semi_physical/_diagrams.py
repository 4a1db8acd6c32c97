"""Our diagrams for the paper's schematic figures, of which we have only the captions."""

import itertools

import numpy as np

from gblib import plots

ARROW = {"arrowstyle": "->", "shrinkA": 0, "shrinkB": 0}


def terms():
    """Return the three things that stand in for the doubtful term: Figures 3, 5 and 7."""
    fig, axes = plots.subplots(3, height=4.6)
    panels = {
        "One weight (Figure 3)": (["$x_1$"], ["$w$"]),
        "A net of $x_1$ (Figure 5)": (["$x_1$"], ["tanh"] * 2),
        "A net of $x_1$ and $x_2$ (Figure 7)": (["$x_1$", "$x_2$"], ["tanh"] * 2),
    }
    for ax, (title, (inputs, neurons)) in zip(axes, panels.items(), strict=True):
        layers = [
            [(x, (len(names) - 1) / 2 - j, name) for j, name in enumerate(names)]
            for x, names in enumerate([inputs, neurons, ["$dx_2/dt$"]])
        ]
        for left, right in itertools.pairwise(layers):
            for (x, y, _), (to_x, to_y, _) in itertools.product(left, right):
                ax.annotate("", (to_x - 0.2, to_y), (x + 0.15, y), arrowprops=ARROW)
        for x, y, name in itertools.chain(*layers):
            _box(ax, x, y, name, plots.ORANGE if x == 1 else plots.SKY)
        ax.set(title=title, xlim=(-0.3, 2.3), ylim=(-1, 1))
        ax.axis("off")
    return fig


def chain(steps, side):
    """Return boxes that feed each other downwards. ``steps`` maps each text to its colour.

    ``side`` is a label and a list of (from, to) boxes, which an arrow at the right joins.
    """
    fig, ax = plots.subplots(height=0.85 * len(steps))
    for row, (text, colour) in enumerate(steps.items()):
        ax.fill_between([0, 4], -row - 0.33, -row + 0.33, color=colour, alpha=0.3, lw=0)
        ax.text(2, -row, text, ha="center", va="center")
        if row:
            ax.annotate("", (2, 0.33 - row), (2, 0.67 - row), arrowprops=ARROW)
    label, links = side
    for start, end in links:
        ax.plot([4, 4.4, 4.4], [-start, -start, -end], "-", color="k", linewidth=1)
        ax.annotate("", (4, -end), (4.4, -end), arrowprops=ARROW)
    ax.text(4.5, -np.mean([np.min(links), np.max(links)]), label, va="center")
    ax.set(xlim=(-0.1, 5.6), ylim=(0.5 - len(steps), 0.5))
    ax.axis("off")
    return fig


def _box(ax, x, y, text, colour):
    box = {"boxstyle": "round,pad=0.3", "facecolor": colour, "alpha": 0.35}
    ax.text(x, y, text, ha="center", va="center", bbox=box)
