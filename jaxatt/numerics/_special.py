"""Smooth functions of a squared angle, with no singular point at zero.

They are polynomials after range reduction, because XLA calls scalar library code for
float64 `sin` and `arctan2` but vectorises a polynomial.
"""

import math
from functools import partial

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from ._polynomials import horner
from ._types import AnyArray
from .xla import materialise

# Pi in two parts, the first short enough that its multiples are exact.
_PI_HEAD = 3.140625
_PI_TAIL = 9.67653589793238462643e-4

BOUNDED_ANGLE = 5.0
"""The largest angle for which `bounded_stumpff` is good to rounding."""

# Below these squared angles a Stumpff series is more accurate than the recurrence from
# the cosine or sine. Each step of that cancels digits, so high orders leave it later.
_SERIES_LIMIT = 6.25
_HIGH_ORDER = 6
_HIGH_ORDER_SERIES_LIMIT = 20.0

# The terms that bring each series to float64's rounding on its range. More cost time.
_QUARTER_TURN_TERMS = 11  # the cosine and sine, to a quarter turn
_SERIES_TERMS = 13  # the higher orders, to their series limit
_BOUNDED_TERMS = 17  # order zero, to BOUNDED_ANGLE; each two orders need one fewer
_ARCTAN_TERMS = 22  # the arctangent, to a sixteenth of a turn


def _stumpff_series(
    order: int, z: Float[Array, "*batch"], terms: int
) -> Float[Array, "*batch"]:
    coefficients = [(-1) ** n / math.factorial(2 * n + order) for n in range(terms)]
    return horner(coefficients, z)


def _cos_or_sinc(order: int, z: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    """The Stumpff function of order 0 or 1, by taking whole half turns off the angle."""
    angle = jnp.sqrt(z)
    half_turns = jnp.floor(angle * (1 / math.pi) + 0.5)
    remainder = (angle - half_turns * _PI_HEAD) - half_turns * _PI_TAIL
    parity = half_turns - 2 * jnp.floor(0.5 * half_turns)
    sign = 1 - 2 * parity
    small = half_turns == 0
    reduced_z = jnp.where(small, z, remainder * remainder)
    value = sign * _stumpff_series(order, reduced_z, _QUARTER_TURN_TERMS)
    if order == 0:
        return value
    # The series divided the sine by the remainder, where the angle is wanted.
    safe_angle = jnp.where(small, 1, angle)
    return value * jnp.where(small, 1, remainder / safe_angle)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
@partial(jax.jit, static_argnums=0)
def stumpff(order: int, z: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    """The sum over n of (-z)^n / (2n + order)!, for z >= 0.

    With z the square of x, orders 0 to 3 are cos x, sin x / x, (1 - cos x) / x^2 and
    (x - sin x) / x^3.
    """
    if order < 2:
        return _cos_or_sinc(order, z)
    limit = _SERIES_LIMIT if order < _HIGH_ORDER else _HIGH_ORDER_SERIES_LIMIT
    small = z < limit

    # The recurrence is c[k + 2] = (1 / k! - c[k]) / z.
    large_z = jnp.where(small, limit, z)
    by_recurrence = _cos_or_sinc(order % 2, large_z)
    for lower in range(order % 2, order, 2):
        by_recurrence = (1 / math.factorial(lower) - by_recurrence) / large_z

    small_z = jnp.where(small, z, 0)
    by_series = _stumpff_series(order, small_z, _SERIES_TERMS)
    return jnp.where(small, by_series, by_recurrence)


@stumpff.defjvp
def _stumpff_jvp(
    order: int, primals: tuple[AnyArray], tangents: tuple[AnyArray]
) -> tuple[Array, Array]:
    (z,) = primals
    (dz,) = tangents
    # The family is closed under differentiation, so no order loses accuracy:
    # 2 c'[k] = k c[k + 2] - c[k + 1].
    twice_slope = -stumpff(order + 1, z)
    if order > 0:
        twice_slope = twice_slope + order * stumpff(order + 2, z)
    return stumpff(order, z), 0.5 * twice_slope * dz


def bounded_stumpff(
    order: int, z: Float[Array, "*batch"]
) -> tuple[Float[Array, "*batch"], ...]:
    """The Stumpff functions of orders 0 to `order`, for angles to `BOUNDED_ANGLE`."""
    # Only the top two need a series: the recurrence is stable downwards.
    values = {k: _stumpff_series(k, z, _BOUNDED_TERMS - k // 2) for k in (order - 1, order)}
    for k in reversed(range(order - 1)):
        values[k] = 1 / math.factorial(k) - z * values[k + 2]
    return tuple(values[k] for k in range(order + 1))


@jax.jit
def cotangent_defect(z: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    """(1 - x cot x) / x^2 as a function of z = x^2."""
    return (stumpff(2, z) - stumpff(3, z)) / stumpff(1, z)


@jax.jit
def arctan_ratio(z: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    """arctan(x) / x as a function of z = x^2, for z up to 1."""
    # Halving the angle shortens the series: tan(a / 2) = tan(a) / (1 + sec(a)).
    divisor = 1 + jnp.sqrt(1 + z)
    coefficients = [(-1) ** n / (2 * n + 1) for n in range(_ARCTAN_TERMS)]
    # Ending on a division stops XLA from copying the series into each of its users.
    return 2 * horner(coefficients, z / divisor**2) / divisor


def cos_sin(
    angle: Float[Array, "*batch"],
) -> tuple[Float[Array, "*batch"], Float[Array, "*batch"]]:
    """The cosine and the sine, as polynomials that XLA vectorises."""
    squared = angle * angle
    return stumpff(0, squared), angle * stumpff(1, squared)


@jax.custom_jvp
def stored_cos_sin(
    angle: Float[Array, "*batch"],
) -> tuple[Float[Array, "*batch"], Float[Array, "*batch"]]:
    """`cos_sin`, computed once for all its users and for all its derivatives."""
    return materialise(cos_sin(angle))


@stored_cos_sin.defjvp
def _stored_cos_sin_jvp(
    primals: tuple[AnyArray], tangents: tuple[AnyArray]
) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
    cosine, sine = stored_cos_sin(*primals)
    (change,) = tangents
    return (cosine, sine), (-sine * change, cosine * change)
