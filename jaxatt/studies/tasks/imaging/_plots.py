"""The plots of an imaging pass."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float
from matplotlib.axes import Axes

from jaxatt.environment import FLATTENING, AbstractOrbit, Earth
from jaxatt.numerics.xla import compiled_quickly
from jaxatt.planning import ImagingVisit

from ...plotting import ALARM, BLUE, GREY, Span, draw_history, figure, label
from ._samples import PlannedPass, SampledVisit, join_visits

# In inches.
_MAP_SIZE = (8, 7)
_PROFILE_WIDTH = 10

# Later targets go unnamed, and longer names are cut, or they would cover one another.
_NAMED_TARGETS = 30
_NAME_LENGTH = 24
_NAME_OFFSET = (5, 4)  # points
# The list of the targets out of view: its length, and its corner as shares of the map.
_UNSEEN_LENGTH = 80
_UNSEEN_CORNER = (0.98, 0.02)

_GROUND_TRACK_SAMPLES = 400  # enough for a smooth curve
_SIGHT_OPACITY = 0.3  # lines of sight may overlap
_MAP_MARGINS = (0.12, 0.05)  # wider across, to leave room for names
# A degree of longitude shrinks with the latitude's cosine. Near a pole, the map would too.
_LEAST_COSINE = 0.2
_HALF_TURN = 180  # degrees


class _GroundTrack(NamedTuple):
    """The points below the spacecraft, in degrees. The longitudes do not wrap."""

    times: np.ndarray
    longitudes: np.ndarray
    latitudes: np.ndarray


def draw_profile(
    path: Path,
    visits: Sequence[SampledVisit],
    names: Sequence[str],
    limits: Mapping[str, np.ndarray],
) -> None:
    """The whole profile, with its limits dashed and its tracks shaded."""
    spans = []
    for visit in visits:
        name = names[visit.row] if visit.row < _NAMED_TARGETS else ""
        times = visit.track["time"]
        spans.append(Span(name, times[0], times[-1]))
    series, _ = join_visits(visits)
    draw_history(path, "Imaging profile", series, limits, width=_PROFILE_WIDTH, spans=spans)


def draw_map(path: Path, plan: PlannedPass) -> None:
    """The ground track, and a line from it to each target at the time it is tracked."""
    ground = _trace_ground_track(plan)
    reached = sum(visit.status == "ok" for visit in plan.visits)
    title = f"{reached} of {len(plan.visits)} targets reached"
    with figure(path, title, *_MAP_SIZE) as drawing:
        axes = drawing.subplots()
        axes.plot(ground.longitudes, ground.latitudes, color=GREY, label="ground track")
        axes.plot(ground.longitudes[0], ground.latitudes[0], "^", color=GREY, label="start")

        unseen = []
        for row, visit in enumerate(plan.visits):
            name = label(plan.targets.names[row], _NAME_LENGTH)
            if visit.status == "not_in_view":
                # It may be anywhere on the globe, and would shrink the pass to a speck.
                unseen.append(name)
                continue
            position = _draw_target(axes, ground, plan.targets.places[row], visit)
            if row < _NAMED_TARGETS:
                text = name if visit.status == "ok" else f"{name}\n{visit.status}"
                axes.annotate(text, position, _NAME_OFFSET, textcoords="offset points")
        if unseen:
            text = label("not in view: " + ", ".join(unseen), _UNSEEN_LENGTH)
            axes.text(
                *_UNSEEN_CORNER, text, color=ALARM, ha="right", transform=axes.transAxes
            )

        axes.set_xlabel("longitude [deg]")
        axes.set_ylabel("latitude [deg]")
        axes.margins(*_MAP_MARGINS)
        cosine = np.cos(np.radians(ground.latitudes.mean()))
        axes.set_aspect(1 / max(cosine, _LEAST_COSINE), "datalim")
        axes.legend(loc="upper left")


@compiled_quickly
def _earth_fixed_positions(
    orbit: AbstractOrbit, earth: Earth, times: Float[Array, " time"]
) -> Float[Array, "time 3"]:
    return earth.frame(times).inverse().apply(orbit.position(times))


def _trace_ground_track(plan: PlannedPass) -> _GroundTrack:
    times = np.linspace(0, plan.duration, _GROUND_TRACK_SAMPLES)
    positions = _earth_fixed_positions(plan.orbit, plan.earth, jnp.asarray(times))
    x, y, z = np.asarray(positions).T
    longitudes = np.unwrap(np.arctan2(y, x))
    # The geodetic latitude at which the line to the Earth's centre meets the ellipsoid.
    latitudes = np.arctan2(z, (1 - FLATTENING) ** 2 * np.hypot(x, y))
    return _GroundTrack(times, np.degrees(longitudes), np.degrees(latitudes))


def _draw_target(
    axes: Axes, ground: _GroundTrack, place: Float[np.ndarray, "3"], visit: ImagingVisit
) -> tuple[float, float]:
    """Mark a target, and return its longitude and latitude on the map."""
    latitude, longitude = np.degrees(place[:2])
    # Of the longitudes a whole turn apart, take the one nearest to the ground track.
    centre = ground.longitudes.mean()
    longitude = (longitude - centre + _HALF_TURN) % (2 * _HALF_TURN) - _HALF_TURN + centre
    if visit.status != "ok":
        axes.plot(longitude, latitude, "x", color=ALARM)
        return longitude, latitude

    span = [visit.start, visit.end]
    axes.fill(
        np.append(longitude, np.interp(span, ground.times, ground.longitudes)),
        np.append(latitude, np.interp(span, ground.times, ground.latitudes)),
        color=BLUE,
        alpha=_SIGHT_OPACITY,
    )
    axes.plot(longitude, latitude, "o", color=BLUE)
    return longitude, latitude
