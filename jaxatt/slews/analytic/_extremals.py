"""Rigger's third-order rate equation, which every least-acceleration slew obeys.

With W the rate in reference axes, and w the rate in body axes:

    W''' = W x W''        w'' + w x w' = c, a constant
"""

from typing import NamedTuple, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.motion import AbstractProfile, State, as_single_state, unchecked_state
from jaxatt.numerics import (
    FloatLike,
    as_duration,
    as_float,
    as_shaped,
    as_vector,
    check_option,
    float_dtype,
    join,
    perpendicular,
    split,
    unit,
)
from jaxatt.numerics.xla import compiled_quickly
from jaxatt.propagation import (
    AbstractSystem,
    CylindricalProfile,
    IntegratedProfile,
    as_rotation_rate,
    as_settings,
    raise_if_incomplete,
    solve_system,
    unit_xyzw,
)
from jaxatt.rotations import AbstractRotation, Frame, as_direction, check_frame


class RiggerInvariants(NamedTuple):
    """What stays constant along a least-acceleration motion; see `rigger_invariants`.

    Here w is the rate in body axes, and W the rate in reference axes.

    Attributes:
        body: c = w'' + w x w', which is W'' in body axes, in rad/s^3. Shape (..., 3).
        inertial: K = W'' - W x W', which is w'' in reference axes, in rad/s^3. Shape
            (..., 3).
        energy: |w'|^2 - 2 w . c, in rad^2/s^4. Shape (...).
    """

    body: Float[Array, "*batch 3"]
    inertial: Float[Array, "*batch 3"]
    energy: Float[Array, "*batch"]


def rigger_invariants(profile: AbstractProfile, time: FloatLike) -> RiggerInvariants:
    """Rigger's constants of motion at some times of any profile.

    They are constant along a motion of least acceleration, so their spread over time
    shows how far a profile is from being one.

    Args:
        profile: The motion. Its acceleration is differentiated with respect to time.
        time: Seconds from the profile's start, of any shape.

    Returns:
        The three invariants, with the leading axes of `profile(time)`.
    """
    return _invariants(profile, as_float(time, "time", like=float_dtype(profile)))


@compiled_quickly
def _invariants(profile: AbstractProfile, time: Float[Array, "..."]) -> RiggerInvariants:
    state, derivative = jax.jvp(profile.evaluate, (time,), (jnp.ones_like(time),))
    jerk = derivative.acceleration
    body = jerk + jnp.cross(state.rate, state.acceleration)
    energy = jnp.sum(state.acceleration**2 - 2 * state.rate * body, axis=-1)
    return RiggerInvariants(body, state.attitude.apply(jerk), energy)


class _Variables(NamedTuple):
    """What is integrated, in body axes."""

    attitude: AbstractRotation
    rate: Float[Array, "3"]
    acceleration: Float[Array, "3"]


@final
class _Extremal(AbstractSystem):
    """The equation in body axes, whose c is `constant`."""

    constant: Float[Array, "3"]

    def derivative(self, time: Float[Array, ""], y: _Variables) -> _Variables:
        attitude_rate = as_rotation_rate(y.attitude, y.rate)
        jerk = self.constant - jnp.cross(y.rate, y.acceleration)
        return _Variables(attitude_rate, y.acceleration, jerk)

    def state(self, time: Float[Array, ""], y: _Variables) -> State:
        return unchecked_state(unit_xyzw(y.attitude), y.rate, y.acceleration)


def extremal_motion(
    state: State | AbstractRotation,
    jerk: FloatLike,
    duration: FloatLike,
    frame: Frame = "body",
    *,
    tolerance: float | None = None,
    max_steps: int = 8192,
    throw: bool = True,
) -> IntegratedProfile:
    """Integrate Rigger's equation, which every least-acceleration slew obeys.

    The equation is w'' + w x w' = c, for the body rate w and a constant c. A body jerk of
    zero gives Rigger's step response, in which the body rate is exactly linear.

    Args:
        state: The attitude, rate and acceleration at time zero. A bare rotation is at
            rest.
        jerk: The second derivative, at time zero, of the rate in the axes of `frame`, in
            rad/s^3. Shape (3,).
        duration: How long to integrate, in seconds. One positive number.
        frame: The axes of the rate that `jerk` belongs to: "body" or "inertial".
        tolerance: The relative and absolute tolerance of each step. The default is 1e-13,
            or 1e-6 in float32.
        max_steps: The most steps that the integrator may take.
        throw: Whether running out of steps raises. If False, the profile's `result` is
            `Result.out_of_steps`.

    Returns:
        The motion from time zero to `duration`.

    Raises:
        ValueError: If a type, shape or option is wrong, `jerk` is not finite, or the
            duration is not positive.
        RuntimeError: With `throw`, if the integration runs out of steps or meets a NaN.
    """
    check_frame(frame)
    state = as_single_state(state, "state")
    dtype = state.rate.dtype
    jerk = as_vector(jerk, "jerk", dtype).astype(dtype)
    if frame == "body":
        constant = jerk + jnp.cross(state.rate, state.acceleration)
    else:
        constant = state.attitude.inverse().apply(jerk)
    settings = as_settings(None, tolerance, max_steps, None, dtype)
    duration = as_duration(duration, dtype).astype(dtype)
    initial = _Variables(state.attitude, state.rate, state.acceleration)
    return raise_if_incomplete(
        solve_system(_Extremal(constant), initial, duration, settings), throw
    )


@final
class _CubicAngle(eqx.Module):
    """The integral from time zero of the rate k0 + k1 t + k2 t^2."""

    k: Float[Array, "3"]

    def __call__(self, time: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
        return time * (self.k[0] + time * (self.k[1] / 2 + time * self.k[2] / 3))


def quadratic_motion(
    attitude: AbstractRotation, axis: FloatLike, coefficients: FloatLike
) -> CylindricalProfile:
    """The exact solution of Rigger's equation that turns about a fixed axis.

    Args:
        attitude: The attitude at time zero.
        axis: The axis, in reference axes, of any length. Shape (3,).
        coefficients: k0, k1 and k2 of the rate k0 + k1 t + k2 t^2 about it, in radians
            and seconds. Shape (3,).

    Returns:
        The motion, for all times.

    Raises:
        ValueError: If a shape is wrong, a number is not finite, or `axis` is zero.
    """
    coefficients = as_vector(coefficients, "coefficients", float_dtype(attitude))
    axis = unit(as_direction(as_vector(axis, "axis", coefficients.dtype), "axis"))
    return CylindricalProfile(
        attitude,
        axis,
        radial=join(perpendicular(split(axis))),
        axial_angle=_CubicAngle(coefficients),
        radial_angle=_CubicAngle(0 * coefficients),
        frame="inertial",
    )


def periodic_motion(
    attitude: AbstractRotation,
    radial_rate: FloatLike,
    axial_rate: FloatLike,
    phase: FloatLike = 0.0,
    variant: int = 1,
) -> CylindricalProfile:
    """The exact solution of Rigger's equation whose rate circles a reference axis.

    This is his Theorem 3.5. In reference axes, the rate of variant 1 is
    (a1, a0 cos(a1 t + a2), a0 sin(a1 t + a2)).

    Args:
        attitude: The attitude at time zero.
        radial_rate: a0, the part of the rate that is normal to the axis, in rad/s.
        axial_rate: a1, the part along the axis, in rad/s. It is also how fast the other
            part circles.
        phase: a2, in radians.
        variant: The axis: 1, 2 or 3 for x, y or z, with the components shifted
            cyclically. Their negatives reverse the axis, and swap the cosine and sine.

    Returns:
        The motion, for all times.

    Raises:
        ValueError: If `variant` is none of those, or a constant is not one number.
    """
    check_option(variant, "variant", (1, 2, 3, -1, -2, -3))
    dtype = float_dtype(attitude)
    a0 = as_shaped(radial_rate, "a constant", (), dtype)
    a1 = as_shaped(axial_rate, "a constant", (), dtype)
    a2 = as_shaped(phase, "a constant", (), dtype)
    axes = np.roll(np.eye(3, dtype=a0.dtype), 1 - abs(variant), axis=0)
    if variant > 0:
        axis, cosine_axis, sine_axis = axes
    else:
        opposite, sine_axis, cosine_axis = axes
        axis = -opposite
    steady = np.array([1, 0, 0], a0.dtype)
    return CylindricalProfile(
        attitude,
        axis,
        radial=jnp.cos(a2) * cosine_axis + jnp.sin(a2) * sine_axis,
        axial_angle=_CubicAngle(a1 * steady),
        radial_angle=_CubicAngle(a0 * steady),
        frame="inertial",
    )
