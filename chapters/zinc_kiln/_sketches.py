"""Our own diagrams for the paper's schematics. They hold no computed result."""

import numpy as np
from matplotlib.patches import Circle, Polygon, Rectangle

from gblib.plots import BLACK, BLUE, GREY, ORANGE, RED, subplots

CENTRED = {"ha": "center", "va": "center", "fontsize": 13}


def _canvas(height):
    fig, ax = subplots(height=height * 0.66)
    ax.set(xlim=(0, 10), ylim=(0, height), aspect="equal")
    ax.axis("off")
    return fig, ax


def _box(ax, x, y, words, colour="#EAF3F9", width=2.5):
    ax.add_patch(Rectangle((x - width / 2, y - 0.5), width, 1, fc=colour, ec=BLACK))
    ax.text(x, y, words, **CENTRED)


def _arrow(ax, start, end, style="->", colour=BLACK):
    look = {"arrowstyle": style, "color": colour, "lw": 1.6, "shrinkA": 0, "shrinkB": 0}
    ax.annotate("", end, start, arrowprops=look)


def smelter():
    fig, ax = _canvas(4)
    for x, words in (
        (1.4, "Roast\nthe ore"),
        (5, "Leach"),
        (8.6, "Electrolyse\nto zinc"),
    ):
        _box(ax, x, 3.3, words)
    _box(ax, 5, 0.7, "Rotary kiln", "#FBE5B6")
    _arrow(ax, (2.65, 3.3), (3.75, 3.3))
    _arrow(ax, (6.25, 3.3), (7.35, 3.3))
    _arrow(ax, (4.5, 2.8), (4.5, 1.2))
    _arrow(ax, (5.5, 1.2), (5.5, 2.8))
    _arrow(ax, (2.65, 0.7), (3.75, 0.7))
    _arrow(ax, (6.25, 0.7), (7.35, 0.7))
    labels = (
        (3.7, 2, "residue"),
        (6.6, 2, "zinc oxide"),
        (2.1, 0.7, "coke"),
        (7.9, 0.7, "slag"),
    )
    for label in labels:
        ax.text(*label, **CENTRED)
    return fig


def cross_section():
    fig, ax = _canvas(5)
    ax.add_patch(Circle((4.5, 2.5), 2.4, fc="#D9D9D9", ec=BLACK))
    ax.add_patch(Circle((4.5, 2.5), 1.9, fc="#EAF3F9", ec=BLACK))
    angles = np.radians(np.linspace(195, 345, 30))
    bed = np.c_[4.5 + 1.9 * np.cos(angles), 2.5 + 1.9 * np.sin(angles)]
    ax.add_patch(Polygon(bed, fc="#FBE5B6", ec=BLACK))
    for start, end in (
        ((4.5, 2.8), (4.5, 1.7)),
        ((5.3, 3.2), (6.4, 3.6)),
        ((5.3, 1.4), (6.0, 0.9)),
    ):
        _arrow(ax, start, end, "<->", RED)
    _arrow(ax, (6.65, 2.5), (7.7, 2.5), colour=RED)
    ax.text(4.4, 3.3, "gas, $T_g$", **CENTRED)
    ax.text(4.3, 1.3, "solid, $T_s$", **CENTRED)
    ax.text(8.5, 2.5, "outside", **CENTRED)
    ax.text(1.0, 3.9, "wall, $T_w$", **CENTRED)
    _arrow(ax, (1.7, 3.7), (2.5, 3.3), "-")
    return fig


def identification():
    fig, ax = _canvas(4.4)
    ax.add_patch(Rectangle((0.9, 0.9), 0.5, 3.2, fc=ORANGE))
    for j in range(8):
        colour = BLUE if j in (1, 4, 6) else "#DDDDDD"
        ax.add_patch(Rectangle((2.9 + 0.55 * j, 0.9), 0.47, 3.2, fc=colour))
        ax.add_patch(Rectangle((8.6, 3.75 - 0.405 * j), 0.5, 0.35, fc=colour))
    labels = (
        (2.15, 2.5, "≈"),
        (7.95, 2.5, "×"),
        (1.15, 0.4, "logged rates"),
        (5.05, 0.4, "library Θ"),
        (8.8, 0.4, "coefficients ξ"),
    )
    for label in labels:
        ax.text(*label, **CENTRED)
    return fig


def layers():
    fig, ax = _canvas(6)
    _box(ax, 3.4, 5.3, "Optimiser: which\ntemperature is cheapest?", width=4.6)
    _box(ax, 3.4, 3.1, "MPC: which move\nwill reach it?", width=4.6)
    _box(ax, 1.9, 0.7, "Kiln", "#FBE5B6", 1.8)
    _box(ax, 4.9, 0.7, "Reduced\nmodel", width=1.8)
    _box(ax, 8.4, 0.7, "Reading minus\nprediction", "white", 2.9)
    _arrow(ax, (3.4, 4.8), (3.4, 3.6), colour=RED)
    ax.text(4.5, 4.2, "setpoint $r$", color=RED, **CENTRED)
    for x in (1.9, 4.9):
        _arrow(ax, (x, 2.6), (x, 1.2))
    ax.text(3.4, 1.9, "coal and speed", **CENTRED)
    _arrow(ax, (5.8, 0.7), (6.95, 0.7))
    ax.plot([1.9, 1.9, 8.4], [0.2, -0.25, -0.25], color=BLACK, ls="-", lw=1.6)
    _arrow(ax, (8.4, -0.25), (8.4, 0.2))
    _arrow(ax, (8.4, 1.2), (8.4, 5.3), "-")
    for y in (3.1, 5.3):
        _arrow(ax, (8.4, y), (5.7, y))
    ax.text(7.2, 3.45, "correction", **CENTRED)
    ax.set_ylim(-0.4, 6)
    return fig


def horizon():
    fig, (top, bottom) = subplots(2, height=3.4, sharex=True, height_ratios=[2, 1])
    top.axhline(1, color=BLACK, ls=":", label="setpoint")
    top.plot(
        [-3, -2, -1, 0], [0.2, 0.24, 0.2, 0.22], "o-", color=GREY, label="readings"
    )
    top.plot(
        [0, 1, 2],
        [0.22, 0.75, 1.1],
        "o--",
        color=BLUE,
        mfc="white",
        label="predictions",
    )
    top.set(ylabel="Output", yticks=[], ylim=(0, 1.3))
    top.legend(loc="center left")
    bottom.plot([-3, 0], [0, 0], color=GREY, ls="-")
    bottom.plot([0, 0, 2], [0, 1, 1], color=BLUE, ls="--")
    bottom.text(0.1, 0.4, "the move Δu")
    bottom.set(ylabel="Input", yticks=[], ylim=(-0.3, 1.3))
    bottom.set_xticks(range(-3, 3), ["", "", "k − 1", "k (now)", "k + 1", "k + 2"])
    for ax in (top, bottom):
        ax.axvspan(0, 2, color=BLUE, alpha=0.07, lw=0)
    return fig
