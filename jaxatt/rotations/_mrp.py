"""Modified Rodrigues parameters."""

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
    refuse,
    scale,
    split,
    unchecked,
)

from ._base import AbstractRotation, as_parameters
from ._directions import is_zero


@final
class MRP(AbstractRotation):
    """The axis times tan(angle / 4). Conversions give the set no longer than one."""

    vector: Float[Array, "*batch 3"]

    def __init__(self, vector: Any):
        self.vector = as_parameters(vector, "modified Rodrigues parameters", (3,))

    @property
    def shape(self) -> tuple[int, ...]:
        return self.vector.shape[:-1]

    def shadow(self) -> Self:
        """The other set for the same rotation, which goes the other way round."""
        vector = refuse(
            self.vector, (is_zero, "the shadow set of the identity is infinite")
        )
        return unchecked(type(self), vector=_shadow(vector))

    def shortest(self) -> Self:
        """Whichever of the two sets is no longer than one."""
        long = jnp.sum(self.vector**2, axis=-1, keepdims=True) > 1
        other = _shadow(jnp.where(long, self.vector, 1))
        return unchecked(type(self), vector=jnp.where(long, other, self.vector))

    def _quaternion(self) -> Components:
        s = split(self.vector)
        factor = 2 / (1 + dot(s, s))
        return (*scale(factor, s), factor - 1)

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Any) -> Self:
        factor = 1 / (q[3] + jnp.where(q[3] < 0, -1, 1))
        return unchecked(cls, vector=interleave(scale(factor, q[:3])))

    def _parameter_rates(self, rate: Components) -> Float[Array, "*batch 3"]:
        return 0.25 * join(self._mixed(rate, 1))

    def _body_rate(self, parameter_rates: Float[Array, "*batch 3"]) -> Components:
        # The kinematic matrix is orthogonal but for its scale.
        s = split(self.vector)
        return scale(4 / (1 + dot(s, s)) ** 2, self._mixed(split(parameter_rates), -1))

    def _mixed(self, u: Components, sign: int) -> Components:
        s = split(self.vector)
        return add(
            scale(1 - dot(s, s), u), scale(2 * sign, cross(s, u)), scale(2 * dot(s, u), s)
        )


@jax.jit
def _shadow(vector: Float[Array, "*batch 3"]) -> Float[Array, "*batch 3"]:
    return -vector / jnp.sum(vector**2, axis=-1, keepdims=True)
