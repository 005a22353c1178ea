"""Rigger's slew by three cubic Euler angles, measured from the Sun."""

import itertools
from typing import final

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxatt.interpolation import hermite
from jaxatt.motion import AbstractProfile, State, clamp, coast, unchecked_state
from jaxatt.numerics import (
    FloatLike,
    as_vector,
    build_unchecked,
    join,
    perpendicular,
    split,
    unit,
)
from jaxatt.numerics.xla import compiled_quickly
from jaxatt.rotations import (
    AbstractRotation,
    EulerAngles,
    Quaternion,
    as_direction,
    frame_from_axes,
    unchecked_quaternion,
)
from jaxatt.spacecraft import Spacecraft

from .._request import Request, checked_request, refuse_limits, replace_if_invalid
from .._slew import Slew, check_slew
from ._cost import integrate_effort, slew_along

# Gauss nodes: a rough cost is enough to rank the windings, but the slew's own is reported.
_RANKING_NODES = 24
_COST_NODES = 48


def _xyz_angles(angles: Float[Array, "*batch 3"]) -> EulerAngles:
    return build_unchecked(EulerAngles, angles=angles, sequence="123")


@final
class EulerAngleProfile(AbstractProfile):
    """A fixed frame, turned by x-y-z Euler angles that are cubics in time.

    Attributes:
        frame: The attitude at which the angles are zero.
        angles: The three angles at the start and at the end, in radians.
        angle_rates: Their rates at the start and at the end, in rad/s.
        duration: The time between the two, in seconds.
    """

    frame: Quaternion
    angles: Float[Array, "*batch 2 3"]
    angle_rates: Float[Array, "*batch 2 3"]
    duration: Float[Array, "*batch"]

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """The state at some times. Outside the slew it coasts at the nearer end's rate."""
        inside = clamp(time, self.duration)
        start_angles, end_angles = jnp.unstack(self.angles, axis=-2)
        start_rates, end_rates = map(split, jnp.unstack(self.angle_rates, axis=-2))
        cubic = hermite(
            split(end_angles - start_angles),
            start_rates,
            end_rates,
            self.duration,
            inside / self.duration,
        )
        change, angle_rates, angle_accelerations = map(join, cubic)
        angles = start_angles + change
        rate, acceleration = jax.jvp(
            lambda angles, rates: _xyz_angles(angles).angular_velocity(rates),
            (angles, angle_rates),
            (angle_rates, angle_accelerations),
        )
        attitude = self.frame @ _xyz_angles(angles)
        state = unchecked_state(attitude.xyzw, rate, acceleration)
        return coast(state, time - inside, self.duration)


def euler_angle_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: FloatLike,
    sun: FloatLike,
    spacecraft: Spacecraft | None = None,
    *,
    throw: bool = True,
) -> Slew:
    """Rigger's slew by three cubic angles: about the Sun, then body y, then body z.

    If both ends keep body y normal to the Sun, in rate too, so does the whole slew. It
    is singular if an end has the Sun along body z. It is in closed form, and keeps no
    limits. The first two angles take the numbers of whole turns that cost least.

    Args:
        start: The attitude and body rate at time zero. A bare rotation is at rest.
        end: The attitude and body rate to reach, likewise.
        duration: The time that the slew takes, in seconds. One positive number.
        sun: The Sun's fixed direction in reference axes, of any length. Shape (3,).
        spacecraft: A body with no limits or wheels. It gives the slew a torque, and
            makes `cost` that of the torque.
        throw: Whether invalid input raises. If False, `slew.result` is
            `Result.invalid_input` and the cost is not finite.

    Returns:
        A `Slew` whose `cost` is the integral of squared torque, or without a spacecraft
        of squared acceleration.

    Raises:
        ValueError: If a type or shape is wrong, `sun` is zero or not finite, or the
            spacecraft has limits or wheels. With `throw`, also if a number is not finite
            or the duration is not positive.
    """
    request = checked_request(start, end, duration, spacecraft, throw)
    refuse_limits(spacecraft, "an Euler-angle slew")
    sun = as_direction(as_vector(sun, "sun", request.start.rate.dtype), "sun")
    return check_slew(_euler_angle_slew(request, sun), throw)


@compiled_quickly
def _euler_angle_slew(request: Request, sun: Float[Array, "3"]) -> Slew:
    request, valid = replace_if_invalid(request)
    duration = request.duration
    sun = unit(sun.astype(duration.dtype))
    # The frame's roll about the Sun only shifts the first angle, so any will do.
    normal = lax.stop_gradient(join(perpendicular(split(sun))))
    frame = unchecked_quaternion(frame_from_axes(sun, normal))
    ends = jax.tree.map(lambda *pair: jnp.stack(pair), request.start, request.end)
    angles = _angles_with_small_third(frame.inverse() @ ends.attitude)
    rates = _xyz_angles(angles).parameter_rates(ends.rate)

    def profile_of(winding: Float[Array, "3"]) -> EulerAngleProfile:
        end_wound = angles.at[1].add(2 * np.pi * winding)
        return EulerAngleProfile(frame, end_wound, rates, duration)

    def cost_of(winding: Float[Array, "3"]) -> Float[Array, ""]:
        profile = profile_of(winding)
        return integrate_effort(profile, duration, request.spacecraft, _RANKING_NODES)

    windings = _likely_windings(angles, rates, duration)
    cheapest = windings[jnp.argmin(jax.vmap(cost_of)(windings))]
    return slew_along(profile_of(cheapest), request, valid, _COST_NODES)


def _angles_with_small_third(attitudes: AbstractRotation) -> Float[Array, "2 3"]:
    """Of the two sets of x-y-z angles for each end, the one whose third is small."""
    angles = attitudes.to(EulerAngles, sequence="123").angles
    third = angles[:, 2:]
    # (a, b, c) and (a + pi, pi - b, c + pi) are one attitude.
    mirrored = angles * np.array([1, -1, 1], angles.dtype)
    other = mirrored + np.pi * jnp.where(third > 0, -1, 1)
    return jnp.where(jnp.abs(third) > np.pi / 2, other, angles)


def _likely_windings(
    angles: Float[Array, "2 3"], rates: Float[Array, "2 3"], duration: Float[Array, ""]
) -> Float[Array, "9 3"]:
    """Whole turns to add to the first two end angles, near where their mean rates lead."""
    overshoot = angles[0] + duration * rates.mean(0) - angles[1]
    nearest = jnp.round(overshoot / (2 * np.pi)) * np.array([1, 1, 0], angles.dtype)
    neighbours = [(i, j, 0) for i, j in itertools.product((0, -1, 1), repeat=2)]
    return nearest + np.array(neighbours, angles.dtype)
