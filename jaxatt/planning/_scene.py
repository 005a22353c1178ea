"""The compiled steps of an imaging plan.

Every number reaches them as an argument, so they compile once for all targets and for
all passes of the same shape.
"""

from typing import NamedTuple, TypeVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxatt.environment import AbstractOrbit, Earth
from jaxatt.numerics.xla import compiled_quickly
from jaxatt.pointing import DirectionLike, PointingProfile
from jaxatt.slews import AbstractConstraint, Options, Slew, on_slew_clock, optimal_slew
from jaxatt.spacecraft import Spacecraft

from ._tracking import Snapshot, check_bounds, spacecraft_at, tracking_effort

# The evenly spaced times at which a track is checked. With fewer, the reserve that
# `check_bounds` keeps might not cover what lies between them.
_TRACK_CHECKS = 33

_Tree = TypeVar("_Tree")


class Scene(NamedTuple):
    """What all the targets of a pass share."""

    spacecraft: Spacecraft
    orbit: AbstractOrbit
    earth: Earth
    constraints: tuple[AbstractConstraint, ...]
    boresight: Float[Array, "3"]
    second_axis: Float[Array, "3"]
    toward: DirectionLike

    def nadir(self) -> PointingProfile:
        return PointingProfile.nadir(
            self.orbit, self.toward, boresight=self.boresight, second_axis=self.second_axis
        )

    def track(self, place: Float[Array, "3"], start: float = 0.0) -> PointingProfile:
        """The profile that follows a place, with its time zero at `start`."""
        latitude, longitude, height = place
        return PointingProfile.ground_target(
            self.orbit,
            self.earth,
            latitude,
            longitude,
            height,
            self.toward,
            boresight=self.boresight,
            second_axis=self.second_axis,
            start=start,
        )


class Target(NamedTuple):
    """A place on the ground, and how long to track it."""

    place: Float[np.ndarray, "3"]
    """Latitude, longitude and height."""
    dwell: Float[np.ndarray, ""]


class Screening(NamedTuple):
    """What one track, or each of several, would be like."""

    least_elevation: Float[Array, "*batch"]
    holds: dict[str, Bool[Array, "*batch"]]
    """Whether it keeps each limit and constraint, by name."""
    first: Snapshot
    last: Snapshot


def take_row(tree: _Tree, row: int) -> _Tree:
    """One row of every array in a tree."""
    return jax.tree.map(lambda rows: rows[row, ...], tree)


@compiled_quickly
def start_at_nadir(scene: Scene) -> Snapshot:
    """The spacecraft at time zero."""
    time = jnp.zeros(())
    state = scene.nadir().evaluate(time)
    wheels = scene.spacecraft.wheels
    wheel_momentum = None if wheels is None else wheels.momentum.astype(time.dtype)
    return Snapshot(time, state.attitude.xyzw, state.rate, wheel_momentum)


def screen_track(
    start: Float[Array, ""], scene: Scene, target: Target, before: Snapshot
) -> Screening:
    """Check the track from `start`, for a spacecraft last known at `before`."""
    place = jnp.asarray(target.place)
    times = start + target.dwell * jnp.linspace(0, 1, _TRACK_CHECKS)
    states = scene.track(place).evaluate(times)
    effort = tracking_effort(scene.spacecraft, before, states)
    holds = check_bounds(scene.spacecraft, scene.constraints, times, states, effort)

    latitude, longitude, height = place
    positions = scene.orbit.position(times)
    elevations = scene.earth.elevation(positions, latitude, longitude, height, times)
    snapshots = Snapshot(times, states.attitude.xyzw, states.rate, effort.wheel_momentum)
    return Screening(
        jnp.min(elevations), holds, take_row(snapshots, 0), take_row(snapshots, -1)
    )


@compiled_quickly
def slew_between(
    scene: Scene, departure: Snapshot, goal: Snapshot, options: Options
) -> tuple[Slew, Snapshot]:
    """The least-torque slew to `goal`, and the spacecraft on arrival.

    The goal's wheel momentum is not imposed: the slew chooses how the wheels share it.
    """
    slew = optimal_slew(
        departure.state(),
        goal.state(),
        goal.time - departure.time,
        spacecraft_at(scene.spacecraft, departure),
        [on_slew_clock(constraint, departure.time) for constraint in scene.constraints],
        throw=False,
        **options._asdict(),
    )
    state = slew.profile.evaluate(slew.duration)
    has_wheels = scene.spacecraft.wheels is not None
    wheel_momentum = slew.wheel_momentum(slew.duration) if has_wheels else None
    return slew, Snapshot(goal.time, state.attitude.xyzw, state.rate, wheel_momentum)
