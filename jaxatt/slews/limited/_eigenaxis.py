"""The eigenaxis slew's two uses: it shapes the mesh, and it is the time to beat."""

from collections.abc import Callable
from typing import TypeAlias

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxatt.numerics import multiply, scale, split, unit
from jaxatt.numerics.xla import materialise
from jaxatt.rotations import exp
from jaxatt.spacecraft import Spacecraft, limits_of

from ..constraints import PathVariables, values_along
from ._eigenaxis_timing import EigenaxisTiming, eigenaxis_motion, eigenaxis_timing
from ._mesh import mesh_fractions, ramp_pieces, staggered, with_lead_ins
from ._posed import Posed, can_fill_wheels, has_finite_limit
from ._problem import tolerance
from ._stand_in import stand_in_for
from ._unloading import momentum_push

MeshPullback: TypeAlias = Callable[[Float[Array, " piece"]], dict[str, Float[Array, "..."]]]
"""From a slope by each piece's width to the slopes by the spacecraft's limits."""

# The times at which the turn is checked. A cone can hide about 1e-5 rad between them.
_CHECKS = 512

# Given time to spare, a ramp of least effort grows by this multiple of that time.
_RAMP_PER_SPARE_TIME = 1.5

# In seconds. It keeps a slew that takes no time from dividing by zero.
_INSTANT = 1e-9


def ramp_shares(posed: Posed, timing: EigenaxisTiming) -> Float[Array, "2"]:
    """The shares of a slew that speed it up and slow it down. Without a coast, a half."""
    turns = timing.duration > 0
    ramps = jnp.stack([timing.speed_up, timing.slow_down])
    shares = jnp.where(turns, ramps / jnp.where(turns, timing.duration, 1), 0.5)
    if posed.is_disturbed and posed.end_momentum is not None:
        # It is the unloading that takes the time.
        return jnp.full_like(shares, 0.5)
    if posed.fastest:
        return shares
    spare = jnp.maximum(1 - timing.duration / posed.request.duration, 0)
    if posed.is_disturbed:
        # The wheels must then work throughout.
        spare += lax.stop_gradient(momentum_push(posed, posed.request.duration))
    return shares + _RAMP_PER_SPARE_TIME * spare


def eigenaxis_mesh(
    posed: Posed, turn: Float[Array, "3"], pieces: int
) -> tuple[Float[Array, " knot"], MeshPullback | None, EigenaxisTiming | None]:
    """The knots of a slew, how they follow the limits, and the timing that they fit."""
    limits = limits_of(posed.spacecraft)

    def spaced(fractions: Float[Array, " knot"]) -> Float[Array, " knot"]:
        return fractions if posed.spacecraft.modes is None else staggered(fractions)

    if not limits:
        return spaced(_even(pieces, turn)), None, None

    def mesh(spacecraft: Spacecraft) -> tuple[Float[Array, " knot"], EigenaxisTiming]:
        plain, ramp_time, _ = stand_in_for(spacecraft, posed.request, turn, posed.fastest)
        timing = eigenaxis_timing(plain, turn)
        inner_pieces = pieces if ramp_time is None else pieces - 2 * ramp_pieces(pieces)
        # Without a coast the ramps meet in the middle, or nearly, where there is a knot.
        fractions = _even(inner_pieces, turn)
        if can_fill_wheels(plain) or plain.max_rate is not None:
            fractions = mesh_fractions(inner_pieces, ramp_shares(posed, timing))
        if ramp_time is None:
            return spaced(fractions), timing
        duration = timing.duration + ramp_time if posed.fastest else posed.request.duration
        ramp_share = ramp_time / (duration + _INSTANT)
        return with_lead_ins(spaced(fractions), pieces, ramp_share), timing

    if set(limits) <= {"max_torque", "wheel_max_torque"}:
        fractions, timing = mesh(posed.spacecraft)
        return fractions, None, timing
    fractions, pullback, timing = jax.vjp(mesh, posed.spacecraft, has_aux=True)

    def by_limits(by_width: Float[Array, " piece"]) -> dict[str, Float[Array, "..."]]:
        (slopes,) = pullback(-jnp.diff(jnp.pad(by_width, 1)))
        return limits_of(slopes)

    return fractions, by_limits, timing


def _even(pieces: int, like: Float[Array, "..."]) -> Float[Array, " knot"]:
    return jnp.asarray(np.linspace(0, 1, pieces + 1), like.dtype)


def eigenaxis_duration(
    posed: Posed, turn: Float[Array, "3"], timing: EigenaxisTiming | None
) -> Float[Array, ""]:
    """The eigenaxis slew's time, or NaN if it cannot be flown or is blocked."""
    request = posed.request
    if timing is None or not posed.is_plain:
        return jnp.full_like(request.duration, jnp.nan)
    is_open = jnp.all((request.start.rate == 0) & (request.end.rate == 0))
    is_open &= has_finite_limit(posed.spacecraft)
    if posed.conditions:
        path = _path(*lax.stop_gradient((posed, turn, timing)))
        for condition in posed.conditions.values():
            values = jnp.stack(values_along(condition, path))
            if condition.is_equality:
                values = -jnp.abs(values)
            is_open &= jnp.all(values >= -tolerance(turn.dtype))
    return jnp.where(is_open, timing.duration_or_nan, jnp.nan)


def _path(posed: Posed, turn: Float[Array, "3"], timing: EigenaxisTiming) -> PathVariables:
    times = timing.duration * np.linspace(0, 1, _CHECKS).astype(turn.dtype)
    angle, rate, acceleration = materialise(eigenaxis_motion(timing, turn, times))
    axis = split(unit(turn))
    turned = materialise(exp(scale(angle, axis)))
    attitude = materialise(multiply(split(posed.request.start.attitude.xyzw), turned))
    return PathVariables(times, attitude, scale(rate, axis), scale(acceleration, axis))
