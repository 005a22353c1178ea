"""Lengths, directions and quotients whose derivatives stay finite at zero.

Each gives the branch that it does not take a harmless input, because a NaN there would
still spoil the gradient.
"""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ._types import AnyArray


def safe_sqrt(z: Float[AnyArray, "*batch"]) -> Float[Array, "*batch"]:
    """The square root; zero, with a zero derivative, at and below zero."""
    is_zero = z <= 0
    safe_z = jnp.where(is_zero, 1, z)
    return jnp.where(is_zero, 0, jnp.sqrt(safe_z))


def norm(vector: Float[AnyArray, "*batch n"]) -> Float[Array, "*batch"]:
    """The length of a vector, with a zero derivative at zero where there is none."""
    return safe_sqrt(jnp.sum(vector * vector, axis=-1))


def unit(vector: Float[AnyArray, "*batch n"]) -> Float[Array, "*batch n"]:
    """The direction of a vector; zero for a zero vector."""
    # Scaled first, so that no length is too large or too small to square.
    largest = lax.stop_gradient(jnp.max(jnp.abs(vector), axis=-1, keepdims=True))
    scaled = vector / jnp.where(largest == 0, 1, largest)
    squared_length = jnp.sum(scaled * scaled, axis=-1, keepdims=True)
    return scaled / jnp.sqrt(jnp.where(largest == 0, 1, squared_length))


def divide_or_nan(
    numerator: Float[AnyArray, "*#batch"], denominator: Float[AnyArray, "*#batch"]
) -> Float[Array, "*batch"]:
    """NaN where the denominator is zero, with no NaN in the derivatives."""
    is_zero = denominator == 0
    safe_denominator = jnp.where(is_zero, 1, denominator)
    return jnp.where(is_zero, jnp.nan, numerator / safe_denominator)
