"""Rigger's slew by three cubic Euler angles, measured from the Sun."""

import itertools
from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxatt.interpolation import hermite
from jaxatt.motion import AbstractProfile, State, clamp, coast, state_of
from jaxatt.numerics import as_vector, join, perpendicular, split, unchecked, unit
from jaxatt.rotations import (
    AbstractRotation,
    EulerAngles,
    Quaternion,
    as_direction,
    frame_of,
    quaternion,
)
from jaxatt.spacecraft import Spacecraft

from .._slew import (
    Request,
    Slew,
    checked_request,
    effort_along,
    finished,
    flown,
    made_safe,
    refuse_limits,
)


def _xyz(angles: Float[Array, "*batch 3"]) -> EulerAngles:
    return unchecked(EulerAngles, angles=angles, sequence="123")


@final
class EulerAngleProfile(AbstractProfile):
    """`frame`, turned by x-y-z angles that are cubics in time."""

    frame: Quaternion
    angles: Float[Array, "*batch 2 3"]
    """At the start and at the end."""
    angle_rates: Float[Array, "*batch 2 3"]
    duration: Float[Array, "*batch"]

    def evaluate(self, time: Float[Array, "..."]) -> State:
        inside = clamp(time, self.duration)
        first, last = jnp.unstack(self.angles, axis=-2)
        leaving, arriving = map(split, jnp.unstack(self.angle_rates, axis=-2))
        moved, rates, pushes = map(
            join,
            hermite(
                split(last - first),
                leaving,
                arriving,
                self.duration,
                inside / self.duration,
            ),
        )
        rate, acceleration = jax.jvp(
            lambda a, r: _xyz(a).angular_velocity(r),
            (first + moved, rates),
            (rates, pushes),
        )
        state = state_of((self.frame @ _xyz(first + moved)).xyzw, rate, acceleration)
        return coast(state, time - inside, self.duration)


def euler_angle_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: Any,
    sun: Any,
    spacecraft: Spacecraft | None = None,
    *,
    throw: bool = True,
) -> Slew:
    """Turn about the direction `sun`, then about body y, then about body z, by cubics.

    If both ends keep body y normal to the Sun, in rate too, so does the whole slew. It
    is singular if an end has the Sun along body z.
    """
    request = checked_request(start, end, duration, spacecraft, throw)
    refuse_limits(spacecraft, "an Euler-angle slew")
    sun = as_direction(as_vector(sun, "sun", request.start.rate.dtype), "sun")
    return finished(_euler_angle_slew(request, sun), throw)


@eqx.filter_jit
def _euler_angle_slew(request: Request, sun: Float[Array, "3"]) -> Slew:
    request, valid = made_safe(request)
    start, end, duration, spacecraft, _ = request
    sun = unit(sun.astype(duration.dtype))
    # The frame's roll about the Sun only shifts the first angle, so any will do.
    frame = quaternion(frame_of(sun, lax.stop_gradient(join(perpendicular(split(sun))))))
    ends = jax.tree.map(lambda a, b: jnp.stack([a, b]), start, end)
    angles = (frame.inverse() @ ends.attitude).to(EulerAngles, sequence="123").angles
    # Of the two sets of angles for an attitude, take the one with the third small.
    other = angles * np.array([1, -1, 1], angles.dtype) + np.pi * jnp.where(
        angles[:, 2:] > 0, -1, 1
    )
    angles = jnp.where(jnp.abs(angles[:, 2:]) > np.pi / 2, other, angles)
    rates = _xyz(angles).parameter_rates(ends.rate)

    nearest = jnp.round(
        (angles[0] + duration * rates.mean(0) - angles[1]) / (2 * np.pi)
    ) * np.array([1, 1, 0], angles.dtype)
    windings = nearest + np.array(
        [(i, j, 0) for i, j in itertools.product((0, -1, 1), repeat=2)], angles.dtype
    )

    def profile(winding: Float[Array, "3"]) -> EulerAngleProfile:
        return EulerAngleProfile(
            frame, angles.at[1].add(2 * np.pi * winding), rates, duration
        )

    costs = jax.vmap(
        lambda winding: effort_along(profile(winding), duration, spacecraft, 24)
    )(windings)
    return flown(profile(windings[jnp.argmin(costs)]), request, valid)
