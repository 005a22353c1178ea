"""What all plots share. Importing it loads Matplotlib."""

from ._figures import (
    ALARM,
    COLOURS,
    draw_components,
    figure,
    label,
    side_legend,
    stacked_axes,
    thinned,
)

__all__ = [
    "ALARM",
    "COLOURS",
    "draw_components",
    "figure",
    "label",
    "side_legend",
    "stacked_axes",
    "thinned",
]
