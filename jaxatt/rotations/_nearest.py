"""The rotation nearest to a matrix M, which is also a mean and Wahba's solution.

A singular value decomposition has no derivative where its values repeat, as they do at
every rotation. So the rotation is estimated without derivatives, and Newton steps on its
optimality condition then refine it and supply them. A 3 x 3 matrix is held as its nine
entries, row by row.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxatt.numerics import (
    AnyArray,
    Components,
    cross,
    dot,
    multiply,
    normalise,
    refuse,
    scale,
    select,
    solve_symmetric,
    split,
)
from jaxatt.numerics.xla import interleave

from ._matrix_algebra import davenport_rows, dominant_row, matrix_entries

# The row and column of each entry in the upper triangle of a 4 x 4 matrix.
_UPPER_TRIANGLE = [(i, j) for i in range(4) for j in range(i, 4)]

# The estimate has no derivatives. One step makes the first ones right, and two the second.
_NEWTON_STEPS = 2

# The optimum is not unique if the Hessian's determinant, relative to the size of M cubed,
# is within this many roundings of zero. With no margin, rounding would choose the result.
_SINGULAR_ROUNDINGS = 64


class _Squaring(NamedTuple):
    """A power of Davenport's matrix, scaled to a trace of one."""

    squarings: Int[Array, ""] | int
    upper_triangle: Components
    unconverged: Bool[Array, ""]


def _symmetric_rows(upper_triangle: Components) -> list[Components]:
    def entry(i: int, j: int) -> Float[Array, "..."]:
        return upper_triangle[_UPPER_TRIANGLE.index((min(i, j), max(i, j)))]

    return [tuple(entry(i, j) for j in range(4)) for i in range(4)]


def estimate_nearest(entries: Components) -> Components:
    """The top eigenvector of Davenport's matrix, by repeated squaring."""
    entries = lax.stop_gradient(entries)
    # No eigenvalue of the unshifted matrix is larger than this, in either direction.
    bound = jnp.sqrt(3 * dot(entries, entries))
    # This shift makes the matrix positive semidefinite, with a trace of one.
    scaled = scale(0.25 / jnp.where(bound == 0, 1, bound), entries)
    rows = davenport_rows(scaled, 0.25)
    precision = jnp.finfo(bound.dtype)

    def should_continue(power: _Squaring) -> Bool[Array, ""]:
        # Each squaring doubles the relative gap between eigenvalues, so a gap that is
        # still small after one for each bit of the mantissa is only rounding.
        return power.unconverged & (power.squarings < precision.nmant)

    def square(power: _Squaring) -> _Squaring:
        rows = _symmetric_rows(power.upper_triangle)
        trace = sum(dot(row, row) for row in rows)
        squared = tuple(dot(rows[i], rows[j]) / trace for i, j in _UPPER_TRIANGLE)
        # The square's trace is one only where a single eigenvalue is left.
        converged_trace = 1 - float(precision.eps) ** 0.5
        return _Squaring(power.squarings + 1, squared, jnp.any(trace < converged_trace))

    upper_triangle = tuple(rows[i][j] for i, j in _UPPER_TRIANGLE)
    first = _Squaring(0, upper_triangle, jnp.array(True))
    last = lax.while_loop(should_continue, square, first)
    return dominant_row(_symmetric_rows(last.upper_triangle))


def refine_nearest(
    q: Components, residual: Callable[[Components], tuple[Components, Components]]
) -> tuple[Components, Bool[Array, "..."]]:
    """Newton's steps from an estimate, and whether the optimum is unique.

    `residual(q)` gives the entries of R(q)' M, and their antisymmetric part, which is the
    gradient of their trace.
    """
    unique = jnp.array(True)
    for _ in range(_NEWTON_STEPS):
        entries, gradient = residual(q)
        turn, unique = _newton_turn(entries, gradient)
        q = normalise(multiply(q, turn))
    return q, unique


def _newton_turn(
    entries: Components, gradient: Components
) -> tuple[Components, Bool[Array, "..."]]:
    """One step, as a quaternion of any length, and whether the Hessian is regular."""
    trace = entries[0] + entries[4] + entries[8]

    def hessian_entry(i: int, j: int) -> Float[Array, "..."]:
        return (i == j) * trace - 0.5 * (entries[3 * i + j] + entries[3 * j + i])

    hessian = [tuple(hessian_entry(i, j) for j in range(3)) for i in range(3)]
    determinant = dot(hessian[0], cross(hessian[1], hessian[2]))
    tolerance = _SINGULAR_ROUNDINGS * jnp.finfo(trace.dtype).eps
    # Negated, so that a NaN passes on and is not reported as a tie.
    regular = ~(determinant <= tolerance * dot(entries, entries) ** 1.5)

    identity = [tuple(jnp.full_like(trace, i == j) for j in range(3)) for i in range(3)]
    safe_hessian = [select(regular, hessian[i], identity[i]) for i in range(3)]
    half_step = scale(0.5, solve_symmetric(safe_hessian, gradient))
    return (*half_step, jnp.ones_like(trace)), regular


@jax.jit
def _nearest(matrix: Float[Array, "*batch 9"]) -> Float[Array, "*batch 5"]:
    """The quaternion, and then one if it is unique and zero if not."""
    size = lax.stop_gradient(jnp.max(jnp.abs(matrix), axis=-1, keepdims=True))
    entries = split(matrix / jnp.where(size == 0, 1, size))

    def residual(q: Components) -> tuple[Components, Components]:
        rotation = matrix_entries(q)
        product = tuple(
            dot(rotation[i::3], entries[j::3]) for i in range(3) for j in range(3)
        )
        _, xy, xz, yx, _, yz, zx, zy, _ = product
        return product, (zy - yz, xz - zx, yx - xy)

    q, unique = refine_nearest(estimate_nearest(entries), residual)
    return interleave((*q, unique.astype(matrix.dtype)))


def _is_not_unique(nearest: Float[AnyArray, "*batch 5"]) -> Bool[AnyArray, "*batch"]:
    return nearest[..., -1] == 0


def nearest_quaternion(
    matrix: Float[Array, "*batch 9"], not_unique: str
) -> Float[Array, "*batch 4"]:
    """The rotation nearest to a matrix. A tie is refused with the message `not_unique`."""
    return refuse(_nearest(matrix), (_is_not_unique, not_unique))[..., :4]


def mean_quaternion(
    xyzw: Float[Array, "*#batch n 4"], weights: Float[Array, "*#batch n"]
) -> Float[Array, "*batch 4"]:
    """The rotation nearest to the weighted sum of the rotations' matrices."""
    return nearest_quaternion(
        _weighted_matrix(xyzw, weights),
        "the mean is not unique: the weights are all zero, or the rotations are spread "
        "evenly round a circle",
    )


@jax.jit
def _weighted_matrix(
    xyzw: Float[Array, "*#batch n 4"], weights: Float[Array, "*#batch n"]
) -> Float[Array, "*batch 9"]:
    sums = [jnp.sum(weights * entry, axis=-1) for entry in matrix_entries(split(xyzw))]
    return jnp.stack(sums, axis=-1)
