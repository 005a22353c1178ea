"""What all sensors share, the vector sensor and the gyro.

A mounting is the rotation from sensor to body axes. Without a key there is no noise.
What is out of view reads as NaN, which every estimator takes as missing.
"""

from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxatt.numerics import as_float, as_shaped, not_finite, refuse, refuse_known, unit
from jaxatt.rotations import (
    AbstractRotation,
    Quaternion,
    as_direction,
    as_single_rotation,
    check_rotation,
)


def as_mounting(mounting: AbstractRotation | None, dtype: Any) -> Quaternion:
    if mounting is None:
        return Quaternion.identity(dtype=dtype)
    return as_single_rotation(mounting, "mounting").to(Quaternion)


def as_deviation(value: Any, name: str, like: Any = None) -> Float[Array, ""]:
    return refuse_known(
        as_shaped(value, name, (), like),
        lambda x: not_finite(x) | (x < 0),
        f"{name} must be finite and not negative",
    )


def as_bias(value: Any, count: int, like: Any) -> Float[Array, " count"]:
    bias = as_float(value, "bias", like=like)
    bias = as_shaped(bias, "bias", (count,)) if bias.ndim else jnp.full(count, bias)
    return refuse_known(bias, not_finite, "bias must be finite")


def as_angle(value: Any, name: str, like: Any) -> Float[Array, ""]:
    return refuse_known(
        as_shaped(value, name, (), like),
        lambda x: ~((x > 0) & (x <= np.float32(np.pi))),
        f"{name} must be above zero and at most pi",
    )


def noisy(value: Array, deviation: Array, key: PRNGKeyArray | None) -> Array:
    if key is None:
        return value
    return value + deviation * jax.random.normal(key, value.shape, value.dtype)


def in_sensor_axes(
    mounting: Quaternion, attitude: AbstractRotation, direction: Any
) -> Float[Array, "*batch 3"]:
    check_rotation(attitude, "attitude")
    direction = as_direction(direction, "direction", attitude.dtype)
    return mounting.inverse().apply(attitude.inverse().apply(direction))


def is_in_view(cosine: Array, half_angle: Array) -> Array:
    return (cosine >= jnp.cos(half_angle)) | (half_angle >= jnp.pi)


def as_steps(times: Any, like: Any) -> Float[Array, " steps"]:
    """The steps between rising times, taken before any rounding to float32."""
    on_host = not any(isinstance(leaf, Array) for leaf in jax.tree.leaves(times))
    times = np.asarray(times, float) if on_host else as_float(times, "times")
    if times.ndim != 1 or len(times) < 2:
        raise ValueError(f"times must hold two or more numbers, not shape {times.shape}")
    steps = as_float(times[1:] - times[:-1], "times").astype(like)
    return refuse(steps, (_is_no_step, "times must be finite and rise at every step"))


def _is_no_step(step: Any) -> Any:
    return ~(step > 0) | not_finite(step)


@final
class VectorSensor(eqx.Module):
    """A magnetometer, a star's direction, or any other vector known in reference axes.

    `noise` is the standard deviation of the direction about either axis. `bias` is added
    to the vector in its own units. The field of view is a cone about sensor z.
    """

    noise: Float[Array, ""]
    mounting: Quaternion
    half_angle: Float[Array, ""]
    bias: Float[Array, "3"]

    def __init__(
        self,
        noise: Any = 0.0,
        *,
        mounting: AbstractRotation | None = None,
        half_angle: Any = np.pi,
        bias: Any = 0.0,
    ):
        self.noise = as_deviation(noise, "noise")
        self.mounting = as_mounting(mounting, self.noise.dtype)
        self.half_angle = as_angle(half_angle, "half_angle", self.noise.dtype)
        self.bias = as_bias(bias, 3, self.noise.dtype)

    def measure(
        self, attitude: AbstractRotation, direction: Any, key: PRNGKeyArray | None = None
    ) -> Float[Array, "*batch 3"]:
        """The unit vector in sensor axes; `mounting.apply` takes it to body axes."""
        seen = in_sensor_axes(self.mounting, attitude, direction)
        reading = unit(noisy(unit(seen + self.bias), self.noise, key))
        return jnp.where(is_in_view(unit(seen)[..., 2:], self.half_angle), reading, jnp.nan)


@final
class Gyro(eqx.Module):
    """Three rate gyros, whose bias starts at `bias` and walks at random.

    `noise` is the angle random walk in rad/s^0.5, and `drift` the rate random walk in
    rad/s^1.5. Readings saturate at `max_rate`.
    """

    noise: Float[Array, ""]
    drift: Float[Array, ""]
    mounting: Quaternion
    bias: Float[Array, "3"]
    max_rate: Float[Array, ""]

    def __init__(
        self,
        noise: Any = 0.0,
        drift: Any = 0.0,
        *,
        mounting: AbstractRotation | None = None,
        bias: Any = 0.0,
        max_rate: Any = np.inf,
    ):
        self.noise = as_deviation(noise, "noise")
        dtype = self.noise.dtype
        self.drift = as_deviation(drift, "drift", dtype)
        self.mounting = as_mounting(mounting, dtype)
        self.bias = as_bias(bias, 3, dtype)
        self.max_rate = refuse_known(
            as_shaped(max_rate, "max_rate", (), dtype),
            lambda x: ~(x > 0),
            "max_rate must be positive",
        )

    def measure(
        self, times: Any, rates: Any, key: PRNGKeyArray | None = None
    ) -> tuple[Float[Array, "n 3"], Float[Array, "n 3"]]:
        """The readings of body rates, and the true biases, both in sensor axes."""
        rates = as_float(rates, "rates", (3,))
        steps = as_steps(times, rates.dtype)[:, None]
        rates = as_shaped(rates, "rates", (len(steps) + 1, 3))
        keys = (None, None) if key is None else jax.random.split(key)
        walk = noisy(jnp.zeros_like(rates[1:]), self.drift * jnp.sqrt(steps), keys[0])
        biases = self.bias + jnp.pad(jnp.cumsum(walk, 0), ((1, 0), (0, 0)))
        # Each sample stands for the half steps on both sides of it.
        padded = jnp.pad(steps, ((1, 1), (0, 0)), mode="edge")
        deviation = self.noise / jnp.sqrt((padded[1:] + padded[:-1]) / 2)
        readings = noisy(self.mounting.inverse().apply(rates) + biases, deviation, keys[1])
        return jnp.clip(readings, -self.max_rate, self.max_rate), biases
