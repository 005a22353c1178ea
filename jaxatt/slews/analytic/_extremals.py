"""Rigger's third-order rate equation, which every least-acceleration slew obeys.

inertial axes:  W''' = W x W''        body axes:  w'' + w x w' = c, a constant
"""

from typing import Any, NamedTuple

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.motion import AbstractProfile, State, as_single_state, state_of
from jaxatt.numerics import (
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
from jaxatt.propagation import (
    AbstractSystem,
    CylindricalProfile,
    IntegratedProfile,
    as_rotation_rate,
    checked_settings,
    finished,
    solve,
    unit_xyzw,
)
from jaxatt.rotations import AbstractRotation, Frame, as_direction, check_frame


class RiggerInvariants(NamedTuple):
    """What stays constant along a least-acceleration motion."""

    body: Float[Array, "*batch 3"]
    """c, the second derivative of the inertial rate, in body axes."""
    inertial: Float[Array, "*batch 3"]
    """K = W'' - W x W', the second derivative of the body rate, in reference axes."""
    energy: Float[Array, "*batch"]
    """|w'|^2 - 2 w.c."""


def rigger_invariants(profile: AbstractProfile, time: Any) -> RiggerInvariants:
    """Rigger's constants of motion at some times of any profile."""
    return _invariants(profile, as_float(time, "time", like=float_dtype(profile)))


@eqx.filter_jit
def _invariants(profile: AbstractProfile, time: Array) -> RiggerInvariants:
    state, change = jax.jvp(profile.evaluate, (time,), (jnp.ones_like(time),))
    body = change.acceleration + jnp.cross(state.rate, state.acceleration)
    energy = jnp.sum(state.acceleration**2 - 2 * state.rate * body, axis=-1)
    return RiggerInvariants(body, state.attitude.apply(change.acceleration), energy)


class _Extremal(AbstractSystem):
    constant: Float[Array, "3"]

    def derivative(self, time: Float[Array, ""], y: Any) -> Any:
        attitude, rate, acceleration = y
        return (
            as_rotation_rate(attitude, rate),
            acceleration,
            self.constant - jnp.cross(rate, acceleration),
        )

    def state(self, time: Float[Array, ""], y: Any) -> State:
        return state_of(unit_xyzw(y[0]), y[1], y[2])


def extremal_motion(
    state: State,
    jerk: Any,
    duration: Any,
    frame: Frame = "body",
    *,
    tolerance: float | None = None,
    max_steps: int = 8192,
    throw: bool = True,
) -> IntegratedProfile:
    """Integrate the equation from a state, with its acceleration, and the rate's `jerk`.

    `jerk` is the second derivative of the rate in the axes of `frame`. A body jerk of
    zero gives Rigger's step response, in which the body rate is exactly linear.
    """
    check_frame(frame)
    state = as_single_state(state, "state")
    dtype = state.rate.dtype
    jerk = as_vector(jerk, "jerk", dtype).astype(dtype)
    constant = (
        jerk + jnp.cross(state.rate, state.acceleration)
        if frame == "body"
        else state.attitude.inverse().apply(jerk)
    )
    settings = checked_settings(None, tolerance, max_steps, None, dtype)
    first = state.attitude, state.rate, state.acceleration
    return finished(
        solve(
            _Extremal(constant), first, as_duration(duration, dtype).astype(dtype), settings
        ),
        throw,
    )


class _Angle(eqx.Module):
    """The integral of a quadratic rate."""

    rates: Float[Array, "3"]

    def __call__(self, time: Array) -> Array:
        return time * (
            self.rates[0] + time * (self.rates[1] / 2 + time * self.rates[2] / 3)
        )


def quadratic_motion(
    attitude: AbstractRotation, axis: Any, coefficients: Any
) -> CylindricalProfile:
    """The solution whose inertial rate is k0 + k1 t + k2 t^2 along a fixed `axis`."""
    rates = as_vector(coefficients, "coefficients", float_dtype(attitude))
    axis = unit(as_direction(as_vector(axis, "axis", rates.dtype), "axis"))
    return CylindricalProfile(
        attitude,
        axis,
        join(perpendicular(split(axis))),
        _Angle(rates),
        _Angle(0 * rates),
        "inertial",
    )


def periodic_motion(
    attitude: AbstractRotation,
    radial_rate: Any,
    axial_rate: Any,
    phase: Any = 0.0,
    variant: int = 1,
) -> CylindricalProfile:
    """The solution of Theorem 3.5 with the constants a0, a1 and a2, in that order.

    The inertial rate circles the axis numbered `variant`, from -3 to 3, at `axial_rate`.
    """
    check_option(variant, "variant", (1, 2, 3, -1, -2, -3))
    dtype = float_dtype(attitude)
    a0, a1, a2 = (
        as_shaped(x, "a constant", (), dtype) for x in (radial_rate, axial_rate, phase)
    )
    axis, cosine, sine = np.roll(np.eye(3, dtype=a0.dtype), 1 - abs(variant), axis=0)
    if variant < 0:
        axis, cosine, sine = -axis, sine, cosine
    constant = np.array([1, 0, 0], a0.dtype)
    radial = jnp.cos(a2) * cosine + jnp.sin(a2) * sine
    return CylindricalProfile(
        attitude, axis, radial, _Angle(a1 * constant), _Angle(a0 * constant), "inertial"
    )
