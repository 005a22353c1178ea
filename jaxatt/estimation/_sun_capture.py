"""Sun capture: turning as 0/1 sensors command, until the Sun is near their -z."""

from typing import NamedTuple, final

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PRNGKeyArray

from jaxatt.motion import AbstractProfile, State, over_leading_axes, unchecked_state
from jaxatt.numerics import FloatLike, IntLike, as_count, as_vector, join, multiply, split
from jaxatt.numerics.xla import compiled_quickly
from jaxatt.rotations import (
    AbstractRotation,
    Quaternion,
    as_direction,
    as_single_rotation,
    exp,
    unchecked_quaternion,
)

from ._coarse_sun_sensors import CoarseSunSensors, apparent_sun
from ._sensors import as_positive

# The logic needs two turns. The others are for a Sun that a bias moves across an edge.
_MAX_TURNS = 4
# A command is zero or lies along a sensor axis, so its products with another command or
# with an axis are 0 or +-1. Halfway between is safe from rounding.
_ALIGNED = 0.5
# A turn ends this many roundings past an edge, or rounding could put the Sun back.
_OVERSHOOT_ROUNDINGS = 8


@final
class SunCapture(AbstractProfile):
    """The motion that `capture_sun` returns: turns at constant rates, one after another.

    Attributes:
        times: When each turn begins, in seconds. Shape (..., n).
        attitudes: The attitude at each of those times.
        rates: The body rate that is held from each of those times on, in rad/s.
            Shape (..., n, 3).
        duration: When the Sun is first seen in region I, in seconds; NaN if it never is.
    """

    times: Float[Array, "*batch n"]
    attitudes: Quaternion
    rates: Float[Array, "*batch n 3"]
    duration: Float[Array, "*batch"]

    @property
    def success(self) -> Bool[Array, "*batch"]:
        """Whether the Sun was captured."""
        return jnp.isfinite(self.duration)

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """The state at an array of times. Call the profile itself to have this compiled.

        Args:
            time: Seconds from the start, in a shape that broadcasts against a batch of
                captures. The first and the last rate carry on outside `times`.

        Returns:
            The attitude and the body rate. The acceleration is zero, since the rate jumps.
        """
        return over_leading_axes(_state_at, self, self.duration.shape, time)


def _state_at(capture: SunCapture, time: Float[Array, ""]) -> State:
    turn = jnp.maximum(jnp.sum(capture.times <= time) - 1, 0)
    rate = capture.rates[turn]
    start = capture.attitudes.xyzw[turn]
    xyzw = _turn_by(start, rate * (time - capture.times[turn]))
    return unchecked_state(xyzw, rate, jnp.zeros_like(rate))


def _turn_by(xyzw: Float[Array, "4"], vector: Float[Array, "3"]) -> Float[Array, "4"]:
    """The attitude after a turn by a rotation vector in body axes."""
    return join(multiply(split(xyzw), exp(split(vector))))


def capture_sun(
    attitude: AbstractRotation,
    sun: FloatLike,
    sensors: CoarseSunSensors,
    rate: FloatLike,
    *,
    step: FloatLike | None = None,
    steps: IntLike = 1024,
    key: PRNGKeyArray | None = None,
) -> SunCapture:
    """Turn as the sensors command, until the Sun is near sensor -z.

    The body turns about sensor x and then about y, and follows each command at once.
    Without noise or bias, the Sun ends within asin(sqrt(2) half_width) of -z, in less
    than 1.5 pi / rate. Use `batch` or `jax.vmap` for many captures.

    Args:
        attitude: The rotation from body to reference axes at time zero.
        sun: The Sun's direction in reference axes, of any length. Shape (3,).
        sensors: The sensors that give the commands.
        rate: The rate of every turn, in rad/s.
        step: The seconds between readings of the sensors. By default the command changes
            at the instant that a signal does.
        steps: How many times the sensors are read, if there is a `step`.
        key: A JAX random key for the sensors' noise, which needs a `step`. Without one
            there is none.

    Returns:
        The motion. If the Sun is not captured, as when the readings run out, its
        `duration` is NaN and its `success` is false.

    Raises:
        ValueError: If a shape or a type is wrong, `sun` is zero, a number is not finite,
            `rate`, `step` or `steps` is not positive, or there is a `key` but no `step`.
    """
    xyzw = as_single_rotation(attitude, "attitude").xyzw
    sun = as_direction(as_vector(sun, "sun", xyzw.dtype), "sun")
    if step is None and key is not None:
        raise ValueError("noise needs a step at which the sensors are read")
    steps = as_count(steps, "steps")
    if step is not None:
        step = as_positive(step, "step", xyzw.dtype)
    rate = as_positive(rate, "rate", xyzw.dtype)
    return _capture(xyzw, sun, sensors, rate, step, steps, key)


class _Instant(NamedTuple):
    time: Float[Array, "*batch"]
    xyzw: Float[Array, "*batch 4"]


class _Turn(NamedTuple):
    """One command: where it begins, its rate, and whether the Sun was in region I."""

    start: _Instant
    rate: Float[Array, "*batch 3"]
    captured: Bool[Array, "*batch"]


@compiled_quickly
def _capture(
    xyzw: Float[Array, "4"],
    sun: Float[Array, "3"],
    sensors: CoarseSunSensors,
    rate: Float[Array, ""],
    step: Float[Array, ""] | None,
    steps: int,
    key: PRNGKeyArray | None,
) -> SunCapture:
    def follow_command(start: _Instant, key: PRNGKeyArray | None) -> tuple[_Instant, _Turn]:
        signals = sensors.measure(unchecked_quaternion(start.xyzw), sun, key)
        axis = sensors.command(signals)
        if step is None:
            duration = _angle_to_next_command(start.xyzw, sun, sensors, axis) / rate
        else:
            duration = step
        end = _Instant(start.time + duration, _turn_by(start.xyzw, axis * rate * duration))
        return end, _Turn(start, rate=axis * rate, captured=signals[:, 0].any())

    keys = None if key is None else jax.random.split(key, steps)
    start = _Instant(jnp.zeros((), xyzw.dtype), xyzw)
    # One more reading sees where the last turn ended.
    readings = _MAX_TURNS + 1 if step is None else steps
    _, turns = lax.scan(follow_command, start, keys, readings)

    times = turns.start.time
    duration = jnp.where(turns.captured.any(), times[jnp.argmax(turns.captured)], jnp.nan)
    return SunCapture(times, unchecked_quaternion(turns.start.xyzw), turns.rate, duration)


def _angle_to_next_command(
    xyzw: Float[Array, "4"],
    sun: Float[Array, "3"],
    sensors: CoarseSunSensors,
    axis: Float[Array, "3"],
) -> Float[Array, ""]:
    """The angle about `axis` after which the sensors command something else."""

    def distance_to_edge(angle: Float[Array, ""]) -> Float[Array, ""]:
        x, y, _ = apparent_sun(
            sensors, unchecked_quaternion(_turn_by(xyzw, axis * angle)), sun
        )
        about_x = jnp.abs(sensors.mounting.inverse().apply(axis)[0]) > _ALIGNED
        return jnp.abs(jnp.where(about_x, y, x)) - sensors.half_width

    angle = _find_edge(*lax.stop_gradient((xyzw, sun, sensors, axis)))

    # The search has no derivative, so a Newton step of no length supplies it. The floor
    # on the slope keeps that step finite where the Sun grazes the edge.
    eps = jnp.finfo(xyzw.dtype).eps
    distance, slope = jax.jvp(distance_to_edge, (angle,), (jnp.ones_like(angle),))
    slope = lax.stop_gradient(jnp.maximum(jnp.abs(slope), eps**0.5))
    angle += (distance - lax.stop_gradient(distance) + _OVERSHOOT_ROUNDINGS * eps) / slope
    is_turning = axis @ axis > _ALIGNED
    return jnp.where(is_turning, angle, 0)


class _Bracket(NamedTuple):
    """Angles on either side of a region's edge."""

    before: Float[Array, ""]
    after: Float[Array, ""]


def _find_edge(
    xyzw: Float[Array, "4"],
    sun: Float[Array, "3"],
    sensors: CoarseSunSensors,
    axis: Float[Array, "3"],
) -> Float[Array, ""]:
    """Stride about `axis` until the command changes, and then bisect the last stride."""

    def keeps_command(angle: Float[Array, ""]) -> Bool[Array, ""]:
        attitude = unchecked_quaternion(_turn_by(xyzw, axis * angle))
        return sensors.command(sensors.measure(attitude, sun)) @ axis > _ALIGNED

    def bisect(_: Int[Array, ""] | int, bracket: _Bracket) -> _Bracket:
        middle = (bracket.before + bracket.after) / 2
        is_before = keeps_command(middle)
        return _Bracket(
            before=jnp.where(is_before, middle, bracket.before),
            after=jnp.where(is_before, bracket.after, middle),
        )

    # No region is narrower than this stride, so none is stepped over.
    stride = sensors.half_width / 2
    past_edge = lax.while_loop(
        lambda angle: keeps_command(angle) & (angle < 2 * jnp.pi),
        lambda angle: angle + stride,
        stride,
    )
    bits = jnp.finfo(xyzw.dtype).nmant
    return lax.fori_loop(0, bits, bisect, _Bracket(past_edge - stride, past_edge)).after
