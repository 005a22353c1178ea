"""The plot of the estimate task. Importing this file loads Matplotlib."""

from pathlib import Path
from typing import Any

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes

from ...plotting import (
    ALARM,
    COLOURS,
    draw_components,
    figure,
    side_legend,
    stacked_axes,
    thin_rows,
)
from ._estimator import EstimateHistory

# The first guess's bound would flatten all the rest, so a plot's range is set by this
# percentile of its values, times the headroom.
_RANGE_PERCENTILE = 95
_RANGE_HEADROOM = 1.5

# Matplotlib's keywords. Many runs overlap, so their errors are thin and translucent.
_ERROR_STYLE: dict[str, Any] = {"color": COLOURS[0], "linewidth": 0.6, "alpha": 0.6}
# TRIAD and Wahba solve each sample alone, and a line would hide one between two gaps.
_DOTS: dict[str, Any] = {"marker": ".", "markersize": 2, "linestyle": ""}


def plot_errors(
    path: Path, method: str, times: Float[np.ndarray, " n"], runs: EstimateHistory
) -> None:
    """Draw the runs' errors inside the first run's bounds, and the filter's biases."""
    shown = thin_rows(len(times))
    shown_times = times[shown]
    errors = np.degrees(runs.errors[:, shown])
    bounds = 3 * np.degrees(runs.sigmas[0, shown])
    is_filter = method == "mekf"
    title = f"Attitude error of {method}"
    if len(errors) > 1:
        title += f" in {len(errors)} runs"

    with figure(path, title, width=8.5, height=8) as drawing:
        axes = stacked_axes(drawing, 4 if is_filter else 3)
        for i, name in enumerate("xyz"):
            _draw_errors(axes[i], shown_times, errors[..., i], bounds[:, i], is_filter)
            axes[i].set_ylabel(f"about {name} [deg]")
        side_legend(axes[0])
        if is_filter:
            biases = np.degrees(runs.biases[0, shown])
            draw_components(axes[3], shown_times, biases, "gyro bias, first run [deg/s]")


def _draw_errors(
    axes: Axes,
    times: Float[np.ndarray, " n"],
    errors: Float[np.ndarray, "runs n"],
    bounds: Float[np.ndarray, " n"],
    as_lines: bool,
) -> None:
    """The errors about one axis, between their three-sigma bounds."""
    style = {} if as_lines else _DOTS
    axes.plot(times, errors.T, **_ERROR_STYLE, **style)
    axes.plot(times, bounds, color=ALARM, label="3 sigma", **style)
    axes.plot(times, -bounds, color=ALARM, **style)
    sizes = np.fmax(bounds, np.abs(errors))
    if np.isfinite(sizes).any():
        limit = _RANGE_HEADROOM * float(np.nanpercentile(sizes, _RANGE_PERCENTILE))
        axes.set_ylim(-limit, limit)
    axes.margins(x=0)
