"""The Gibbs vector, or classical Rodrigues parameters."""

from typing import Any, Self, final

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    add,
    cross,
    dot,
    interleave,
    join,
    normalise,
    scale,
    split,
    unchecked,
)

from ._base import AbstractRotation, as_parameters


@final
class Gibbs(AbstractRotation):
    """The axis times tan(angle / 2).

    That is infinite at a half turn, where a conversion gives a vector so long that it
    is the same rotation to rounding.
    """

    vector: Float[Array, "*batch 3"]

    def __init__(self, vector: Any):
        self.vector = as_parameters(vector, "a Gibbs vector", (3,))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.vector.shape[:-1]

    def _quaternion(self) -> Components:
        size = jnp.maximum(1, jnp.max(jnp.abs(jax.lax.stop_gradient(self.vector)), axis=-1))
        return normalise((*scale(1 / size, split(self.vector)), 1 / size))

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Any) -> Self:
        least = jnp.finfo(q[3].dtype).eps / 16
        scalar = q[3] + jnp.where(jnp.abs(q[3]) < least / 2, least, 0)
        return unchecked(cls, vector=interleave(scale(1 / scalar, q[:3])))

    def _parameter_rates(self, rate: Components) -> Float[Array, "*batch 3"]:
        p = split(self.vector)
        return 0.5 * join(add(rate, cross(p, rate), scale(dot(p, rate), p)))

    def _body_rate(self, parameter_rates: Float[Array, "*batch 3"]) -> Components:
        p, change = split(self.vector), split(parameter_rates)
        return scale(2 / (1 + dot(p, p)), add(change, cross(change, p)))
