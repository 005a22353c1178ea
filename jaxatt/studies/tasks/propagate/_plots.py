"""The plots of the propagate task. Importing this file loads Matplotlib."""

from pathlib import Path

import numpy as np

from ...plotting import draw_components, figure, stacked_axes
from ._history import MotionHistory


def plot_motion(
    path: Path, title: str, history: MotionHistory, reference_name: str
) -> None:
    """Draw one motion's attitude and rate, and its error if it has one."""
    times = np.asarray(history.times)
    errors = np.asarray(history.errors)
    has_errors = not np.isnan(errors).all()
    with figure(path, title, width=8, height=7) as drawing:
        axes = stacked_axes(drawing, 3 if has_errors else 2)
        draw_components(axes[0], times, np.asarray(history.xyzw), "attitude quaternion")
        draw_components(axes[1], times, np.degrees(history.rates), "body rate [deg/s]")
        if has_errors:
            axes[2].plot(times, errors)
            axes[2].set_ylabel(f"angle from {reference_name} [rad]")
