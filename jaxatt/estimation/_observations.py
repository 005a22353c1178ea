"""Vectors measured at one instant, as TRIAD and Wahba's problem take them."""

from jax.typing import DTypeLike
from jaxtyping import Array, Float

from jaxatt.numerics import FloatLike, as_float, check_leading_axes

BAD_VECTOR = "a vector is zero or infinite"
NO_UNIQUE_ATTITUDE = (
    "the vectors do not fix an attitude: they are parallel, or fewer than two are "
    "present and have weight"
)


def as_vectors(
    value: FloatLike, name: str, count: int | None = None, like: DTypeLike | None = None
) -> Float[Array, "*batch n 3"]:
    """Two or more vectors for each problem; exactly `count`, if that is given."""
    trailing = (3,) if count is None else (count, 3)
    vectors = as_float(value, name, trailing, like)
    if vectors.ndim < 2 or vectors.shape[-2] < 2:
        raise ValueError(f"{name} must hold two or more vectors, not shape {vectors.shape}")
    return vectors


def as_observations(
    body: FloatLike, reference: FloatLike, count: int | None = None
) -> tuple[Float[Array, "*#batch n 3"], Float[Array, "*#batch n 3"]]:
    """The same vectors in body and in reference axes."""
    body = as_vectors(body, "body", count)
    reference = as_vectors(reference, "reference", body.shape[-2], body.dtype)
    check_leading_axes(body=body.shape[:-2], reference=reference.shape[:-2])
    return body, reference
