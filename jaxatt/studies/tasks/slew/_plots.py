"""The overview of a run's slews, and the history and the vibration of one."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter

from jaxatt.io.segments import rotate_vectors
from jaxatt.io.text import Columns
from jaxatt.numerics import FloatLike
from jaxatt.slews import Vibration

from ...plotting import (
    EFFORT_UNITS,
    BoundedAngle,
    draw_history,
    figure,
    mark_failures,
    thin_rows,
)
from .._trajectories import TimeSeries
from ._config import COST_UNITS, SlewConfig
from ._vibration import ARCSECOND
from ._vibration_section import Plan

# In inches.
_HISTORY_WIDTH = 8
_OVERVIEW_SIZE = (11, 3.6)
_VIBRATION_SIZE = (9, 3.6)
# A swept number that spans more than this factor gets a logarithmic axis.
_LOGARITHMIC_SPAN = 30
# In degrees. It goes past a half turn, so that a dot there shows whole.
_ANGLE_RANGE = (0, 184)
# Dots are see-through, and above this many they shrink, so that a crowd keeps its shape.
_CROWD = 50
_DOT_SIZE = 6
_CROWDED_DOT_SIZE = 2.5
_DOT_OPACITY = 0.7
_COMPARISON_MARKERS = "s^vD<"


class Cone(NamedTuple):
    """A constraint as it is drawn. A perpendicular is a cone of 90 degrees."""

    name: str
    body_axis: Float[np.ndarray, "3"]
    direction: Float[np.ndarray, "3"]
    half_angle: float


def as_unit(vector: FloatLike) -> Float[np.ndarray, "3"]:
    array = np.array(vector)
    return array / np.linalg.norm(array)


def list_cones(config: SlewConfig) -> list[Cone]:
    return [
        Cone(
            name,
            as_unit(section.boresight),
            as_unit(section.direction or config.sun),
            section.half_angle or np.pi / 2,
        )
        for name, section in zip(config.constraint_names(), config.constraints, strict=True)
    ]


def draw_slew(path: Path, name: str, series: TimeSeries, config: SlewConfig) -> None:
    """Attitude, rate, torque, wheels and pointing against time, with bounds dashed."""
    angles = []
    for cone in list_cones(config):
        cosines = rotate_vectors(series["q"], cone.body_axis) @ cone.direction
        separations = np.arccos(np.clip(cosines, -1, 1))
        angles.append(BoundedAngle(cone.name, separations, cone.half_angle))
    draw_history(path, name, series, config.limits(), width=_HISTORY_WIDTH, angles=angles)


def draw_vibration(
    path: Path,
    name: str,
    errors: Float[np.ndarray, " error"],
    plans: Mapping[Plan, Vibration],
) -> None:
    """What each plan of one slew leaves, against the error of the modes' frequencies."""
    order = np.argsort(errors)
    with figure(path, f"{name}: the vibration left", *_VIBRATION_SIZE) as drawing:
        pointing_axes, energy_axes = drawing.subplots(1, 2)
        for plan, vibration in plans.items():
            curves = {
                pointing_axes: np.asarray(vibration.pointing) / ARCSECOND,
                energy_axes: np.asarray(vibration.energy),
            }
            for axes, values in curves.items():
                axes.plot(
                    100 * errors[order],
                    values[order],
                    "o-",
                    label=f"planned as {plan}",
                    clip_on=False,
                )
        pointing_axes.set_ylabel("swing of the hub [arcsec]")
        energy_axes.set_ylabel("energy in the modes [J]")
        for axes in (pointing_axes, energy_axes):
            axes.set_xlabel("error of the frequencies [%]")
            axes.set_ylim(bottom=0)
        pointing_axes.legend()


def draw_overview(
    path: Path, results: Columns, config: SlewConfig, abscissa: str, unit: str
) -> None:
    """Three results of every slew, against the column `abscissa`, which is in `unit`."""
    effort = config.effort
    titles = {
        "duration": "duration [s]",
        "cost": f"cost [{COST_UNITS[effort]}]",
        "peak_rate": "peak rate [deg/s]",
        f"peak_{effort}": f"peak {effort} [{EFFORT_UNITS[effort]}]",
    }
    if config.slews.method == "fastest":
        names = ("duration", "peak_rate", "cost")
    else:
        names = ("cost", "peak_rate", f"peak_{effort}")

    ok = results["ok"]
    positions = results[abscissa]
    if unit.startswith("rad"):
        positions = np.degrees(positions)
        unit = unit.replace("rad", "deg")
    solved = _thin_where(ok)
    failed = _thin_where(~ok)
    title = f"{ok.sum():,} of {ok.size:,} slews solved"
    with figure(path, title, *_OVERVIEW_SIZE) as drawing:
        for axes, name in zip(drawing.subplots(1, 3), names, strict=True):
            values = np.degrees(results[name]) if name == "peak_rate" else results[name]
            _draw_dots(axes, positions[solved], values[solved], "o", config.slews.method)
            _label_abscissa(axes, abscissa, unit, positions)
            axes.set_ylabel(titles[name])

            compared = config.slews.compare if name == "cost" else []
            for method, marker in zip(compared, _COMPARISON_MARKERS, strict=False):
                costs = results[f"cost_{method}"]
                _draw_dots(axes, positions[solved], costs[solved], marker, method)
            if failed.size:
                mark_failures(axes, positions[failed], "failed")
            if failed.size or compared:
                axes.legend()


def _label_abscissa(axes: Axes, name: str, unit: str, positions: np.ndarray) -> None:
    if name == "angle":
        axes.set_xlabel("angle between the ends [deg]")
        axes.set_xlim(_ANGLE_RANGE)
        return
    axes.set_xlabel(f"{name} [{unit}]" if unit else name)
    if 0 < _LOGARITHMIC_SPAN * positions.min() < positions.max():
        axes.set_xscale("log")
        # The default labels are TeX, which the style does not parse.
        axes.xaxis.set_major_formatter("{x:g}")
        axes.xaxis.set_minor_formatter(NullFormatter())


def _thin_where(wanted: np.ndarray) -> np.ndarray:
    """The rows at which `wanted` is true, or as many of them as a plot can show."""
    rows = np.flatnonzero(wanted)
    return rows[thin_rows(len(rows))]


def _draw_dots(
    axes: Axes, positions: np.ndarray, values: np.ndarray, marker: str, method: str
) -> None:
    axes.plot(
        positions,
        values,
        marker,
        label=method,
        markersize=_CROWDED_DOT_SIZE if len(positions) > _CROWD else _DOT_SIZE,
        markeredgewidth=0,
        alpha=_DOT_OPACITY,
    )
