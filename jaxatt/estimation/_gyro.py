"""Rate gyros, with white noise and a bias that walks at random."""

from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, PRNGKeyArray

from jaxatt.numerics import FloatLike, as_float, as_shaped, refuse_known
from jaxatt.rotations import AbstractRotation, Quaternion

from ._samples import as_steps
from ._sensors import add_noise, as_bias, as_deviation, as_mounting


@final
class Gyro(eqx.Module):
    """Three rate gyros at right angles, whose bias walks at random.

    Args:
        noise: The angle random walk, in rad/s^0.5.
        drift: The rate random walk of the bias, in rad/s^1.5.
        mounting: The rotation from sensor to body axes. By default they are the same.
        bias: The bias at the first sample, in rad/s and sensor axes. One number, or
            shape (3,).
        max_rate: The rate at which each axis saturates, in rad/s. By default none does.

    Raises:
        ValueError: If a shape is wrong, `noise` or `drift` is negative, `max_rate` is not
            positive, or any other number is not finite. Traced numbers are not checked.
    """

    noise: Float[Array, ""]
    drift: Float[Array, ""]
    mounting: Quaternion
    bias: Float[Array, "3"]
    max_rate: Float[Array, ""]

    def __init__(
        self,
        noise: FloatLike = 0.0,
        drift: FloatLike = 0.0,
        *,
        mounting: AbstractRotation | None = None,
        bias: FloatLike = 0.0,
        max_rate: FloatLike = np.inf,
    ):
        self.noise = as_deviation(noise, "noise")
        dtype = self.noise.dtype
        self.drift = as_deviation(drift, "drift", dtype)
        self.mounting = as_mounting(mounting, dtype)
        self.bias = as_bias(bias, 3, dtype)
        self.max_rate = refuse_known(
            as_shaped(max_rate, "max_rate", (), dtype),
            lambda rate: ~(rate > 0),
            "max_rate must be positive",
        )

    def measure(
        self, times: FloatLike, rates: FloatLike, key: PRNGKeyArray | None = None
    ) -> tuple[Float[Array, "n 3"], Float[Array, "n 3"]]:
        """Read a series of body rates.

        Args:
            times: Two or more rising times, in seconds from any origin. Shape (n,).
            rates: The true rates, in rad/s and body axes. Shape (n, 3).
            key: A JAX random key. Without one there is no noise, and the bias is constant.

        Returns:
            The readings and the true biases, both in rad/s and sensor axes, and both of
            shape (n, 3).

        Raises:
            ValueError: If a shape is wrong, or the times are not finite and rising.
        """
        rates = as_float(rates, "rates", (3,))
        steps = as_steps(times, rates.dtype)[:, None]
        rates = as_shaped(rates, "rates", (len(steps) + 1, 3))
        drift_key, noise_key = (None, None) if key is None else jax.random.split(key)

        no_change = jnp.zeros_like(rates[1:])
        bias_changes = add_noise(no_change, self.drift * jnp.sqrt(steps), drift_key)
        biases = self.bias + jnp.pad(jnp.cumsum(bias_changes, 0), ((1, 0), (0, 0)))

        # Each sample stands for the half steps on both sides of it.
        padded = jnp.pad(steps, ((1, 1), (0, 0)), mode="edge")
        periods = (padded[1:] + padded[:-1]) / 2
        deviations = self.noise / jnp.sqrt(periods)
        biased = self.mounting.inverse().apply(rates) + biases
        readings = add_noise(biased, deviations, noise_key)
        return jnp.clip(readings, -self.max_rate, self.max_rate), biases
