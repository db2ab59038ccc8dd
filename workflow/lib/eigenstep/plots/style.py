"""The look that all figures share. Colours are Okabe and Ito's, safe for the colour-blind."""

from typing import Any

COLOURS = ("#0072B2", "#D62718", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
MARKERS = ("o", (6, 2, 0), "s", "^", "D", "v")  # the second is an asterisk
DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (8, 2)))
MOST_SERIES = len(COLOURS)
MOST_CELLS = 600  # along one side of a heat map, where more would fall between the pixels
MOST_VECTORS = 2000  # more dots than this are an image in a PDF
SMALLEST, LARGEST = 1e-200, 1e200  # beyond these, the margins and ticks of an axis overflow
TIME = "time $t$"
STATE = "state $n$"

FONTS = ("STIXGeneral", "DejaVu Sans")  # both come with matplotlib
LABEL_SIZE, TITLE_SIZE, LEGEND_SIZE = 11, 10, 9
SETTINGS: Any = {
    "font.family": list(FONTS),
    "mathtext.fontset": "stix",
    "font.size": LABEL_SIZE,
    "axes.titlesize": TITLE_SIZE,
    "axes.titley": 1.0,  # nothing stands above the axes, so no place has to be searched for
    "legend.fontsize": LEGEND_SIZE,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 5,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.major.pad": 7,  # clear of the lowest label of the y-axis
    "image.cmap": "cividis",
    "savefig.dpi": 300,
    "pdf.fonttype": 42,  # journals refuse the quicker Type 3
    "ps.fonttype": 42,  # matplotlib 3.11 reads it for a PDF too, and else embeds each font twice
}


def points_style(index: int) -> dict[str, Any]:
    index %= MOST_SERIES
    size = 6.5 if index == 1 else 5.5
    return {
        "color": COLOURS[index],
        "marker": MARKERS[index],
        "markersize": size,
        "markerfacecolor": "none",
        "markeredgewidth": 0.9,
    }


def line_style(index: int, count: int) -> dict[str, Any]:
    """For a curve through `count` values. A few are marked; two do not show a shape."""
    if 0 < count < 3:
        return points_style(index) | {"linestyle": ""}
    index %= MOST_SERIES
    return {
        "color": COLOURS[index],
        "linestyle": DASHES[index],
        "marker": "." if 0 < count < 8 else "",
    }
