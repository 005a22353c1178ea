"""Sun capture from 0/1 sensors, and the attitude once the Sun is on body -z."""

from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, PRNGKeyArray

from jaxatt.motion import AbstractProfile, State, over_leading_axes, state_of
from jaxatt.numerics import (
    as_float,
    as_shaped,
    as_vector,
    join,
    multiply,
    not_positive,
    refuse_known,
    split,
    unit,
)
from jaxatt.rotations import (
    AbstractRotation,
    Quaternion,
    as_direction,
    as_single_rotation,
    exp,
    quaternion,
)

from ._sensors import as_bias, as_deviation, as_mounting, in_sensor_axes, noisy
from ._vector_attitude import triad

# The logic needs two turns. The others are for a Sun that a bias moves across an edge.
_TURNS = 4


@final
class CoarseSunSensors(eqx.Module):
    """A front and a back unit, which each say in which of five regions the Sun is.

    The front one sees x >= 0, and the back one is turned half a turn about z. Regions
    II and IV are y < -half_width and y > half_width. Between them, V is z >= 0, and
    below it III is x > half_width and I is the rest. `noise` and `bias` move the Sun's
    unit vector.
    """

    half_width: Float[Array, ""]
    noise: Float[Array, ""]
    mounting: Quaternion
    bias: Float[Array, "3"]

    def __init__(
        self,
        half_width: Any = 0.05,
        noise: Any = 0.0,
        *,
        mounting: AbstractRotation | None = None,
        bias: Any = 0.0,
    ):
        self.half_width = refuse_known(
            as_shaped(half_width, "half_width", ()),
            lambda x: ~((x >= 1e-4) & (x <= 0.5)),
            "half_width must be from 1e-4 to 0.5",
        )
        dtype = self.half_width.dtype
        self.noise = as_deviation(noise, "noise", dtype)
        self.mounting = as_mounting(mounting, dtype)
        self.bias = as_bias(bias, 3, dtype)

    def _apparent(self, attitude: AbstractRotation, sun: Any) -> Float[Array, "*batch 3"]:
        return unit(in_sensor_axes(self.mounting, attitude, sun)) + self.bias

    def measure(
        self, attitude: AbstractRotation, sun: Any, key: PRNGKeyArray | None = None
    ) -> Bool[Array, "*batch 2 5"]:
        """The signals of regions I to V, for the front unit and then the back one."""
        x, y, z = split(noisy(self._apparent(attitude, sun), self.noise, key))
        width = self.half_width

        def regions(x: Array, y: Array, lit: Array) -> Array:
            below = (jnp.abs(y) <= width) & (z < 0)
            above = (jnp.abs(y) <= width) & (z >= 0)
            signals = (
                below & (x <= width),
                y < -width,
                below & (x > width),
                y > width,
                above,
            )
            return jnp.stack(signals, -1) & lit[..., None]

        return jnp.stack([regions(x, y, x >= 0), regions(-x, -y, x < 0)], -2)

    def command(self, signals: Bool[Array, "*batch 2 5"]) -> Float[Array, "*batch 3"]:
        """The body axis to turn about; zero once the Sun is in region I."""
        signals = jnp.asarray(signals, self.half_width.dtype)
        _, two, three, four, five = split(signals[..., 0, :] - signals[..., 1, :])
        return self.mounting.apply(join((four - two, -three - five, 0 * two)))


@final
class SunCapture(AbstractProfile):
    """The motion of a capture: each of `rates` is held from its own one of `times` on.

    `duration` is when the Sun is first seen in region I, and NaN if it never is.
    """

    times: Float[Array, "*batch n"]
    attitudes: Quaternion
    rates: Float[Array, "*batch n 3"]
    duration: Float[Array, "*batch"]

    @property
    def success(self) -> Bool[Array, "*batch"]:
        return jnp.isfinite(self.duration)

    def evaluate(self, time: Float[Array, "..."]) -> State:
        def at(own: SunCapture, time: Float[Array, ""]) -> State:
            held = jnp.maximum(jnp.sum(own.times <= time) - 1, 0)
            rate = own.rates[held]
            xyzw = _turned(own.attitudes.xyzw[held], rate * (time - own.times[held]))
            return state_of(xyzw, rate, jnp.zeros_like(rate))

        return over_leading_axes(at, self, self.duration.shape, time)


def _turned(xyzw: Float[Array, "4"], turn: Float[Array, "3"]) -> Float[Array, "4"]:
    return join(multiply(split(xyzw), exp(split(turn))))


def capture_sun(
    attitude: AbstractRotation,
    sun: Any,
    sensors: CoarseSunSensors,
    rate: Any,
    *,
    step: Any = None,
    steps: int = 1024,
    key: PRNGKeyArray | None = None,
) -> SunCapture:
    """Turn at `rate` as the sensors command, until the Sun is near sensor -z.

    Without a `step` the command changes at the instant that a signal does. With one, the
    sensors are read `steps` times, that many seconds apart, with noise if there is a key.
    """
    xyzw = as_single_rotation(attitude, "attitude").xyzw
    sun = as_direction(as_vector(sun, "sun", xyzw.dtype), "sun")
    positive = lambda value, name: refuse_known(
        as_shaped(value, name, (), xyzw.dtype), not_positive, f"{name} must be positive"
    )
    if step is None and key is not None:
        raise ValueError("noise needs a step at which the sensors are read")
    if not (isinstance(steps, int) and steps > 0):
        raise ValueError(f"steps must be a positive integer, not {steps!r}")
    step = None if step is None else positive(step, "step")
    return _capture(xyzw, sun, sensors, positive(rate, "rate"), step, steps, key)


@eqx.filter_jit
def _capture(
    xyzw: Array,
    sun: Array,
    sensors: CoarseSunSensors,
    rate: Array,
    step: Array | None,
    steps: int,
    key: PRNGKeyArray | None,
) -> SunCapture:
    def hold(now: tuple[Array, Array], key: PRNGKeyArray | None) -> tuple:
        time, xyzw = now
        signals = sensors.measure(quaternion(xyzw), sun, key)
        axis = sensors.command(signals)
        held = _to_next_signal(xyzw, sun, sensors, axis) / rate if step is None else step
        after = time + held, _turned(xyzw, axis * rate * held)
        return after, (time, xyzw, axis * rate, signals[:, 0].any())

    keys = None if key is None else jax.random.split(key, steps)
    first = jnp.zeros((), xyzw.dtype), xyzw
    count = _TURNS + 1 if step is None else steps
    times, attitudes, rates, captured = lax.scan(hold, first, keys, count)[1]
    duration = jnp.where(captured.any(), times[jnp.argmax(captured)], jnp.nan)
    return SunCapture(times, quaternion(attitudes), rates, duration)


def _to_next_signal(
    xyzw: Array, sun: Array, sensors: CoarseSunSensors, axis: Array
) -> Float[Array, ""]:
    """The angle about `axis` after which the sensors command something else."""
    fixed = lax.stop_gradient((xyzw, sun, sensors, axis))

    def holds(angle: Array) -> Bool[Array, ""]:
        xyzw, sun, sensors, axis = fixed
        turned = quaternion(_turned(xyzw, axis * angle))
        return sensors.command(sensors.measure(turned, sun)) @ axis > 0.5

    def halve(_: int, ends: tuple[Array, Array]) -> tuple[Array, Array]:
        middle = (ends[0] + ends[1]) / 2
        before = holds(middle)
        return jnp.where(before, middle, ends[0]), jnp.where(before, ends[1], middle)

    # No region is narrower than this stride, so none is stepped over.
    stride, limits = fixed[2].half_width / 2, jnp.finfo(xyzw.dtype)
    late = lax.while_loop(
        lambda a: holds(a) & (a < 2 * jnp.pi), lambda a: a + stride, stride
    )
    angle = lax.fori_loop(0, limits.nmant, halve, (late - stride, late))[1]

    def past_edge(angle: Array) -> Float[Array, ""]:
        x, y, _ = sensors._apparent(quaternion(_turned(xyzw, axis * angle)), sun)
        about_x = jnp.abs(sensors.mounting.inverse().apply(axis)[0]) > 0.5
        return jnp.abs(jnp.where(about_x, y, x)) - sensors.half_width

    # A Newton step of no length gives the derivative. The small overshoot keeps rounding
    # from putting the Sun back across the edge.
    value, slope = jax.jvp(past_edge, (angle,), (jnp.ones_like(angle),))
    slope = lax.stop_gradient(jnp.maximum(jnp.abs(slope), limits.eps**0.5))
    angle += (value - lax.stop_gradient(value) + 8 * limits.eps) / slope
    return jnp.where(axis @ axis > 0.5, angle, 0)


def sun_horizon_attitude(
    sun: Any, roll: Any, pitch: Any, *, throw: bool = True
) -> Quaternion:
    """The attitude in orbital axes, with `sun` on body -z and two horizon angles known.

    `roll` and `pitch` are projected angles: with nadir n in body axes, their tangents are
    n_y / n_z and -n_x / n_z. There is no solution with the Sun at zenith or nadir.
    """
    sun = as_direction(sun, "sun")
    roll, pitch = (
        as_float(roll, "roll", like=sun.dtype),
        as_float(pitch, "pitch", like=sun.dtype),
    )
    cos_roll, cos_pitch = jnp.cos(roll), jnp.cos(pitch)
    nadir = join(
        (-cos_roll * jnp.sin(pitch), jnp.sin(roll) * cos_pitch, cos_roll * cos_pitch)
    )
    # The tangents leave nadir's sign open, but its z is known from the Sun's.
    nadir = nadir * jnp.sign(-sun[..., 2:] * nadir[..., 2:])
    z = jnp.array([0, 0, 1], sun.dtype)
    pair = lambda first, second: jnp.stack(jnp.broadcast_arrays(first, second), -2)
    return triad(pair(-z, nadir), pair(sun, z), throw=throw)
