"""The base class of every attitude motion."""

import abc

import equinox as eqx
from jaxtyping import Array, Float

from jaxatt.numerics import FloatLike, as_float, float_dtype
from jaxatt.numerics.xla import compiled

from ._state import State


class AbstractProfile(eqx.Module):
    """An attitude motion: a map from time, in seconds, to a `State`.

    A subclass implements `evaluate`. Calling a profile compiles it, and takes times
    of any shape, which broadcast against the leading axes of a batch of profiles.

    Example:
        >>> import jax
        >>> import jax.numpy as jnp
        >>> import jaxatt as ja
        >>> class Spin(ja.AbstractProfile):
        ...     rate: jax.Array
        ...
        ...     def evaluate(self, time):
        ...         attitude = ja.RotationVector(time[..., None] * self.rate)
        ...         return ja.State(attitude, self.rate)
        >>> states = Spin(jnp.array([0, 0, 0.1]))([0, 5, 10])
        >>> print(states.attitude.xyzw[:, 2].round(3))
        [0.    0.247 0.479]
    """

    @abc.abstractmethod
    def evaluate(self, time: Float[Array, "*batch"]) -> State:
        """The state at an array of times: the method that a subclass writes.

        To use a profile, call it instead, which converts the times and compiles this.

        Args:
            time: Seconds, as a floating JAX array of any shape.

        Returns:
            States whose leading axes are those of `time`, broadcast with the profile's.
        """

    def __call__(self, time: FloatLike) -> State:
        """The state at any times.

        Args:
            time: Seconds from the profile's start, of any shape.

        Returns:
            States whose leading axes are those of `time`, broadcast with the profile's.

        Raises:
            ValueError: If `time` is not real numbers.
        """
        return _evaluate(self, as_float(time, "time", like=float_dtype(self)))


@compiled
def _evaluate(profile: AbstractProfile, time: Float[Array, "*batch"]) -> State:
    return profile.evaluate(time)
