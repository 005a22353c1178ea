"""What all plots share. Figures are drawn without pyplot, so no state is global."""

import contextlib
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from jaxatt.io.text import written_whole

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#555555", "#cc79a7", "#e69f00", "#56b4e9")
ALARM = "#c1121f"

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
}


@contextlib.contextmanager
def figure(path: Path, title: str, width: float, height: float) -> Iterator[Figure]:
    """A figure that is saved as a PNG when the block ends."""
    with mpl.rc_context(_STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        drawing = Figure(figsize=(width, height), dpi=110)
        # Fixed margins, because a layout engine draws everything twice.
        drawing.subplots_adjust(
            0.95 / width, 0.55 / height, 1 - 0.3 / width, 1 - 0.55 / height, 0.3, 0.25
        )
        drawing.suptitle(label(title), y=1 - 0.15 / height, fontsize=11)
        yield drawing
        with written_whole(path, "wb") as file:
            drawing.savefig(file, format="png", pil_kwargs={"compress_level": 3})


def label(text: str, length: int = 90) -> str:
    text = "".join(c if c.isprintable() else " " for c in text)
    return text if len(text) <= length else text[: length - 1] + "…"


def draw_components(
    axes: Any, time: Any, values: Any, ylabel: str, names: Sequence[str] = "xyzw"
) -> None:
    for name, column in zip(names, np.asarray(values).T, strict=False):
        axes.plot(time, column, label=name)
    axes.set_ylabel(ylabel)
    axes.margins(x=0)
    side_legend(axes)


def side_legend(axes: Any) -> None:
    axes.legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.2)


def stacked_axes(drawing: Figure, rows: int) -> list[Any]:
    """Plots against one time axis, with room for legends on the right."""
    axes = list(drawing.subplots(rows, sharex=True, squeeze=False)[:, 0])
    drawing.subplots_adjust(right=1 - 1.2 / drawing.get_figwidth(), hspace=0.15)
    axes[-1].set_xlabel("time [s]")
    drawing.align_ylabels(axes)
    return axes


def thinned(count: int, most: int = 5000) -> slice:
    """Evenly spaced rows, no more than a plot can show."""
    return slice(None, None, -(-count // most) or 1)
