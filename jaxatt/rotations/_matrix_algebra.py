"""Between unit quaternions and the nine entries of their matrices, row by row."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import AnyArray, Components, dot, horner, normalise, scale, select

# A cubic within 2% of 1 / sqrt(x) for x from 4 to 16, with the lowest power first.
_INVERSE_ROOT_GUESS = (0.756115, -0.084769, 0.005295, -0.000123)
# Each Newton step squares the error of that guess. Three stop short of float64's rounding.
_INVERSE_ROOT_STEPS = 4


def matrix_rows(matrix: Float[AnyArray, "*batch 3 3"]) -> list[Components]:
    return [tuple(matrix[..., i, j] for j in range(3)) for i in range(3)]


def matrix_entries(q: Components) -> Components:
    """The entries of a unit quaternion's rotation matrix."""
    x, y, z, w = q
    top = (1 - 2 * (y * y + z * z), 2 * (x * y - z * w), 2 * (x * z + y * w))
    middle = (2 * (x * y + z * w), 1 - 2 * (x * x + z * z), 2 * (y * z - x * w))
    bottom = (2 * (x * z - y * w), 2 * (y * z + x * w), 1 - 2 * (x * x + y * y))
    return (*top, *middle, *bottom)


def davenport_rows(
    entries: Components, shift: Float[Array, "..."] | float
) -> list[Components]:
    """The symmetric K for which q.K q = trace(M' R(q)) + shift, where M has `entries`.

    If M is R(q) and the shift is one, K is 4 q q'.
    """
    xx, xy, xz, yx, yy, yz, zx, zy, zz = entries
    return [
        (shift + xx - yy - zz, xy + yx, xz + zx, zy - yz),
        (xy + yx, shift - xx + yy - zz, yz + zy, xz - zx),
        (xz + zx, yz + zy, shift - xx - yy + zz, yx - xy),
        (zy - yz, xz - zx, yx - xy, shift + xx + yy + zz),
    ]


def dominant_row(rows: list[Components]) -> Components:
    """q, from a multiple of q q': a row with a large diagonal entry, normalised."""
    x, y, z, w = (rows[i][i] for i in range(4))
    row = _choose_row(rows, x_or_y=x + y > z + w, x_over_y=x > y, z_over_w=z > w)
    sign = jnp.where(row[3] < 0, -1, 1)
    return normalise(scale(sign, row))


def matrix_to_quaternion(entries: Components) -> Components:
    """The unit quaternion of a rotation matrix, with a scalar part not below zero."""
    rows = davenport_rows(entries, 1.0)
    # The comparisons of `dominant_row`, made on the diagonal entries themselves.
    xx, yy, zz = entries[::4]
    row = _choose_row(rows, x_or_y=zz < 0, x_over_y=xx > yy, z_over_w=xx < -yy)
    factor = _inverse_root(dot(row, row))
    return scale(jnp.where(row[3] < 0, -factor, factor), row)


def _inverse_root(squared: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    """One over the length of a chosen row, whose square is between 4 and 16.

    Newton's iteration stays in the caller's loop, where a square root would cost a pass
    of its own.
    """
    factor = horner(_INVERSE_ROOT_GUESS, squared)
    for _ in range(_INVERSE_ROOT_STEPS):
        factor = factor + factor * (0.5 - 0.5 * squared * factor * factor)
    return factor


def _choose_row(
    rows: list[Components],
    x_or_y: Bool[AnyArray, "*#batch"],
    x_over_y: Bool[AnyArray, "*#batch"],
    z_over_w: Bool[AnyArray, "*#batch"],
) -> Components:
    """Choosing before normalising keeps every derivative finite."""
    from_x_or_y = select(x_over_y, rows[0], rows[1])
    from_z_or_w = select(z_over_w, rows[2], rows[3])
    return select(x_or_y, from_x_or_y, from_z_or_w)
