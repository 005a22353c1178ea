"""The rotation nearest to a matrix, which is also a mean and Wahba's solution.

A singular value decomposition has no derivative where its values repeat, as they do at
every rotation. So the rotation is found without derivatives, and Newton steps on its
optimality condition then polish it and supply them.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    Components,
    as_float,
    cross,
    dot,
    interleave,
    multiply,
    normalise,
    refuse,
    scale,
    select,
    solve_symmetric,
    split,
)

from ._matrix_algebra import davenport_rows, dominant_row, entries_of

_PAIRS = [(i, j) for i in range(4) for j in range(i, 4)]


def as_weights(weights: Any, count: int, dtype: DTypeLike) -> Float[Array, "*batch count"]:
    if weights is None:
        return jnp.ones(count, dtype)
    weights = as_float(weights, "weights", (count,), dtype)
    return refuse(weights, (_is_negative, "weights must not be negative"), finite="weights")


def _is_negative(weights: Any) -> Any:
    return weights < 0


def rough_nearest(m: Components) -> Components:
    """The top eigenvector of Davenport's matrix, by repeated squaring."""
    m = lax.stop_gradient(m)
    size = jnp.sqrt(3 * dot(m, m))
    # This shift makes the matrix positive semidefinite, with a trace of one.
    rows = davenport_rows(scale(0.25 / jnp.where(size == 0, 1, size), m), 0.25)
    limits = jnp.finfo(size.dtype)

    def as_rows(upper: tuple) -> list[Components]:
        return [
            tuple(upper[_PAIRS.index((min(i, j), max(i, j)))] for j in range(4))
            for i in range(4)
        ]

    def square(carry: tuple) -> tuple:
        count, upper, _ = carry
        rows = as_rows(upper)
        trace = sum(dot(row, row) for row in rows)
        upper = tuple(dot(rows[i], rows[j]) / trace for i, j in _PAIRS)
        return count + 1, upper, jnp.any(trace < 1 - float(limits.eps) ** 0.5)

    first = 0, tuple(rows[i][j] for i, j in _PAIRS), jnp.array(True)
    _, upper, _ = lax.while_loop(lambda c: c[2] & (c[0] < limits.nmant), square, first)
    return dominant_row(as_rows(upper))


def polished(
    q: Components, turned_back: Callable[[Components], tuple[Components, Components]]
) -> tuple[Components, Bool[Array, "..."]]:
    """Two Newton steps, and whether the optimum is unique.

    `turned_back(q)` gives the entries of R(q)' M, and their antisymmetric part.
    """
    unique = jnp.array(True)
    for _ in range(2):
        a, gradient = turned_back(q)
        trace = a[0] + a[4] + a[8]
        hessian = [
            tuple((i == j) * trace - 0.5 * (a[3 * i + j] + a[3 * j + i]) for j in range(3))
            for i in range(3)
        ]
        volume = dot(hessian[0], cross(hessian[1], hessian[2]))
        unique = ~(volume <= 64 * jnp.finfo(trace.dtype).eps * dot(a, a) ** 1.5)
        identity = [tuple(jnp.full_like(trace, i == j) for j in range(3)) for i in range(3)]
        hessian = [select(unique, *pair) for pair in zip(hessian, identity, strict=True)]
        step = scale(0.5, solve_symmetric(hessian, gradient))
        q = normalise(multiply(q, (*step, jnp.ones_like(trace))))
    return q, unique


@jax.jit
def _nearest(m: Float[Array, "*batch 9"]) -> Float[Array, "*batch 5"]:
    """The quaternion, and then one if it is unique and zero if not."""
    size = lax.stop_gradient(jnp.max(jnp.abs(m), axis=-1, keepdims=True))
    entries = split(m / jnp.where(size == 0, 1, size))

    def turned_back(q: Components) -> tuple[Components, Components]:
        r = entries_of(q)
        a = tuple(dot(r[i::3], entries[j::3]) for i in range(3) for j in range(3))
        return a, (a[7] - a[5], a[2] - a[6], a[3] - a[1])

    q, unique = polished(rough_nearest(entries), turned_back)
    return interleave((*q, unique.astype(m.dtype)))


def is_flagged(flagged: Any) -> Any:
    return flagged[..., -1] == 0


def nearest_quaternion(
    m: Float[Array, "*batch 9"], not_unique: str
) -> Float[Array, "*batch 4"]:
    return refuse(_nearest(m), (is_flagged, not_unique))[..., :4]


def mean_quaternion(
    xyzw: Float[Array, "*#batch n 4"], weights: Float[Array, "*#batch n"]
) -> Float[Array, "*batch 4"]:
    return nearest_quaternion(
        _weighted_matrix(xyzw, weights),
        "the mean is not unique: the weights are all zero, or the rotations are spread "
        "evenly round a circle",
    )


@jax.jit
def _weighted_matrix(xyzw: Array, weights: Array) -> Float[Array, "*batch 9"]:
    return jnp.stack(
        [jnp.sum(weights * entry, -1) for entry in entries_of(split(xyzw))], -1
    )
