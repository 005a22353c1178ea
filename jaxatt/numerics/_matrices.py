"""Small matrices, written out so that XLA can fuse them."""

import jax.numpy as jnp
from jaxtyping import Array, Float


def inverse_3x3(matrix: Float[Array, "*batch 3 3"]) -> Float[Array, "*batch 3 3"]:
    """The inverse by cofactors, which fuse with their neighbours as LAPACK cannot."""
    # Scaled first, so that the determinant neither overflows nor underflows.
    largest = jnp.max(jnp.abs(matrix), axis=(-2, -1), keepdims=True)
    scaled = matrix / largest
    next_rows = jnp.roll(scaled, -1, axis=-2)
    rows_after_next = jnp.roll(scaled, -2, axis=-2)
    cofactors = jnp.cross(next_rows, rows_after_next)
    determinant = jnp.sum(scaled[..., :1, :] * cofactors[..., :1, :], -1, keepdims=True)
    return cofactors.mT / (determinant * largest)
