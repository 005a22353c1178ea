"""What all plots share. Importing it loads Matplotlib."""

from ._figures import (
    ALARM,
    BLUE,
    COLOURS,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    SKY_BLUE,
    VERMILION,
    draw_components,
    figure,
    label,
    mark_failures,
    side_legend,
    stacked_axes,
    thin_rows,
)
from ._history import EFFORT_UNITS, BoundedAngle, Span, draw_history

__all__ = [
    "ALARM",
    "BLUE",
    "COLOURS",
    "EFFORT_UNITS",
    "GREEN",
    "GREY",
    "ORANGE",
    "PINK",
    "SKY_BLUE",
    "VERMILION",
    "BoundedAngle",
    "Span",
    "draw_components",
    "draw_history",
    "figure",
    "label",
    "mark_failures",
    "side_legend",
    "stacked_axes",
    "thin_rows",
]
