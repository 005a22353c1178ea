"""Between unit quaternions and the nine entries of their matrices, row by row."""

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import Components, dot, normalise, polynomial, scale, select


def entries_of(q: Components) -> Components:
    x, y, z, w = q
    return (
        *(1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w)),
        *(2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w)),
        *(2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y)),
    )


def davenport_rows(m: Components, shift: Float[Array, "..."] | float) -> list[Components]:
    """The symmetric K for which q.K q = trace(m' R(q)) + shift.

    If m is R(q) and the shift is one, K is 4 q q'.
    """
    xx, xy, xz, yx, yy, yz, zx, zy, zz = m
    return [
        (shift + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        (xy + yx, shift - xx + yy - zz, yz + zy, xz - zx),
        (xz + zx, yz + zy, shift - xx - yy + zz, yx - xy),
        (zy - yz, xz - zx, yx - xy, shift + xx + yy + zz),
    ]


def dominant_row(rows: list[Components]) -> Components:
    """q, from a multiple of q q': a row with a large diagonal entry, normalised."""
    x, y, z, w = (rows[i][i] for i in range(4))
    row = _chosen_row(rows, x + y > z + w, x > y, z > w)
    return normalise(scale(jnp.where(row[3] < 0, -1, 1), row))


def quaternion_of(m: Components) -> Components:
    """The unit quaternion of a rotation matrix, with a scalar part not below zero."""
    # The comparisons of `dominant_row`, made on the entries themselves.
    row = _chosen_row(davenport_rows(m, 1.0), m[8] < 0, m[0] > m[4], m[0] < -m[4])
    # The squared length is between 4 and 16. Newton's iteration for its inverse root
    # stays in the caller's loop, where a square root would cost a pass of its own.
    squared = dot(row, row)
    factor = polynomial([0.756115, -0.084769, 0.005295, -0.000123], squared)
    for _ in range(4):
        factor = factor + factor * (0.5 - 0.5 * squared * factor * factor)
    return scale(jnp.where(row[3] < 0, -factor, factor), row)


def _chosen_row(
    rows: list[Components], x_or_y: Array, x_over_y: Array, z_over_w: Array
) -> Components:
    """Choosing before normalising keeps every derivative finite."""
    return select(
        x_or_y, select(x_over_y, rows[0], rows[1]), select(z_over_w, rows[2], rows[3])
    )
