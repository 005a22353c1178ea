"""A plain spacecraft that slews about as fast as one with more parts.

The mesh and the first guesses rest on the eigenaxis slew, which knows only limits on
torque, rate and each wheel's momentum. So the other limits are turned into those.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import join, norm, replace_unchecked, split, transform, unit
from jaxatt.spacecraft import CMGsPart, Spacecraft, least_squares_sharing

from .._request import Request

# A gimbal turns about this many radians to bring its rotor's momentum to bear.
_GIMBAL_SWING = 2.0

# To undo an acceleration, with the rate and turn that it causes, takes this many ramps.
_RAMPS_TO_SETTLE = 4.5

# However full the wheels, at least this share of their total is taken to be usable.
_LEAST_ROOM_SHARE = 0.2

# It stands in for a zero turn, and for no limit.
_TINY = 1e-30


class StandIn(NamedTuple):
    spacecraft: Spacecraft
    ramp_time: Float[Array, ""] | None = None
    """How long the torque takes to build up, in seconds; None if it may jump."""
    settling_time: Float[Array, ""] | None = None
    """And about how long the ends' accelerations take to undo."""


def stand_in_for(
    spacecraft: Spacecraft, request: Request, turn: Float[Array, "3"], fastest: bool
) -> StandIn:
    """For a slew through the rotation vector `turn`. A plain craft stands for itself."""
    plain = replace_unchecked(spacecraft, modes=None, cmgs=None, max_torque_rate=None)
    wheels = spacecraft.wheels
    if spacecraft.cmgs is not None:
        return StandIn(_for_gyros(plain, CMGsPart(spacecraft.cmgs), turn))
    if wheels is not None:
        plain_wheels = replace_unchecked(
            wheels, max_torque_rate=None, max_total_momentum=None
        )
        plain = replace_unchecked(plain, wheels=plain_wheels)
    if wheels is not None and wheels.max_total_momentum is not None:
        held = norm(jnp.sum(wheels.momentum[:, None] * wheels.axes, axis=0))
        limit = wheels.max_total_momentum
        room = jnp.maximum(limit - held, _LEAST_ROOM_SHARE * limit)
        max_rate = _as_box(room, plain, turn) / jnp.diag(plain.inertia)
        plain = replace_unchecked(plain, max_rate=_least(plain.max_rate, max_rate))
    return _for_ramps(plain, spacecraft, request, turn, fastest)


def _for_gyros(plain: Spacecraft, gyros: CMGsPart, turn: Float[Array, "3"]) -> Spacecraft:
    momentum = _as_box(gyros.capacity(_momentum_direction(plain, turn)), plain, turn)
    torque = momentum * jnp.mean(gyros.max_gimbal_rate) / _GIMBAL_SWING
    return replace_unchecked(
        plain,
        max_torque=_least(plain.max_torque, torque),
        max_rate=_least(plain.max_rate, momentum / jnp.diag(plain.inertia)),
    )


class _Channel(NamedTuple):
    """Some torques whose rates are limited: the body's, or the wheels'."""

    of_acceleration: Float[Array, "n 3"]
    max_torque: Float[Array, " n"] | None
    max_torque_rate: Float[Array, " n"]

    def load(self, vector: Float[Array, "3"]) -> Float[Array, ""]:
        """The share of the limits that this rate of change of acceleration takes."""
        torque_rate = jnp.sum(self.of_acceleration * vector, axis=-1)
        return jnp.max(jnp.abs(torque_rate) / self.max_torque_rate)

    def ramp_time(self, smooth_time: Float[Array, ""]) -> Float[Array, ""]:
        """To the torque's limit, or to its peak a quarter of the way through the slew."""
        if self.max_torque is None:
            return smooth_time / 4
        is_free = jnp.isinf(self.max_torque_rate)
        times = jnp.minimum(self.max_torque, 1 / _TINY) / jnp.where(
            is_free, 1, self.max_torque_rate
        )
        return jnp.minimum(jnp.max(jnp.where(is_free, 0, times)), smooth_time / 4)

    def mean_torque(self, smooth_time: Float[Array, ""]) -> Float[Array, " n"]:
        """A torque which, if it could jump, would make the slew in about the same time."""
        # Alone, the rate's limit gives two triangles, whose mean is half their peak.
        weakness = 8 / (_finite(self.max_torque_rate) * smooth_time)
        if self.max_torque is None:
            return 1 / weakness
        return 1 / jnp.hypot(weakness, 1 / self.max_torque)


def _for_ramps(
    plain: Spacecraft,
    spacecraft: Spacecraft,
    request: Request,
    turn: Float[Array, "3"],
    fastest: bool,
) -> StandIn:
    inertia = spacecraft.inertia
    wheels = spacecraft.wheels
    channels = {}
    if spacecraft.max_torque_rate is not None:
        channels["body"] = _Channel(
            inertia, spacecraft.max_torque, spacecraft.max_torque_rate
        )
    if wheels is not None and wheels.max_torque_rate is not None:
        sharing = join(transform(least_squares_sharing(wheels), tuple(inertia))).T
        channels["wheels"] = _Channel(sharing, wheels.max_torque, wheels.max_torque_rate)
    if not channels:
        return StandIn(plain)

    def load(vector: Float[Array, "3"]) -> Float[Array, ""]:
        return jnp.max(jnp.stack([each.load(vector) for each in channels.values()])) + _TINY

    # The times to turn, and to stop and start again, under the limits on the rate alone.
    stopping = jnp.sqrt(load(request.start.rate)) + jnp.sqrt(load(request.end.rate))
    smooth_time = jnp.maximum(jnp.cbrt(32 * load(turn)), 2 * stopping)
    settling_time = _RAMPS_TO_SETTLE * (
        load(request.start.acceleration) + load(request.end.acceleration)
    )
    smooth_time = jnp.maximum(smooth_time, settling_time)
    if "body" in channels:
        plain = replace_unchecked(
            plain, max_torque=channels["body"].mean_torque(smooth_time)
        )
    if "wheels" in channels and plain.wheels is not None:
        max_torque = channels["wheels"].mean_torque(smooth_time)
        plain = replace_unchecked(
            plain, wheels=replace_unchecked(plain.wheels, max_torque=max_torque)
        )
    ramp_time = jnp.max(
        jnp.stack([each.ramp_time(smooth_time) for each in channels.values()])
    )
    if not fastest:
        # The time to the first torque of a cubic turn.
        cubic_time = smooth_time**3 * (6 / 32) / request.duration**2
        ramp_time = jnp.minimum(ramp_time, cubic_time)
    return StandIn(plain, ramp_time, settling_time)


def _momentum_direction(
    spacecraft: Spacecraft, turn: Float[Array, "3"]
) -> Float[Array, "3"]:
    return unit(join(transform(spacecraft.inertia, split(turn + _TINY))))


def _as_box(
    length: Float[Array, ""], spacecraft: Spacecraft, turn: Float[Array, "3"]
) -> Float[Array, "3"]:
    """Limits on each axis that allow this length of momentum along the turn."""
    return jnp.full(
        3, _finite(length) * jnp.max(jnp.abs(_momentum_direction(spacecraft, turn)))
    )


def _finite(limit: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    """A vast number in place of no limit, which would make derivatives NaN."""
    return jnp.minimum(limit, float(jnp.finfo(limit.dtype).max) ** 0.25)


def _least(limit: Float[Array, "3"] | None, other: Float[Array, "3"]) -> Float[Array, "3"]:
    return other if limit is None else jnp.minimum(limit, other)
