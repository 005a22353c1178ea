"""A slew in the units that the solvers use: unit duration, and unit mean inertia."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State
from jaxatt.numerics import Components
from jaxatt.spacecraft import Spacecraft, euler_torque

from ._turns import short_turn


class Body(NamedTuple):
    """A rigid body with a constant internal momentum."""

    inertia: Float[Array, "3 3"]
    momentum: Float[Array, "3"]


class Problem(NamedTuple):
    """Turn from the identity by `turn`, whose scalar part is not negative."""

    turn: Float[Array, "4"]
    start_rate: Float[Array, "3"]
    end_rate: Float[Array, "3"]
    body: Body | None


def mean_inertia(spacecraft: Spacecraft | None) -> Float[Array, ""] | float:
    """The solvers' unit of inertia."""
    return 1.0 if spacecraft is None else jnp.trace(spacecraft.inertia) / 3


def scaled_problem(
    start: State, end: State, duration: Float[Array, ""], spacecraft: Spacecraft | None
) -> Problem:
    body = None
    if spacecraft is not None:
        inertia_unit = mean_inertia(spacecraft)
        body = Body(
            inertia=spacecraft.inertia / inertia_unit,
            momentum=spacecraft.momentum * (duration / inertia_unit),
        )
    return Problem(short_turn(start, end), start.rate * duration, end.rate * duration, body)


def effort(body: Body | None, rate: Components, acceleration: Components) -> Components:
    """What the cost squares: the torque, or without a body the acceleration."""
    if body is None:
        return acceleration
    return euler_torque(body.inertia, body.momentum, rate, acceleration)
