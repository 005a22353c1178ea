"""The plots of the propagate task. Importing this file loads Matplotlib."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from ...plotting import draw_components, draw_panel, figure, stacked_axes
from ._history import MotionHistory

# In inches: of a figure, and what each part of a spacecraft adds to it.
_HEIGHT = 7
_PART_HEIGHT = 1.9


def plot_motion(
    path: Path,
    title: str,
    history: MotionHistory,
    reference_name: str,
    part_sizes: Mapping[str, int],
) -> None:
    """Draw one motion's attitude, rate and own parts, and its error if it has one."""
    times = np.asarray(history.times)
    errors = np.asarray(history.errors)
    has_errors = not np.isnan(errors).all()
    height = _HEIGHT + _PART_HEIGHT * len(part_sizes)
    with figure(path, title, width=8, height=height) as drawing:
        axes = stacked_axes(drawing, 2 + len(part_sizes) + has_errors)
        draw_components(axes[0], times, np.asarray(history.xyzw), "attitude quaternion")
        draw_components(axes[1], times, np.degrees(history.rates), "body rate [deg/s]")
        for panel, (key, size) in zip(axes[2:], part_sizes.items(), strict=False):
            draw_panel(panel, times, key, np.asarray(history.parts[key])[:, :size])
        if has_errors:
            axes[-1].plot(times, errors)
            axes[-1].set_ylabel(f"angle from {reference_name} [rad]")
