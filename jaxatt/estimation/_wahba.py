"""Wahba's problem: the attitude that best fits any number of weighted vectors.

With b for a vector in body axes, r for the same in reference axes and w for its weight,
the solution is the rotation nearest to the attitude profile matrix, the sum of w r b'.
"""

import functools
import operator
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Real

from jaxatt.numerics import (
    Components,
    FloatLike,
    as_float,
    check_leading_axes,
    conjugate,
    cross,
    dot,
    fault_code,
    inverse_3x3,
    report_faults,
    rotate,
    scale,
    split,
    subtract,
)
from jaxatt.numerics.xla import in_blocks, interleave, materialise
from jaxatt.rotations import (
    Quaternion,
    estimate_nearest,
    refine_nearest,
    unchecked_quaternion,
)

from ._observations import BAD_VECTOR, NO_UNIQUE_ATTITUDE, as_observations, as_vectors

# Problems solved at a time. The intermediate arrays of many more would leave the cache.
_BLOCK_SIZE = 2048
# XLA fuses a sum that is written out, and not a reduction. But each term that is written
# out adds to the program, so a longer sum is left as a reduction.
_MAX_UNROLLED_TERMS = 8
# The information matrix is scaled to entries of order one. A determinant within this many
# roundings of zero may be nothing but rounding, and the vectors count as parallel.
_SINGULAR_ROUNDINGS = 64

# In the order of their fault codes.
_FAULTS = ("weights must be finite and not negative", BAD_VECTOR, NO_UNIQUE_ATTITUDE)


def wahba(
    body: FloatLike,
    reference: FloatLike,
    weights: FloatLike | None = None,
    *,
    throw: bool = True,
) -> Quaternion:
    """The attitude R that minimises the sum of weight * |reference - R body|^2.

    As in SciPy's `align_vectors`, vectors are not normalised, so length adds to weight.
    A vector with a NaN is missing, and is skipped.

    Args:
        body: Two or more measured vectors in body axes. Shape (..., n, 3).
        reference: The same vectors in reference axes. Shape (..., n, 3).
        weights: The weight of each vector; by default all are one. Shape (..., n).
        throw: Whether a problem that has no solution raises. If not, it gives NaN and
            leaves the others unharmed.

    Returns:
        The rotation from body to reference axes, with the broadcast leading axes.

    Raises:
        ValueError: If a shape is wrong. With `throw`, also if a weight is negative or not
            finite, a vector with weight is zero or infinite, or the vectors in use are
            parallel or fewer than two; under `jit` those come when the program runs.

    Example:
        Body x and y disagree: one has turned about z by 0 and the other by 90 degrees.
        With equal weights the fit lies halfway.

        >>> import numpy as np
        >>> import jaxatt as ja
        >>> attitude = ja.wahba(np.eye(3), [[1, 0, 0], [-1, 0, 0], [0, 0, 1]])
        >>> print(np.degrees(attitude.angle_to(ja.Quaternion.identity())).round(6))
        45.0
    """
    body, reference = as_observations(body, reference)
    xyzw, code = _wahba(body, reference, _as_weights(weights, body))
    return unchecked_quaternion(report_faults(xyzw, code, throw, *_FAULTS))


def wahba_covariance(
    body: FloatLike, weights: FloatLike | None = None, *, throw: bool = True
) -> Float[Array, "*batch 3 3"]:
    """The covariance of the error angles of `wahba`.

    Args:
        body: Two or more measured vectors in body axes. One with a NaN is skipped.
            Shape (..., n, 3).
        weights: One over the variance of each vector's components; by default all are
            one. Shape (..., n).
        throw: Whether a problem that has no solution raises. If not, it gives NaN and
            leaves the others unharmed.

    Returns:
        The covariance in rad^2 and body axes. Shape (..., 3, 3).

    Raises:
        ValueError: Where `wahba` does.
    """
    body = as_vectors(body, "body")
    covariance, code = _wahba_covariance(body, _as_weights(weights, body))
    return report_faults(covariance, code, throw, *_FAULTS)


def _as_weights(
    weights: FloatLike | None, body: Float[Array, "*#batch n 3"]
) -> Float[Array, "*#batch n"]:
    count = body.shape[-2]
    if weights is None:
        return jnp.ones(count, body.dtype)
    weights = as_float(weights, "weights", (count,), body.dtype)
    check_leading_axes(body=body.shape[:-2], weights=weights.shape[:-1])
    return weights


class _Terms(NamedTuple):
    """Arrays over vectors and then problems, with zeros for a vector that is skipped."""

    body: Components
    reference: Components
    weights: Float[Array, "n *batch"]
    has_bad_weight: Bool[Array, "*batch"]
    has_bad_vector: Bool[Array, "*batch"]


def _screen_terms(
    body: Float[Array, "*#batch n 3"],
    reference: Float[Array, "*#batch n 3"],
    weights: Float[Array, "*#batch n"],
) -> _Terms:
    """Leave out missing and bad vectors, and flag the problems that have bad ones."""
    arrays = jnp.broadcast_arrays(*split(body), *split(reference), weights)
    arrays = tuple(jnp.moveaxis(array, -1, 0) for array in arrays)
    b = arrays[:3]
    r = arrays[3:6]
    w = arrays[6]

    squared_lengths = dot(b, b) * dot(r, r)
    bad_weight = ~(w >= 0) | jnp.isinf(w)
    bad_vector = ((squared_lengths == 0) | jnp.isinf(squared_lengths)) & (w > 0)
    used = jnp.isfinite(squared_lengths) & ~bad_weight

    def mask(array: Float[Array, "n *batch"]) -> Float[Array, "n *batch"]:
        return materialise(jnp.where(used, array, 0))

    return _Terms(
        has_bad_weight=_sum_terms(bad_weight * 1) > 0,
        has_bad_vector=_sum_terms(bad_vector * 1) > 0,
        body=tuple(map(mask, b)),
        reference=tuple(map(mask, r)),
        weights=mask(w),
    )


def _sum_terms(terms: Real[Array, "n *batch"]) -> Real[Array, "*batch"]:
    """The sum over each problem's vectors."""
    if len(terms) > _MAX_UNROLLED_TERMS:
        return terms.sum(0)
    return functools.reduce(operator.add, terms)


@jax.jit
def _wahba(
    body: Float[Array, "*#batch n 3"],
    reference: Float[Array, "*#batch n 3"],
    weights: Float[Array, "*#batch n"],
) -> tuple[Float[Array, "*batch 4"], Float[Array, "*batch"]]:
    """The quaternion, and a fault code."""
    shape = jnp.broadcast_shapes(body.shape[:-1], reference.shape[:-1], weights.shape)
    problems = (
        jnp.broadcast_to(body, (*shape, 3)),
        jnp.broadcast_to(reference, (*shape, 3)),
        jnp.broadcast_to(weights, shape),
    )
    # `estimate_nearest` squares a matrix until all its problems are done, so each block
    # stops as soon as its own are.
    return in_blocks(lambda block: _solve_block(*block), problems, shape[:-1], _BLOCK_SIZE)


def _solve_block(
    body: Float[Array, "*batch n 3"],
    reference: Float[Array, "*batch n 3"],
    weights: Float[Array, "*batch n"],
) -> tuple[Float[Array, "*batch 4"], Float[Array, "*batch"]]:
    terms = _screen_terms(body, reference, weights)
    b = terms.body
    r = terms.reference
    # The solution is the same at any scale, and at this one nothing overflows.
    total = lax.stop_gradient(_sum_terms(terms.weights * jnp.sqrt(dot(b, b) * dot(r, r))))
    w = terms.weights / jnp.where(total == 0, 1, total)

    def profile_matrix(vectors: Components) -> Components:
        """The nine entries of the sum of w vector b', row by row."""
        return tuple(_sum_terms(w * row * column) for row in vectors for column in b)

    def residual_terms(xyzw: Components) -> tuple[Components, Components]:
        """The profile matrix that remains after an attitude, and the fit's gradient."""
        predicted = materialise(rotate(conjugate(materialise(xyzw)), r))
        # Only the part across b turns the attitude. If the rest were left in, the rounding
        # of a heavy vector's own term would swamp a light one's pull.
        along = dot(predicted, b) / jnp.where(dot(b, b) == 0, 1, dot(b, b))
        across = materialise(subtract(predicted, scale(along, b)))
        matrix = profile_matrix(predicted)
        gradient = tuple(_sum_terms(w * part) for part in cross(b, across))
        return materialise((matrix, gradient))

    guess = estimate_nearest(materialise(profile_matrix(r)))
    xyzw, unique = refine_nearest(guess, residual_terms)
    code = fault_code(terms.has_bad_weight, terms.has_bad_vector, ~unique)
    return jnp.where(code[..., None] > 0, jnp.nan, interleave(xyzw)), code


@jax.jit
def _wahba_covariance(
    body: Float[Array, "*#batch n 3"], weights: Float[Array, "*#batch n"]
) -> tuple[Float[Array, "*batch 3 3"], Float[Array, "*batch"]]:
    """The inverse of the information matrix, the sum of w (b'b I - b b'); and a code."""
    terms = _screen_terms(body, body, weights)
    b = terms.body
    total = _sum_terms(terms.weights * dot(b, b))
    w = terms.weights / jnp.where(total == 0, 1, total)

    def scaled_information(i: int, j: int) -> Float[Array, "*batch"]:
        return _sum_terms(w * ((i == j) * dot(b, b) - b[i] * b[j]))

    rows = [tuple(scaled_information(i, j) for j in range(3)) for i in range(3)]
    determinant = dot(rows[0], cross(rows[1], rows[2]))
    singular = determinant <= _SINGULAR_ROUNDINGS * jnp.finfo(body.dtype).eps
    code = fault_code(terms.has_bad_weight, terms.has_bad_vector, singular)
    failed = code[..., None, None] > 0

    information = jnp.stack([interleave(row) for row in rows], -2) * total[..., None, None]
    # A failed problem inverts the identity, so that it puts no NaN in a shared derivative.
    information = jnp.where(failed, jnp.eye(3, dtype=body.dtype), information)
    return jnp.where(failed, jnp.nan, inverse_3x3(information)), code
