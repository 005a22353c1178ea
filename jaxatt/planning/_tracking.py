"""What it takes to follow a profile exactly, and whether the spacecraft can."""

from collections.abc import Sequence
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxatt.motion import State
from jaxatt.rotations import unchecked_quaternion
from jaxatt.slews import AbstractConstraint, is_equality, named_constraints
from jaxatt.spacecraft import Spacecraft, least_squares_sharing

# A track is smooth, so this share of each limit covers what lies between its checks.
_LIMIT_RESERVE = 1e-3
# The same for the margin of an inequality, in its own unit.
_LEAST_MARGIN = 1e-5
# The margin of an equality is never above zero, so it is allowed this error, in radians.
_EQUALITY_TOLERANCE = 1e-7


class Snapshot(NamedTuple):
    """The spacecraft at one time of a plan, or at several."""

    time: Float[Array, "*batch"]
    xyzw: Float[Array, "*batch 4"]
    rate: Float[Array, "*batch 3"]
    wheel_momentum: Float[Array, "*batch wheel"] | None

    def state(self) -> State:
        return State(unchecked_quaternion(self.xyzw), self.rate)


class Effort(NamedTuple):
    """What the actuators do along a motion. The wheels' parts are None without wheels."""

    torque: Float[Array, "time 3"]
    wheel_torque: Float[Array, "time wheel"] | None = None
    wheel_momentum: Float[Array, "time wheel"] | None = None


def spacecraft_at(spacecraft: Spacecraft, snapshot: Snapshot) -> Spacecraft:
    """The spacecraft, with its wheels starting from their momentum in `snapshot`."""
    if snapshot.wheel_momentum is None:
        return spacecraft
    return eqx.tree_at(
        lambda craft: craft.wheels.momentum, spacecraft, snapshot.wheel_momentum
    )


def tracking_effort(spacecraft: Spacecraft, before: Snapshot, states: State) -> Effort:
    """The effort of following `states`, for a spacecraft last known at `before`.

    The total angular momentum stays fixed in inertial axes. The wheels take up whatever
    the body gives, and share it by least squares.
    """
    spacecraft = spacecraft_at(spacecraft, before)
    wheels = spacecraft.wheels
    if wheels is None:
        return Effort(spacecraft.torque(states))

    pseudoinverse = least_squares_sharing(wheels)
    internal_momentum = wheels.momentum @ wheels.axes + spacecraft.momentum
    total_momentum = unchecked_quaternion(before.xyzw).apply(
        spacecraft.inertia @ before.rate + internal_momentum
    )
    in_body_axes = states.attitude.inverse().apply(total_momentum)
    absorbed = in_body_axes - states.rate @ spacecraft.inertia - internal_momentum
    wheel_momentum = wheels.momentum + absorbed @ pseudoinverse.T
    torque = spacecraft.torque(states, wheel_momentum)
    return Effort(torque, -torque @ pseudoinverse.T, wheel_momentum)


def check_bounds(
    spacecraft: Spacecraft,
    constraints: Sequence[AbstractConstraint],
    times: Float[Array, " time"],
    states: State,
    effort: Effort,
) -> dict[str, Bool[Array, ""]]:
    """Whether each limit and constraint holds at all the times, by name."""
    limited = {
        "rate": (states.rate, spacecraft.max_rate),
        "torque": (effort.torque, spacecraft.max_torque),
    }
    wheels = spacecraft.wheels
    if wheels is not None:
        assert effort.wheel_torque is not None
        assert effort.wheel_momentum is not None
        limited["wheel_torque"] = (effort.wheel_torque, wheels.max_torque)
        limited["wheel_momentum"] = (effort.wheel_momentum, wheels.max_momentum)

    holds = {}
    for name, (values, limit) in limited.items():
        if limit is not None:
            holds[name] = jnp.all(jnp.abs(values) <= (1 - _LIMIT_RESERVE) * limit)
    for name, constraint in named_constraints(constraints).items():
        least = -_EQUALITY_TOLERANCE if is_equality(constraint) else _LEAST_MARGIN
        is_kept = jnp.all(constraint.margin(times, states) >= least)
        # A constraint may have the name of a limit's check, and must not replace it.
        holds[name] = is_kept & holds[name] if name in holds else is_kept
    return holds
