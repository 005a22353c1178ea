"""The Gibbs vector, or classical Rodrigues parameters."""

from collections.abc import Hashable
from typing import Self, final

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    FloatLike,
    add,
    build_unchecked,
    cross,
    dot,
    join,
    normalise,
    scale,
    split,
)
from jaxatt.numerics.xla import interleave

from ._base import AbstractRotation
from ._inputs import as_parameters

# At a half turn the quaternion's scalar is moved off zero by this fraction of a rounding.
# That keeps the vector finite, and is too little to change the rotation.
_HALF_TURN_NUDGE = 1 / 16


@final
class Gibbs(AbstractRotation):
    """The Gibbs vector, or classical Rodrigues parameters.

    The vector is infinite at a half turn, where a conversion gives one so long that it is
    the same rotation to rounding.

    Args:
        vector: The unit axis times tan(angle / 2). Shape (..., 3).

    Raises:
        ValueError: If the vector is not finite.
    """

    vector: Float[Array, "*batch 3"]

    def __init__(self, vector: FloatLike):
        self.vector = as_parameters(vector, "a Gibbs vector", (3,))

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single rotation."""
        return self.vector.shape[:-1]

    def _quaternion(self) -> Components:
        # (vector, 1) is scaled first, so that a very long one can be squared.
        largest = jnp.max(jnp.abs(lax.stop_gradient(self.vector)), axis=-1)
        size = jnp.maximum(1, largest)
        return normalise((*scale(1 / size, split(self.vector)), 1 / size))

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Hashable) -> Self:
        nudge = _HALF_TURN_NUDGE * jnp.finfo(q[3].dtype).eps
        scalar = q[3] + jnp.where(jnp.abs(q[3]) < nudge / 2, nudge, 0)
        return build_unchecked(cls, vector=interleave(scale(1 / scalar, q[:3])))

    def _parameter_rates(self, rate: Components) -> Float[Array, "*batch 3"]:
        vector = split(self.vector)
        return 0.5 * join(add(rate, cross(vector, rate), scale(dot(vector, rate), vector)))

    def _body_rate(self, parameter_rates: Float[Array, "*batch 3"]) -> Components:
        vector = split(self.vector)
        vector_rate = split(parameter_rates)
        factor = 2 / (1 + dot(vector, vector))
        return scale(factor, add(vector_rate, cross(vector_rate, vector)))
