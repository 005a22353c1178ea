"""Attitude from vectors measured at one instant: TRIAD and Wahba's problem."""

from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    Components,
    as_float,
    check_leading_axes,
    conjugate,
    cross,
    dot,
    fault_code,
    interleave,
    inverse_3x3,
    refuse_known,
    reported,
    rotate,
    scale,
    split,
    subtract,
    unit,
)
from jaxatt.numerics.xla import in_blocks, stored
from jaxatt.rotations import (
    Quaternion,
    are_parallel,
    frame_of,
    is_zero,
    polished,
    quaternion,
    rough_nearest,
)

Vectors = Float[Array, "*#batch n 3"]

_BLOCK = 2048
_FAULTS = (
    "weights must be finite and not negative",
    "a vector is zero or infinite",
    "the vectors do not fix an attitude: they are parallel, or fewer than two are "
    "present and have weight",
)


def _as_vectors(value: Any, name: str, count: int | None, like: Any = None) -> Array:
    vectors = as_float(value, name, (count, 3) if count else (3,), like)
    if vectors.ndim < 2 or vectors.shape[-2] < 2:
        raise ValueError(f"{name} must hold two or more vectors, not shape {vectors.shape}")
    return vectors


def _as_weights(weights: Any, body: Vectors) -> Float[Array, "*batch n"]:
    if weights is None:
        return jnp.ones(body.shape[-2], body.dtype)
    weights = as_float(weights, "weights", body.shape[-2:-1], body.dtype)
    check_leading_axes(body=body.shape[:-2], weights=weights.shape[:-1])
    return weights


def _as_observations(body: Any, reference: Any, count: int | None) -> tuple[Array, Array]:
    body = _as_vectors(body, "body", count)
    reference = _as_vectors(reference, "reference", body.shape[-2], body.dtype)
    check_leading_axes(body=body.shape[:-2], reference=reference.shape[:-2])
    return body, reference


def triad(body: Any, reference: Any, *, throw: bool = True) -> Quaternion:
    """The attitude that matches the first vector exactly, and the second as best it can.

    With `throw=False` a problem that has no solution gives NaN and does not raise.
    """
    xyzw, code = _triad(*_as_observations(body, reference, 2))
    return quaternion(reported(xyzw, code, throw, *_FAULTS[1:]))


@jax.jit
def _triad(body: Vectors, reference: Vectors) -> tuple[Array, Array]:
    unusable = lambda pair: jnp.any(is_zero(pair) | jnp.isinf(pair).any(-1), -1)
    code = fault_code(
        unusable(body) | unusable(reference), are_parallel(body) | are_parallel(reference)
    )

    def frame(pair: Vectors) -> Quaternion:
        pair = jnp.where(code[..., None, None] > 0, jnp.eye(2, 3, dtype=pair.dtype), pair)
        return quaternion(frame_of(pair[..., 0, :], pair[..., 1, :]))

    attitude = frame(reference) @ frame(body).inverse()
    return jnp.where(code[..., None] > 0, jnp.nan, attitude.xyzw), code


def triad_covariance(body: Any, noise: Any, *, throw: bool = True) -> Array:
    """The covariance of TRIAD's error angles in body axes.

    `noise` is each direction's standard deviation about either axis, in radians.
    """
    body = _as_vectors(body, "body", 2)
    noise = as_float(noise, "noise", like=body.dtype) * jnp.ones(2, body.dtype)
    noise = refuse_known(noise, lambda x: ~(x > 0), "noise must be positive")
    first, second = unit(body[..., 0, :]), unit(body[..., 1, :])
    # Only the second vector's error out of their plane reaches the attitude.
    used = jnp.cross(second, unit(jnp.cross(first, second)))
    outer = lambda v: v[..., :, None] * v[..., None, :]
    weights = noise[..., None, None] ** -2
    information = weights[..., 0, :, :] * (jnp.eye(3, dtype=body.dtype) - outer(first))
    covariance = inverse_3x3(information + weights[..., 1, :, :] * outer(used))
    code = _triad(body, body)[1]
    covariance = jnp.where(code[..., None, None] > 0, jnp.nan, covariance)
    return reported(covariance, code, throw, *_FAULTS[1:])


def wahba(
    body: Any, reference: Any, weights: Any = None, *, throw: bool = True
) -> Quaternion:
    """The attitude R that minimises the sum of weight * |reference - R body|^2.

    Vectors are not normalised, so length adds to weight. A vector with a NaN is missing,
    and is skipped. With `throw=False` a problem that has no solution gives NaN.
    """
    body, reference = _as_observations(body, reference, None)
    xyzw, code = _wahba(body, reference, _as_weights(weights, body))
    return quaternion(reported(xyzw, code, throw, *_FAULTS))


def _total(terms: Float[Array, "n *batch"]) -> Float[Array, "*batch"]:
    # XLA fuses a short sum that is written out, and not a reduction.
    first, *rest = terms if len(terms) <= 8 else [terms.sum(0)]
    return sum(rest, first)


def _usable(
    body: Vectors, reference: Vectors, weights: Float[Array, "*#batch n"]
) -> tuple[Components, Components, Array, tuple[Bool[Array, "..."], ...]]:
    """Arrays over vectors and then problems, with zeros for what is skipped; and faults."""
    parts = jnp.broadcast_arrays(*split(body), *split(reference), weights)
    *parts, weights = (jnp.moveaxis(part, -1, 0) for part in parts)
    b, r = tuple(parts[:3]), tuple(parts[3:])
    size = dot(b, b) * dot(r, r)
    bad_weight = ~(weights >= 0) | jnp.isinf(weights)
    bad_vector = ((size == 0) | jnp.isinf(size)) & (weights > 0)
    used = jnp.isfinite(size) & ~bad_weight
    kept = lambda x: stored(jnp.where(used, x, 0))
    faults = tuple(_total(bad * 1) > 0 for bad in (bad_weight, bad_vector))
    return tuple(map(kept, b)), tuple(map(kept, r)), kept(weights), faults


@jax.jit
def _wahba(body: Vectors, reference: Vectors, weights: Array) -> tuple[Array, Array]:
    shape = jnp.broadcast_shapes(body.shape[:-1], reference.shape[:-1], weights.shape)
    body, reference = (jnp.broadcast_to(x, (*shape, 3)) for x in (body, reference))
    problems = body, reference, jnp.broadcast_to(weights, shape)
    # Each block stops squaring as soon as its own rows are done.
    return in_blocks(lambda block: _wahba_block(*block), problems, shape[:-1], _BLOCK)


def _wahba_block(body: Vectors, reference: Vectors, weights: Array) -> tuple[Array, Array]:
    b, r, weights, faults = _usable(body, reference, weights)
    size = lax.stop_gradient(_total(weights * jnp.sqrt(dot(b, b) * dot(r, r))))
    weights = weights / jnp.where(size == 0, 1, size)
    products = lambda u: tuple(_total(weights * x * y) for x in u for y in b)

    def turned_back(q: Components) -> tuple[Components, Components]:
        seen = stored(rotate(conjugate(stored(q)), r))
        # The rounding of a heavy vector's own term would swamp a light one's pull.
        along = dot(seen, b) / jnp.where(dot(b, b) == 0, 1, dot(b, b))
        across = stored(subtract(seen, scale(along, b)))
        return stored(
            (products(seen), tuple(_total(weights * x) for x in cross(b, across)))
        )

    q, unique = polished(rough_nearest(stored(products(r))), turned_back)
    code = fault_code(*faults, ~unique)
    return jnp.where(code[..., None] > 0, jnp.nan, interleave(q)), code


def wahba_covariance(body: Any, weights: Any = None, *, throw: bool = True) -> Array:
    """The covariance of `wahba`'s error angles in body axes.

    Each weight is one over the variance of its vector's components.
    """
    body = _as_vectors(body, "body", None)
    covariance, code = _wahba_covariance(body, _as_weights(weights, body))
    return reported(covariance, code, throw, *_FAULTS)


@jax.jit
def _wahba_covariance(body: Vectors, weights: Array) -> tuple[Array, Array]:
    b, _, weights, faults = _usable(body, body, weights)
    size = _total(weights * dot(b, b))
    shares = weights / jnp.where(size == 0, 1, size)
    rows = [
        tuple(_total(shares * ((i == j) * dot(b, b) - b[i] * b[j])) for j in range(3))
        for i in range(3)
    ]
    volume = dot(rows[0], cross(rows[1], rows[2]))
    code = fault_code(*faults, volume <= 64 * jnp.finfo(body.dtype).eps)
    failed = code[..., None, None] > 0
    information = jnp.stack([interleave(row) for row in rows], -2) * size[..., None, None]
    information = jnp.where(failed, jnp.eye(3, dtype=body.dtype), information)
    return jnp.where(failed, jnp.nan, inverse_3x3(information)), code
