"""The plot of a motion against time, for one slew or for a whole pass."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from jaxatt.io.text import Columns

from ..config import component_names
from ._figures import (
    ALARM,
    COLOURS,
    SKY_BLUE,
    draw_components,
    figure,
    label,
    side_legend,
    stacked_axes,
)

EFFORT_UNITS = {"torque": "N m", "acceleration": "rad/s²"}

# Heights in inches: of each panel, of all else, and above the panels when spans are named.
_PANEL_HEIGHT = 1.9
_FRAME_HEIGHT = 1.2
_TOP_MARGIN_WITH_SPANS = 0.8
# Just above the first panel, as a share of its height.
_SPAN_NAME_HEIGHT = 1.04
# Bounds are thinner than the curves, and spans faint, so that neither hides a curve.
_BOUND_WIDTH = 0.8
_SPAN_OPACITY = 0.2
# In characters. Longer names would leave the margin, or run into their neighbours.
_ANGLE_NAME_LENGTH = 12
_SPAN_NAME_LENGTH = 14


class _Panel(NamedTuple):
    title: str
    factor: float = 1.0
    """From SI to the unit in the title."""
    is_length: bool = False
    """Whether it has one curve, which is never negative."""


_PANELS = {
    "q": _Panel("attitude quaternion"),
    "w": _Panel("body rate [deg/s]", np.degrees(1)),
    **{name: _Panel(f"{name} [{unit}]") for name, unit in EFFORT_UNITS.items()},
    "torque_rate": _Panel("torque rate [N m/s]"),
    "wheel_torque": _Panel("wheel torque [N m]"),
    "wheel_torque_rate": _Panel("wheel torque rate [N m/s]"),
    "wheel_momentum": _Panel("wheel momentum [N m s]"),
    "wheel_total_momentum": _Panel("total momentum [N m s]", is_length=True),
    "gimbal_angle": _Panel("gimbal angle [deg]", np.degrees(1)),
    "gimbal_rate": _Panel("gimbal rate [deg/s]", np.degrees(1)),
    "modal_displacement": _Panel("modes [√kg m]"),
}


class BoundedAngle(NamedTuple):
    """A constrained angle at each time, and its bound, in radians."""

    name: str
    values: np.ndarray
    bound: float


class Span(NamedTuple):
    """A stretch of time to shade. Its name may be empty."""

    name: str
    start: float
    end: float


def draw_history(
    path: Path,
    title: str,
    series: Columns,
    limits: Mapping[str, np.ndarray],
    *,
    width: float,
    angles: Sequence[BoundedAngle] = (),
    spans: Sequence[Span] = (),
) -> None:
    """A panel for each vector in `series`, with the limits of the same key dashed.

    Any `angles` share a last panel. `width` is in inches.
    """
    time = series["time"]
    keys = [key for key in _PANELS if key in series]
    count = len(keys) + bool(angles)
    height = _FRAME_HEIGHT + _PANEL_HEIGHT * count
    with figure(path, title, width, height) as drawing:
        panels = stacked_axes(drawing, count)
        for axes, key in zip(panels, keys, strict=False):
            draw_panel(axes, time, key, series[key], limits.get(key))
        if angles:
            _draw_angles(panels[-1], time, angles)
        if spans:
            drawing.subplots_adjust(top=1 - _TOP_MARGIN_WITH_SPANS / height)
            _draw_spans(panels, spans)


def draw_panel(
    axes: Axes,
    time: np.ndarray,
    key: str,
    values: np.ndarray,
    limit: np.ndarray | None = None,
) -> None:
    """One vector of a series, given in SI, with any limit dashed."""
    panel = _PANELS[key]
    names = component_names(key, values.shape[1])
    draw_components(axes, time, panel.factor * values, panel.title, names)
    if limit is not None:
        signs = np.array([1] if panel.is_length else [-1, 1])
        _draw_limit(axes, time, np.asarray(panel.factor * limit), signs)
    if panel.is_length:
        axes.set_ylim(bottom=0)


def _draw_limit(axes: Axes, time: np.ndarray, limit: np.ndarray, signs: np.ndarray) -> None:
    """A limit that is given for each curve takes its colour."""
    for component, bound in enumerate(np.atleast_1d(limit)):
        colour = COLOURS[component % len(COLOURS)] if limit.ndim else ALARM
        axes.hlines(
            signs * bound, time[0], time[-1], colour, "dashed", linewidth=_BOUND_WIDTH
        )


def _draw_angles(axes: Axes, time: np.ndarray, angles: Sequence[BoundedAngle]) -> None:
    for angle in angles:
        name = label(angle.name, _ANGLE_NAME_LENGTH)
        (curve,) = axes.plot(time, np.degrees(angle.values), label=name)
        axes.axhline(
            np.degrees(angle.bound),
            color=curve.get_color(),
            linestyle="dashed",
            linewidth=_BOUND_WIDTH,
        )
    axes.set_ylabel("angle from direction [deg]")
    side_legend(axes)


def _draw_spans(panels: Sequence[Axes], spans: Sequence[Span]) -> None:
    top = panels[0]
    for span in spans:
        for axes in panels:
            axes.axvspan(
                span.start, span.end, color=SKY_BLUE, alpha=_SPAN_OPACITY, linewidth=0
            )
        top.text(
            (span.start + span.end) / 2,
            _SPAN_NAME_HEIGHT,
            label(span.name, _SPAN_NAME_LENGTH),
            ha="center",
            transform=top.get_xaxis_transform(),
        )
