"""The style of all plots. Figures are drawn without pyplot, so no state is global."""

import contextlib
import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from jaxatt.io.text import atomic_write
from jaxatt.numerics import FloatLike

BLUE = "#0072b2"
VERMILION = "#d55e00"
GREEN = "#009e73"
GREY = "#555555"
PINK = "#cc79a7"
ORANGE = "#e69f00"
SKY_BLUE = "#56b4e9"
COLOURS = (BLUE, VERMILION, GREEN, GREY, PINK, ORANGE, SKY_BLUE)
"""The order in which curves take their colours."""
ALARM = "#c1121f"
"""The colour of limits and failures."""

# Matplotlib's type for the keys differs between its versions.
_STYLE: Any = {
    "text.parse_math": False,  # a case's name is text, whatever it contains
    "text.usetex": False,
    "axes.formatter.use_mathtext": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.prop_cycle": cycler(color=COLOURS),
    "axes.spines.top": False,
    "axes.spines.right": False,
    "grid.color": "#e4e4e4",
    "legend.frameon": False,
    "font.size": 9,
    "figure.titlesize": 11,
    "figure.dpi": 110,
    "figure.subplot.wspace": 0.3,
    "figure.subplot.hspace": 0.25,
}

# Margins in inches. They are fixed, because a layout engine draws everything twice.
_LEFT_MARGIN = 0.95
_RIGHT_MARGIN = 0.3
_VERTICAL_MARGIN = 0.55
_TITLE_MARGIN = 0.15
_LEGEND_MARGIN = 1.2

# Stacked plots share their tick labels, so they need less than the usual gap.
_STACKED_GAP = 0.15
# In font sizes. With Matplotlib's 2, a legend needs a wider margin.
_LEGEND_HANDLE_LENGTH = 1.2
# Below zlib's usual 6, which takes longer to write a somewhat smaller file.
_PNG_COMPRESSION = 3


@contextlib.contextmanager
def figure(path: Path, title: str, width: float, height: float) -> Iterator[Figure]:
    """A figure, sized in inches, that is saved as a PNG when the block ends."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        # A name may be in a script that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        drawing = Figure(figsize=(width, height))
        drawing.subplots_adjust(
            left=_LEFT_MARGIN / width,
            bottom=_VERTICAL_MARGIN / height,
            right=1 - _RIGHT_MARGIN / width,
            top=1 - _VERTICAL_MARGIN / height,
        )
        drawing.suptitle(label(title), y=1 - _TITLE_MARGIN / height)
        yield drawing
        with atomic_write(path, "wb") as file:
            options = {"compress_level": _PNG_COMPRESSION}
            drawing.savefig(file, format="png", pil_kwargs=options)


def label(text: str, length: int = 90) -> str:
    """A user's text as one printable line of at most `length` characters."""
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    if len(printable) <= length:
        return printable
    return printable[: length - 1] + "…"


def draw_components(
    axes: Axes,
    time: FloatLike,
    values: FloatLike,
    ylabel: str,
    names: Sequence[str] = "xyzw",
) -> None:
    """One curve for each column of `values`. Spare names are ignored."""
    for name, column in zip(names, np.asarray(values).T, strict=False):
        axes.plot(np.asarray(time), column, label=name)
    axes.set_ylabel(ylabel)
    axes.margins(x=0)
    if any(names):
        side_legend(axes)


def mark_failures(axes: Axes, positions: np.ndarray, name: str) -> None:
    """Crosses on the horizontal axis, for cases that have no value to plot."""
    axes.plot(
        positions,
        np.zeros_like(positions),
        "x",
        color=ALARM,
        label=name,
        clip_on=False,
        transform=axes.get_xaxis_transform(),
    )


def side_legend(axes: Axes) -> None:
    """A legend in the margin that `stacked_axes` leaves."""
    axes.legend(
        loc="center left", bbox_to_anchor=(1, 0.5), handlelength=_LEGEND_HANDLE_LENGTH
    )


def stacked_axes(drawing: Figure, rows: int) -> list[Axes]:
    """Plots against one time axis, with room for legends on the right."""
    panels = list(drawing.subplots(rows, sharex=True, squeeze=False)[:, 0])
    right = 1 - _LEGEND_MARGIN / drawing.get_figwidth()
    drawing.subplots_adjust(right=right, hspace=_STACKED_GAP)
    panels[-1].set_xlabel("time [s]")
    drawing.align_ylabels(panels)
    return panels


def thin_rows(count: int, most: int = 5000) -> slice:
    """Evenly spaced rows, no more than a plot can show."""
    stride = max(1, math.ceil(count / most))
    return slice(None, None, stride)
