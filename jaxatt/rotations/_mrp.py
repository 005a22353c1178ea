"""Modified Rodrigues parameters, written sigma."""

from collections.abc import Hashable
from typing import Self, final

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    FloatLike,
    add,
    build_unchecked,
    cross,
    dot,
    join,
    refuse,
    scale,
    split,
)
from jaxatt.numerics.xla import interleave

from ._base import AbstractRotation
from ._directions import is_zero
from ._inputs import as_parameters


@final
class MRP(AbstractRotation):
    """Modified Rodrigues parameters.

    Each rotation has two sets, one for each way round. Conversions give the set that is
    no longer than one, so they jump at a half turn.

    Args:
        vector: The unit axis times tan(angle / 4), from either set. Shape (..., 3).

    Raises:
        ValueError: If the vector is not finite.
    """

    vector: Float[Array, "*batch 3"]

    def __init__(self, vector: FloatLike):
        self.vector = as_parameters(vector, "modified Rodrigues parameters", (3,))

    @property
    def shape(self) -> tuple[int, ...]:
        """The leading axes: `()` for a single rotation."""
        return self.vector.shape[:-1]

    def shadow(self) -> Self:
        """The other set for the same rotation, which goes the other way round.

        Raises:
            ValueError: If the vector is zero, since its shadow is infinite.
        """
        message = "the shadow set of the identity is infinite"
        vector = refuse(self.vector, (is_zero, message))
        return build_unchecked(type(self), vector=_shadow(vector))

    def shortest(self) -> Self:
        """Whichever of the two sets is no longer than one."""
        is_long = jnp.sum(self.vector**2, axis=-1, keepdims=True) > 1
        # A short vector may be zero, whose shadow would put NaN into the derivatives.
        shadow = _shadow(jnp.where(is_long, self.vector, 1))
        return build_unchecked(type(self), vector=jnp.where(is_long, shadow, self.vector))

    def _quaternion(self) -> Components:
        sigma = split(self.vector)
        factor = 2 / (1 + dot(sigma, sigma))
        return (*scale(factor, sigma), factor - 1)

    @classmethod
    def _from_quaternion(cls, q: Components, **_: Hashable) -> Self:
        sign = jnp.where(q[3] < 0, -1, 1)
        factor = 1 / (q[3] + sign)
        return build_unchecked(cls, vector=interleave(scale(factor, q[:3])))

    def _parameter_rates(self, rate: Components) -> Float[Array, "*batch 3"]:
        return 0.25 * join(self._kinematic_matrix_times(rate, transposed=False))

    def _body_rate(self, parameter_rates: Float[Array, "*batch 3"]) -> Components:
        # The kinematic matrix is orthogonal but for its scale of 1 + sigma.sigma.
        sigma = split(self.vector)
        factor = 4 / (1 + dot(sigma, sigma)) ** 2
        product = self._kinematic_matrix_times(split(parameter_rates), transposed=True)
        return scale(factor, product)

    def _kinematic_matrix_times(self, vector: Components, transposed: bool) -> Components:
        """The product with the matrix B of the kinematic equation sigma' = B w / 4."""
        sigma = split(self.vector)
        return add(
            scale(1 - dot(sigma, sigma), vector),
            scale(-2 if transposed else 2, cross(sigma, vector)),
            scale(2 * dot(sigma, vector), sigma),
        )


@jax.jit
def _shadow(vector: Float[Array, "*batch 3"]) -> Float[Array, "*batch 3"]:
    return -vector / jnp.sum(vector**2, axis=-1, keepdims=True)
