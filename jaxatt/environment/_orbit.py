"""The base class of orbits: where the spacecraft is, in inertial axes."""

import abc

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import FloatLike, as_float, float_dtype


class AbstractOrbit(eqx.Module):
    """A path about the Earth, in inertial axes.

    A subclass gives `position`, with three derivatives that JAX can take: a profile that
    points along the velocity needs them all for its acceleration.
    """

    @abc.abstractmethod
    def position(self, time: FloatLike) -> Float[Array, "*batch 3"]:
        """Where the spacecraft is.

        Args:
            time: Seconds on the orbit's clock, of any shape.

        Returns:
            Metres from the Earth's centre, in inertial axes. Shape (..., 3).
        """

    @property
    def _span(self) -> Float[Array, "2"] | None:
        """The first and last times at which it has a position, if there are such."""
        return None

    def velocity(self, time: FloatLike) -> Float[Array, "*batch 3"]:
        """The exact time derivative of `position`.

        Args:
            time: Seconds on the orbit's clock, of any shape.

        Returns:
            In m/s and inertial axes. Shape (..., 3).
        """
        time = as_float(time, "time", like=float_dtype(self))
        _, velocity = jax.jvp(self.position, (time,), (jnp.ones_like(time),))
        return velocity
