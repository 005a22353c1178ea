"""Small matrices, written out so that XLA can fuse them."""

import jax.numpy as jnp
from jaxtyping import Array, Float


def inverse_3x3(matrix: Float[Array, "*batch 3 3"]) -> Float[Array, "*batch 3 3"]:
    """By cofactors, which fuse with their neighbours where a library call does not."""
    size = jnp.max(jnp.abs(matrix), axis=(-2, -1), keepdims=True)
    matrix = matrix / size
    cofactors = jnp.cross(jnp.roll(matrix, -1, -2), jnp.roll(matrix, -2, -2))
    determinant = jnp.sum(matrix[..., :1, :] * cofactors[..., :1, :], -1, keepdims=True)
    return cofactors.mT / (determinant * size)
