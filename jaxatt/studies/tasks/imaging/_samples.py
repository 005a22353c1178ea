"""A planned pass as samples, for its results, files and plots."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.environment import AbstractOrbit, Earth
from jaxatt.io.segments import with_continuous_signs
from jaxatt.numerics.xla import compiled_quickly
from jaxatt.planning import ImagingVisit, Snapshot, tracking_effort
from jaxatt.pointing import PointingProfile
from jaxatt.slews import Slew

from .._trajectories import TimeSeries, select_rows
from ..slew import sample_slew
from ._inputs import Targets


class PlannedPass(NamedTuple):
    """The plan at one point of the sweep, and what it was made for."""

    orbit: AbstractOrbit
    earth: Earth
    duration: float
    targets: Targets
    visits: list[ImagingVisit]


class SampledVisit(NamedTuple):
    """The slew to a target and its track, timed from the start of the pass."""

    row: int
    """Which target it is, counted from zero."""
    slew: TimeSeries
    track: TimeSeries
    cost: float
    least_elevation: float


def sample_visits(plan: PlannedPass, count: int) -> list[SampledVisit]:
    """Each visit that reached its target, with `count` samples in each of its parts."""
    sampled = []
    for row, visit in enumerate(plan.visits):
        if visit.slew is None or visit.track is None:
            continue
        arrays = _sample_visit(
            visit.slew,
            visit.track,
            jnp.asarray(np.array(visit.slew_start)),
            jnp.asarray(plan.targets.dwells[row]),
            jnp.asarray(plan.targets.places[row]),
            plan.orbit,
            plan.earth,
            count,
        )
        slew, track, elevation = jax.device_get(arrays)
        sampled.append(
            SampledVisit(row, slew, track, float(visit.slew.cost), float(elevation))
        )
    return sampled


@compiled_quickly
def _sample_visit(
    slew: Slew,
    track: PointingProfile,
    slew_start: Float[Array, ""],
    dwell: Float[Array, ""],
    place: Float[Array, "3"],
    orbit: AbstractOrbit,
    earth: Earth,
    count: int,
) -> tuple[dict[str, Array], dict[str, Array], Float[Array, ""]]:
    """The series of the slew and of the track, and the least elevation of the track."""
    slew_series = sample_slew(slew, count)
    slew_series["time"] += slew_start
    last = {key: values[-1] for key, values in slew_series.items()}
    arrival = Snapshot(last["time"], last["q"], last["w"], last.get("wheel_momentum"))

    elapsed = dwell * jnp.linspace(0, 1, count)
    times = track.start + elapsed
    states = track.evaluate(elapsed)
    assert slew.spacecraft is not None
    effort = tracking_effort(slew.spacecraft, arrival, states)
    track_series = {"time": times, "q": states.attitude.xyzw, "w": states.rate}
    for key, values in effort._asdict().items():
        if values is not None:
            track_series[key] = values

    latitude, longitude, height = place
    elevations = earth.elevation(orbit.position(times), latitude, longitude, height, times)
    return slew_series, track_series, jnp.min(elevations)


def join_visits(visits: Sequence[SampledVisit]) -> tuple[TimeSeries, np.ndarray]:
    """The slews and tracks end to end, and the target that each sample is tracking.

    Targets count from one, and zero stands for a slew.
    """
    pieces = []
    numbers = []
    for visit in visits:
        # A track keeps the instants that it shares with the slews on either side.
        slew = select_rows(visit.slew, slice(1 if pieces else 0, -1))
        pieces += [slew, visit.track]
        numbers += [0, visit.row + 1]
    series = {key: np.concatenate([piece[key] for piece in pieces]) for key in pieces[0]}
    series["q"] = with_continuous_signs(series["q"])
    return series, np.repeat(numbers, [len(piece["time"]) for piece in pieces])
