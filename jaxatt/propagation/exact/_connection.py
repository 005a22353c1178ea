"""Zentgraf's cylindrical rate that joins two given rates.

Both parts are linear in time, and the axial part ends at zero, so the end rate is radial.
That leaves one unknown, the tilt: the angle between the axis and the normal to both rates.
"""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias, final

import equinox as eqx
import jax
import jax.numpy as jnp
import optax
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    Components,
    Result,
    add,
    conjugate,
    cos_sin,
    cross,
    dot,
    first_failure,
    join,
    rotate,
    safe_sqrt,
    scale,
    select,
    split,
    stumpff,
    unit,
)
from jaxatt.numerics.solve import minimise
from jaxatt.numerics.xla import compiled_quickly, sign_of
from jaxatt.rotations import Frame, exp

_Scalar: TypeAlias = Float[Array, ""]
_Function: TypeAlias = Callable[[_Scalar], _Scalar]

# A batch waits for its slowest solve, so the default optimiser starts from a guess that
# this many Newton steps have polished. A user's optimiser does all its own work.
_POLISHING_STEPS = 4

# BFGS from there needs few steps, but a user's first-order optimiser may need thousands.
_DEFAULT_MAX_STEPS = 60
_USER_MAX_STEPS = 3000

# The gradient that the solve aims for. One last Newton step then reaches rounding.
_GRADIENT_TOLERANCE = 1e-10

# The mismatch flattens where the solution is about to jump. These floors keep a Newton
# step, and the scaled objective, finite there.
_LEAST_SLOPE = 1e-6
_LEAST_SCALE = 0.05


@final
class _Ramp(eqx.Module):
    """The integral of a rate that is linear in time."""

    rate: _Scalar
    slope: _Scalar

    def __call__(self, time: _Scalar) -> _Scalar:
        return (self.rate + 0.5 * self.slope * time) * time


class Connection(NamedTuple):
    """The parts of a `CylindricalProfile`."""

    axial_angle: _Ramp
    """It rises from zero to one."""
    axis: Float[Array, "3"]
    """The rotation vector of the whole axial turn."""
    radial_angle: _Ramp
    radial: Float[Array, "3"]


@compiled_quickly
def connect_rates(
    start_rate: Float[Array, "3"],
    end_rate: Float[Array, "3"],
    duration: _Scalar,
    frame: Frame,
    optimizer: optax.GradientTransformation | None,
) -> tuple[Connection, Result]:
    """The connection on the principal branch, and whether its solve converged."""
    # A body rate is minus the inertial rate of the inverse rotation.
    sign = -1 if frame == "body" else 1
    start = split(sign * start_rate)
    end = split(sign * end_rate)

    last_radial = _last_radial(start, end, duration.dtype)
    along = dot(start, last_radial)
    across = add(start, scale(-along, last_radial))
    half_duration = 0.5 * duration
    tilt, converged = _solve_tilt(
        along * half_duration, dot(across, across) * half_duration**2, optimizer
    )

    # The axial rate falls from the start rate's part along the axis to zero.
    cos, sin = cos_sin(tilt)
    along_axis = add(scale(sin, across), scale(cos, cross(across, last_radial)))
    axial_turn = scale(half_duration * sin, along_axis)
    first_radial = rotate(conjugate(exp(axial_turn)), last_radial)
    first_rate = dot(start, first_radial)
    last_rate = dot(end, last_radial)

    connection = Connection(
        axis=sign * join(axial_turn),
        radial=sign * join(first_radial),
        axial_angle=_Ramp(2 / duration, -2 / duration**2),
        radial_angle=_Ramp(first_rate, (last_rate - first_rate) / duration),
    )
    return connection, first_failure((converged, Result.not_converged))


def _last_radial(start: Components, end: Components, dtype: DTypeLike) -> Components:
    """The unit vector along the end rate, within a right angle of the start rate.

    For an end at rest it follows the start rate, and any direction will do if both are.
    """
    x_axis = split(jnp.array([1, 0, 0], dtype))
    fallback = select(dot(start, start) > 0, start, x_axis)
    direction = split(unit(join(select(dot(end, end) > 0, end, fallback))))
    return scale(sign_of(dot(start, end)), direction)


def _solve_tilt(
    along: _Scalar, across_squared: _Scalar, optimizer: optax.GradientTransformation | None
) -> tuple[_Scalar, Bool[Array, ""]]:
    """The root of the paper's eq. 36, differentiably, and whether it was found.

    `along` and the root of `across_squared` are half the turns that the start rate would
    make in the duration, along and across the end rate.
    """

    def mismatch(tilt: _Scalar) -> _Scalar:
        cos, sin = cos_sin(tilt)
        turn_squared = across_squared * sin * sin
        return along * sin * stumpff(1, turn_squared) - cos * stumpff(0, turn_squared)

    def solve(mismatch: _Function, guess: _Scalar) -> tuple[_Scalar, _Scalar]:
        # The principal branch ends where the axial turn is a quarter turn.
        across = safe_sqrt(lax.stop_gradient(across_squared))
        largest_tilt = jnp.arcsin(jnp.minimum(1, 0.5 * jnp.pi / across))
        root, converged = _find_root(mismatch, guess, largest_tilt, optimizer)
        # As a float, because `custom_root` gives what it returns a tangent.
        return root, converged.astype(guess.dtype)

    def solve_tangent(linear: _Function, value: _Scalar) -> _Scalar:
        return value / linear(jnp.ones_like(value))

    guess = lax.stop_gradient(_guess_tilt(along, across_squared))
    root, converged = lax.custom_root(mismatch, guess, solve, solve_tangent, has_aux=True)
    return root, converged > 0


def _guess_tilt(along: _Scalar, across_squared: _Scalar) -> _Scalar:
    """The smaller of the roots for a small tilt and for a small turn across."""
    # With s the sine of the tilt, and x cot x taken as 1 - (2 x / pi)^2, a small tilt has
    # along * s = 1 - (4 / pi^2) across^2 s^2.
    tiny = jnp.finfo(along.dtype).tiny
    discriminant = along * along + 16 / jnp.pi**2 * across_squared + tiny
    small_tilt_sine = 2 / (jnp.abs(along) + jnp.sqrt(discriminant))
    # With no turn across, the tangent of the tilt is 1 / along.
    small_turn_sine = lax.rsqrt(1 + along * along)
    return jnp.arcsin(jnp.minimum(small_tilt_sine, small_turn_sine))


def _find_root(
    mismatch: _Function,
    guess: _Scalar,
    upper: _Scalar,
    optimizer: optax.GradientTransformation | None,
) -> tuple[_Scalar, Bool[Array, ""]]:
    """The root of a rising function on [0, upper], by minimising its square."""
    slope = jax.grad(mismatch)
    if optimizer is None:
        guess = _polish(mismatch, guess, upper)
    # The unknown is the guess's relative error, and this gives it a curvature near one.
    mismatch_scale = jnp.maximum(slope(guess) * guess, _LEAST_SCALE)

    def objective(unknown: Float[Array, "1"]) -> _Scalar:
        # Past its bracket the mismatch carries on in a line, so the root is unique.
        tilt = guess * (1 + unknown[0])
        below_upper = jnp.where(tilt > upper, upper, tilt)
        inside = jnp.where(tilt < 0, 0, below_upper)
        return 0.5 * (mismatch(inside) / mismatch_scale + (tilt - inside) / guess) ** 2

    max_steps = _DEFAULT_MAX_STEPS if optimizer is None else _USER_MAX_STEPS
    start = jnp.zeros(1, guess.dtype)
    minimum = minimise(objective, start, optimizer, max_steps, _GRADIENT_TOLERANCE)
    root = jnp.clip(guess * (1 + minimum.point[0]), 0, upper)
    # A Newton step supplies the digits that squaring the mismatch hides.
    root -= mismatch(root) / jnp.maximum(slope(root), _LEAST_SLOPE)
    return jnp.clip(root, 0, upper), minimum.converged


def _polish(mismatch: _Function, guess: _Scalar, upper: _Scalar) -> _Scalar:
    """Newton's steps, which stay in the bracket and at most halve the guess."""
    for _ in range(_POLISHING_STEPS):
        value, slope = jax.jvp(mismatch, (guess,), (jnp.ones_like(guess),))
        newton = guess - value / jnp.maximum(slope, _LEAST_SLOPE)
        guess = jnp.clip(newton, guess / 2, upper)
    return guess
