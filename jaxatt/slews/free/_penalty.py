"""Rigger's penalty: the weighted integral of z^2, where z has a user's error for slope."""

from typing import NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State, unchecked_state
from jaxatt.numerics.xla import Traced
from jaxatt.rotations import Quaternion, unchecked_quaternion

from ..constraints import PathFunction


class Penalty(NamedTuple):
    """The penalty as a user gives it, in SI units."""

    error: PathFunction
    weight: Float[Array, ""]


@final
class ScaledPenalty(eqx.Module):
    """The slope of z in the units of a `Problem`, with the root of the weight in it."""

    error: Traced
    origin: Quaternion
    duration: Float[Array, ""]
    root_weight: Float[Array, ""]

    def __init__(
        self,
        penalty: Penalty,
        start: State,
        duration: Float[Array, ""],
        cost_unit: Float[Array, ""],
    ):
        self.error = Traced.of(penalty.error, duration, start)
        self.origin = start.attitude
        self.duration = duration
        # z gains a factor of the duration, and the integral of its square one more.
        self.root_weight = jnp.sqrt(penalty.weight * duration**3 / cost_unit)

    def __call__(
        self,
        fraction: Float[Array, ""],
        xyzw: Float[Array, "4"],
        rate: Float[Array, "3"],
        acceleration: Float[Array, "3"],
    ) -> Float[Array, " n"]:
        attitude = self.origin @ unchecked_quaternion(xyzw)
        state = unchecked_state(
            attitude.xyzw, rate / self.duration, acceleration / self.duration**2
        )
        error = jnp.asarray(self.error(fraction * self.duration, state), rate.dtype)
        return self.root_weight * jnp.ravel(error)
