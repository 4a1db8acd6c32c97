"""Two schematics: the unfolding of batch data, and the loop of modifier adaptation."""

from matplotlib.patches import Rectangle

from gblib.plots import BLACK, BLUE, subplots

CENTRED = {"ha": "center", "va": "center"}
SHADES = "#CFE6F5", "#FCE5B8", "#C9EBDF"


def canvas(height):
    fig, ax = subplots(height=height)
    ax.set(xlim=(0, 20), ylim=(0, 10))
    ax.axis("off")
    return fig, ax


def arrow(ax, start, end):
    ax.annotate(
        "", end, start, arrowprops={"arrowstyle": "->", "color": BLACK, "lw": 1.6}
    )


def unfolding():
    """Draw one table for each time, stacked and then side by side."""
    fig, ax = canvas(2.6)
    for k, shade in reversed(list(enumerate(SHADES))):
        ax.add_patch(Rectangle((1.2 + k, 1.5 + k), 3.2, 5.5, fc=shade, ec=BLACK))
        ax.add_patch(Rectangle((9.5 + 3.2 * k, 2), 3.2, 5.5, fc=shade, ec=BLACK))
        ax.text(11.1 + 3.2 * k, 8.2, f"time {k + 1}", **CENTRED)
        ax.text(11.1 + 3.2 * k, 1.2, "variables", **CENTRED)
    ax.add_patch(Rectangle((9.5, 5.2), 9.6, 1.2, fc="white", ec=BLUE, lw=2))
    ax.text(14.3, 5.8, "one batch", color=BLUE, **CENTRED)
    ax.text(0.6, 4.2, "batches", rotation=90, **CENTRED)
    ax.text(2.8, 0.7, "variables", **CENTRED)
    ax.text(1.5, 8.6, "time", rotation=35, **CENTRED)
    arrow(ax, (6.9, 5), (9, 5))
    return fig


def loop():
    """Draw the steps that the method takes for each batch."""
    fig, ax = canvas(3.2)
    boxes = {
        "Fit PLS to past batches": (4.5, 9.1),
        "Optimise the corrected model,\nless the penalty": (4.5, 5.6),
        "Filter: go part of\nthe way there": (15.5, 5.6),
        "Run the batch, and\nmeasure the size": (15.5, 1.4),
        "Update the slope\nand the modifiers": (4.5, 1.4),
    }
    for (words, place), shade in zip(boxes.items(), (2, 0, 0, 1, 0), strict=True):
        style = {"boxstyle": "round,pad=0.5", "fc": SHADES[shade], "ec": BLACK}
        ax.text(*place, words, bbox=style, **CENTRED)
    arrow(ax, (4.5, 8.3), (4.5, 6.8))
    arrow(ax, (8.8, 5.6), (12.6, 5.6))
    arrow(ax, (15.5, 4.4), (15.5, 2.6))
    arrow(ax, (12.4, 1.4), (7.5, 1.4))
    arrow(ax, (4.5, 2.6), (4.5, 4.4))
    return fig
