"""Gimbal angles at which gyros hold a given momentum.

They are for guesses and for checks of the ends. A planned slew needs no such inverse.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxatt.numerics import Components, dot, solve_symmetric, stored_cos_sin
from jaxatt.numerics.xla import materialise

from ._cmgs import CMGsPart

# Near the envelope the miss falls only linearly, so it needs this many steps.
_STEPS = 24

# The damping, in a rotor's squared momentum: this much for each rotor's worth of miss,
# which keeps a step below a radian, and this much at least, for a singular state.
_DAMPING_PER_MISS = 0.5
_LEAST_DAMPING = 1e-6


class NearestAngles(NamedTuple):
    angles: Float[Array, "gyro guess"]
    miss: Float[Array, " guess"]
    """The distance from the momentum that was wanted, in N m s."""


def nearest_angles(
    gyros: CMGsPart, momentum: Float[Array, "3 #guess"], guesses: Float[Array, "gyro guess"]
) -> NearestAngles:
    """From each guess, by Levenberg and Marquardt's steps of least length."""
    size = jnp.mean(gyros.rotor_momentum)
    at_zero = gyros.at_zero[:, :, None] / size
    at_right_angle = gyros.at_right_angle[:, :, None] / size

    def improve(_: Array, nearest: NearestAngles) -> NearestAngles:
        cosines, sines = stored_cos_sin(nearest.angles)
        held = jnp.sum(at_zero * cosines + at_right_angle * sines, axis=1)
        error: Components = tuple(momentum / size - held)
        miss = jnp.sqrt(dot(error, error))
        slopes = materialise(at_right_angle * cosines - at_zero * sines)
        gram = jnp.sum(slopes[:, None] * slopes, axis=2)
        damping = _DAMPING_PER_MISS * miss + _LEAST_DAMPING
        gram += jnp.eye(3, dtype=miss.dtype)[:, :, None] * damping
        weights = solve_symmetric([tuple(row) for row in gram], error)
        step = dot(tuple(slopes), materialise(weights))
        return NearestAngles(nearest.angles + step, miss * size)

    return lax.fori_loop(0, _STEPS, improve, NearestAngles(guesses, guesses[0]))


def angles_towards(
    gyros: CMGsPart, direction: Float[Array, "3 guess"]
) -> Float[Array, "gyro guess"]:
    """Those that bring each rotor nearest to a direction, from -pi to pi."""
    along_zero = jnp.sum(gyros.at_zero[:, :, None] * direction[:, None], axis=0)
    along_right_angle = jnp.sum(
        gyros.at_right_angle[:, :, None] * direction[:, None], axis=0
    )
    return jnp.arctan2(along_right_angle, along_zero)
