"""The timing of a rest-to-rest turn about a fixed axis, in closed form.

About the unit axis e, at the rate w, each limited torque has the form

    inertial * w' + (linear + quadratic * w) * w.

A higher coast rate shortens the coast, but its gyroscopic torque leaves less for the ramps.
Each limit has a coast rate that would be best if it stood alone, and the least of those is
flown. Rates are held as their reciprocals, called paces, so that no limit gives zero.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import norm, safe_sqrt
from jaxatt.spacecraft import Facets, Spacecraft, Wheels, facets_towards

# A momentum may pass its limit by this many roundings. With none, a wheel that starts at
# its limit is refused, and a wheel with almost no leverage is given a needless long ramp.
_MOMENTUM_ROUNDINGS = 8

# Products of vectors are sums over whole arrays, with this symbol for a cross product.
# Written by components they compile to half as many kernels again.
_LEVI_CIVITA = np.cross(np.eye(3)[:, None], np.eye(3))


class EigenaxisTiming(NamedTuple):
    """A constant acceleration, a coast and a constant deceleration, in seconds.

    Attributes:
        duration: Of the whole turn.
        speed_up: The length of the first ramp.
        slow_down: The length of the last ramp.
        flyable: False if the wheels cannot hold the stored momentum as it turns. The times
            are then a guide, in which each wheel has its whole `max_momentum` for the rate.
    """

    duration: Float[Array, ""]
    speed_up: Float[Array, ""]
    slow_down: Float[Array, ""]
    flyable: Bool[Array, ""]

    @property
    def duration_or_nan(self) -> Float[Array, ""]:
        """The duration to report, which is NaN if the turn cannot be flown."""
        return jnp.where(self.flyable, self.duration, jnp.nan)


class EigenaxisMotion(NamedTuple):
    """The angle turned so far, and its derivatives, about the axis of the turn."""

    angle: Float[Array, "*batch"]
    rate: Float[Array, "*batch"]
    acceleration: Float[Array, "*batch"]


class _Torques(NamedTuple):
    """Torques as shares of their limits, signed so that `inertial` is not negative.

    The gyroscopic terms are the worst over the turn. Their first axis holds what hinders
    the speed-up, and what hinders the slow-down.
    """

    inertial: Float[Array, " rows"]
    linear: Float[Array, "2 rows"]
    quadratic: Float[Array, "2 rows"]


class _WheelRoom(NamedTuple):
    """What each wheel has for the body's rate, in the sense in which each facet needs it.

    `gyroscopic` is the torque already taken at unit rate, in each of the two ramps.
    """

    demand: Float[Array, " pairs"]
    leverage: Float[Array, "pairs n"]
    momentum: Float[Array, "pairs n"]
    max_torque: Float[Array, " n"]
    gyroscopic: Float[Array, "2 pairs n"]
    flyable: Bool[Array, ""]


def eigenaxis_timing(spacecraft: Spacecraft, turn: Float[Array, "3"]) -> EigenaxisTiming:
    """A quick rest-to-rest turn about a fixed axis that keeps the spacecraft's limits.

    Each wheel's momentum is its initial one, plus its least-squares part of the change in
    the stored momentum as that turns in the body, plus a fixed multiple of the body's
    rate. The multiples are the best sharing of the torque and the momentum that each wheel
    has left, once the worst that its least-squares part needs during the turn is set aside.

    The turn is the quickest of its shape if there is no gyroscopic torque and the wheels
    are unloaded and have one ratio of momentum to torque. With no wheels, it also is about
    a body axis that is principal. Otherwise it can be slower, typically by a tenth with
    loaded wheels, and a turn that only a better sharing allows is not `flyable`. With no
    limit on the torque the ramps are negligibly short, but not zero.

    Args:
        spacecraft: Any of its limits may be absent or infinite.
        turn: The rotation vector, in the body axes of the start. It is flown as given,
            even if it is longer than pi.

    Returns:
        Times that are always finite, and zero for a zero turn.
    """
    squared_angle = jnp.sum(turn * turn)
    is_zero = squared_angle == 0
    # Any other turn stands in for a zero one, to keep the derivatives finite.
    angle = jnp.sqrt(jnp.where(is_zero, 3, squared_angle))
    axis = jnp.where(is_zero, 1, turn) / angle

    torques = _body_torques(spacecraft, axis, angle)
    pace = _best_pace(torques, angle)
    if spacecraft.max_rate is not None:
        pace = jnp.maximum(pace, jnp.max(jnp.abs(axis) / spacecraft.max_rate))
    if spacecraft.wheels is None:
        ramps = _ramps(torques, angle, pace)
        flyable = jnp.array(True)
    else:
        room = _wheel_room(spacecraft, spacecraft.wheels, axis, angle)
        pace, wheel_ramps = _wheel_timing(room, angle, pace)
        ramps = jnp.maximum(_ramps(torques, angle, pace), wheel_ramps)
        flyable = room.flyable

    speed_up, slow_down = ramps
    # Should the ramps overlap, they are kept and the peak rate falls, which is safe.
    duration = jnp.maximum(angle * pace + (speed_up + slow_down) / 2, speed_up + slow_down)
    return EigenaxisTiming(
        jnp.where(is_zero, 0, duration),
        jnp.where(is_zero, 0, speed_up),
        jnp.where(is_zero, 0, slow_down),
        is_zero | (flyable & jnp.isfinite(duration)),
    )


def eigenaxis_motion(
    timing: EigenaxisTiming, turn: Float[Array, "3"], times: Float[Array, "*batch"]
) -> EigenaxisMotion:
    """The motion at `times` in seconds from the start. Outside the turn it is at rest."""
    duration, speed_up, slow_down, _ = timing
    angle = norm(turn)
    coast_rate = _quotient(angle, duration - (speed_up + slow_down) / 2)
    acceleration = _quotient(coast_rate, speed_up)
    deceleration = _quotient(coast_rate, slow_down)
    elapsed = jnp.where(times < 0, 0, times)
    remaining = jnp.where(times > duration, 0, duration - times)
    phases = [elapsed < speed_up, remaining < slow_down]
    turned = jnp.select(
        phases,
        [acceleration * elapsed**2 / 2, angle - deceleration * remaining**2 / 2],
        coast_rate * (elapsed - speed_up / 2),
    )
    rate = jnp.select(
        phases, [acceleration * elapsed, deceleration * remaining], coast_rate
    )
    is_turning = (times >= 0) & (times <= duration)
    slope = jnp.where(is_turning, jnp.select(phases, [acceleration, -deceleration]), 0)
    return EigenaxisMotion(turned, rate, slope)


def _body_torques(
    spacecraft: Spacecraft, axis: Float[Array, "3"], angle: Float[Array, ""]
) -> _Torques:
    """The torque about each body axis."""
    inertial = _apply(spacecraft.inertia, axis)
    across, ahead = _turning_momentum(spacecraft, axis)
    if spacecraft.wheels is None:
        # The internal momentum is fixed in the body, and the body's own adds to it.
        linear = _both_signs(-ahead)
        quadratic = _cross(axis, inertial)
    else:
        # The total momentum, the body's own included, is fixed in reference axes.
        linear = _extremes(-ahead, across, angle)
        quadratic = jnp.zeros_like(inertial)
    limit = _finite_limit(spacecraft.max_torque, inertial)
    is_forward = inertial >= 0
    return _Torques(
        jnp.abs(inertial) / limit,
        _in_sense(is_forward, linear) / limit,
        _positive_part(_in_sense(is_forward, _both_signs(quadratic))) / limit,
    )


def _best_pace(torques: _Torques, angle: Float[Array, ""]) -> Float[Array, ""]:
    """The slowest of the paces that are best for each torque alone.

    With a linear term alone, alike in both ramps, the duration at the pace p is
    `angle * p + inertial / (p - linear)`, least at `linear + sqrt(inertial / angle)`.
    """
    free_pace = safe_sqrt(torques.inertial / angle)
    half = (torques.linear + free_pace) / 2
    paces = half + safe_sqrt(half * half + torques.quadratic)
    return jnp.max(jnp.maximum(jnp.maximum(paces[0], paces[1]), free_pace))


def _ramps(
    torques: _Torques, angle: Float[Array, ""], pace: Float[Array, ""]
) -> Float[Array, "2"]:
    """The shortest speed-up and slow-down, at a pace no quicker than `_best_pace`."""
    spare = pace - _positive_part(torques.linear + torques.quadratic / pace)
    # The pace leaves twice this; it matters only where the subtraction is all rounding.
    least_spare = safe_sqrt(torques.inertial / angle) / 2
    return jnp.max(_quotient(torques.inertial, jnp.maximum(spare, least_spare)), axis=-1)


def _wheel_room(
    spacecraft: Spacecraft, wheels: Wheels, axis: Float[Array, "3"], angle: Float[Array, ""]
) -> _WheelRoom:
    """Set aside what the wheels need to turn the stored momentum by least squares."""
    # The wheels take the opposite of the body's momentum.
    facets = facets_towards(wheels.axes, -_apply(spacecraft.inertia, axis))
    across, ahead = _turning_momentum(spacecraft, axis)
    across = _least_squares(facets, across)
    ahead = _least_squares(facets, ahead)
    max_momentum = _finite_limit(wheels.max_momentum, across)
    load = _both_signs(wheels.momentum - across) + _extremes(across, ahead, angle)
    gyroscopic = _positive_part(_extremes(ahead, -across, angle))

    is_forward = facets.leverage > 0
    room = _in_sense(is_forward, _positive_part(max_momentum - load)[:, None])[0]
    tolerance = _MOMENTUM_ROUNDINGS * jnp.finfo(load.dtype).eps * max_momentum
    flyable = jnp.all(load <= max_momentum + tolerance) & _can_turn(facets, room, tolerance)
    return _WheelRoom(
        facets.demand,
        jnp.abs(facets.leverage),
        jnp.where(flyable, room, max_momentum),
        _finite_limit(wheels.max_torque, across),
        _in_sense(is_forward, gyroscopic[:, None]),
        flyable,
    )


def _least_squares(facets: Facets, vector: Float[Array, "3"]) -> Float[Array, " n"]:
    """The least wheel values that sum to a body vector.

    By the Cauchy-Binet formula the normals' outer products sum to the adjugate of the
    axes' Gram matrix, so no matrix need be inverted.
    """
    determinant = jnp.sum(facets.leverage**2) / 3
    along_normals = jnp.sum(facets.normals * vector, axis=-1)
    return jnp.sum(facets.leverage.T * along_normals, axis=-1) / determinant


def _can_turn(
    facets: Facets, room: Float[Array, "pairs n"], tolerance: Float[Array, " n"]
) -> Bool[Array, ""]:
    """Whether each facet that must give some momentum has a wheel with room for it."""
    can_help = (facets.leverage != 0) & (room > tolerance)
    return jnp.all((facets.demand == 0) | jnp.any(can_help, axis=-1))


def _wheel_timing(
    room: _WheelRoom, angle: Float[Array, ""], least_pace: Float[Array, ""]
) -> tuple[Float[Array, ""], Float[Array, "2"]]:
    """The pace, and the two ramps that the wheels need for it."""
    demand, leverage, momentum, max_torque, gyroscopic, _ = room
    rounding = jnp.finfo(demand.dtype).eps

    # The pace must suit each facet's torque, as in `_best_pace`, and its momentum.
    worst = jnp.maximum(gyroscopic[0], gyroscopic[1])
    torque_capacity = jnp.sum(leverage * max_torque, axis=-1)
    torque_pace = _quotient(jnp.sum(leverage * worst, axis=-1), torque_capacity)
    torque_pace += safe_sqrt(_quotient(demand, torque_capacity) / angle)
    momentum_pace = _quotient(demand, jnp.sum(leverage * momentum, axis=-1))
    pace = jnp.maximum(least_pace, jnp.max(jnp.maximum(torque_pace, momentum_pace)))
    # No wheel may be overloaded in the coast. Every facet has the same `worst`.
    pace = jnp.maximum(pace, jnp.max(worst[0] / max_torque))

    # The ramps keep the proportion that they would have if each had its own sharing.
    spare = jnp.maximum(max_torque - gyroscopic / pace, rounding * max_torque)
    lengths = jnp.max(_quotient(demand, jnp.sum(leverage * spare, axis=-1)), axis=-1)
    proportions = 2 * lengths / (lengths[0] + lengths[1])
    torque = jnp.minimum(proportions[0] * spare[0], proportions[1] * spare[1])

    # As the mean ramp grows the wheels fill one by one, so what a facet can give is
    # piecewise linear in it: `filled + slope * ramp` on the piece that ends as each fills.
    fill_time = momentum / torque
    is_full = fill_time[:, None, :] < fill_time[:, :, None]
    filled = jnp.sum(jnp.where(is_full, (leverage * momentum)[:, None], 0), axis=-1)
    slope = jnp.sum(jnp.where(is_full, 0, (leverage * torque)[:, None]), axis=-1)
    # A longer ramp pays while the rate is below sqrt(angle * slope / demand).
    paying = safe_sqrt(angle * slope * demand[:, None])
    given = jnp.max(jnp.minimum(paying, filled + slope * fill_time), axis=-1)
    pace = jnp.maximum(pace, jnp.max(_quotient(demand, given)))
    shortfall = demand[:, None] / pace - filled * (1 + _MOMENTUM_ROUNDINGS * rounding)
    return pace, proportions * jnp.max(_quotient(shortfall, slope))


def _turning_momentum(
    spacecraft: Spacecraft, axis: Float[Array, "3"]
) -> tuple[Float[Array, "3"], Float[Array, "3"]]:
    """The stored momentum across the axis, in body axes: now, and a quarter turn on."""
    stored = spacecraft.momentum
    if spacecraft.wheels is not None:
        wheels = spacecraft.wheels
        stored = stored + jnp.sum(wheels.momentum[:, None] * wheels.axes, axis=0)
    ahead = _cross(stored, axis)
    return _cross(axis, ahead), ahead


def _extremes(
    cosine: Float[Array, " rows"], sine: Float[Array, " rows"], angle: Float[Array, ""]
) -> Float[Array, "2 rows"]:
    """The maxima of `cosine * cos + sine * sin` and of its negative, from 0 to `angle`."""
    half = jnp.minimum(angle / 2, jnp.pi)
    middle = _both_signs(cosine * jnp.cos(half) + sine * jnp.sin(half))
    middle_slope = sine * jnp.cos(half) - cosine * jnp.sin(half)
    amplitude = safe_sqrt(cosine * cosine + sine * sine)
    higher_end = middle * jnp.cos(half) + jnp.abs(middle_slope) * jnp.sin(half)
    has_crest = middle > amplitude * jnp.cos(half)
    return jnp.where(has_crest, amplitude, higher_end)


def _apply(matrix: Float[Array, "3 3"], vector: Float[Array, "3"]) -> Float[Array, "3"]:
    return jnp.sum(matrix * vector, axis=-1)


def _cross(left: Float[Array, "3"], right: Float[Array, "3"]) -> Float[Array, "3"]:
    return jnp.sum(_LEVI_CIVITA.astype(left.dtype) * left[:, None] * right, axis=(1, 2))


def _both_signs(value: Float[Array, " rows"]) -> Float[Array, "2 rows"]:
    return jnp.array([[1], [-1]], value.dtype) * value


def _in_sense(
    is_forward: Bool[Array, "*shape"], pair: Float[Array, "2 *#shape"]
) -> Float[Array, "2 *shape"]:
    """A pair for the positive and negative senses, swapped where the sense is backward."""
    return jnp.where(is_forward, pair, pair[::-1])


def _finite_limit(
    limit: Float[Array, " rows"] | None, like: Float[Array, " rows"]
) -> Float[Array, " rows"]:
    """A limit, with a vast number in place of none. Its products must not overflow."""
    vast = float(jnp.finfo(like.dtype).max) ** 0.25
    return jnp.full_like(like, vast) if limit is None else jnp.minimum(limit, vast)


def _positive_part(value: Float[Array, "*shape"]) -> Float[Array, "*shape"]:
    return jnp.where(value < 0, 0, value)


def _quotient(
    numerator: Float[Array, "*#shape"], denominator: Float[Array, "*#shape"]
) -> Float[Array, "*shape"]:
    """Zero where the denominator is zero, with no NaN in the derivatives."""
    is_zero = denominator == 0
    return jnp.where(is_zero, 0, numerator / jnp.where(is_zero, 1, denominator))
