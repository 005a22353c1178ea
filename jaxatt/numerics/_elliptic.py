"""Jacobi's elliptic functions and Carlson's integrals, at a fixed cost.

The functions take the complementary parameter 1 - k^2, which keeps its digits near k = 1.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from ._special import arctan_ratio, cos_sin

# Each level halves the exponent of a tiny complementary modulus, and squares the distance
# from one of a large one. With fewer, motion near the separatrix would lose digits.
_LANDEN_LEVELS = 10

# Carlson's arguments meet by a factor of four in a step, so each step gains two bits. A
# large p, which can be the inverse of rounding, falls no faster. These steps are spare.
_SPARE_DUPLICATIONS = 8


class Jacobi(NamedTuple):
    """The three elliptic functions at one argument."""

    sn: Float[Array, "..."]
    cn: Float[Array, "..."]
    dn: Float[Array, "..."]


def _landen_moduli(complement: Float[Array, "*batch"]) -> Float[Array, "level *batch"]:
    """The complementary moduli of the descending Landen sequence."""

    def descend(modulus: Array, _: None) -> tuple[Array, Array]:
        return 2 * jnp.sqrt(modulus) / (1 + modulus), modulus

    _, moduli = lax.scan(descend, jnp.sqrt(complement), length=_LANDEN_LEVELS)
    return moduli


def quarter_period(complement: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    """K, the complete elliptic integral of the first kind."""
    return 0.5 * jnp.pi * jnp.prod(2 / (1 + _landen_moduli(complement)), axis=0)


def jacobi(quarters: Float[Array, ""], complement: Float[Array, ""]) -> Jacobi:
    """sn, cn and dn, at an argument given in quarter periods."""
    # At the foot of the Landen sequence the modulus is zero, and they are circular.
    cos, sin = cos_sin(0.5 * jnp.pi * quarters)
    circular = Jacobi(sn=sin, cn=cos, dn=jnp.ones_like(sin))
    values, _ = lax.scan(_ascend, circular, _landen_moduli(complement), reverse=True)
    length = jnp.sqrt(values.sn * values.sn + values.cn * values.cn)
    return Jacobi(sn=values.sn / length, cn=values.cn / length, dn=values.dn)


def _ascend(values: Jacobi, modulus: Float[Array, ""]) -> tuple[Jacobi, None]:
    """Gauss's transformation, to the level of this complementary modulus."""
    sn = values.sn
    cn = values.cn
    # One plus and one minus the modulus of the level below.
    one_plus = 2 / (1 + modulus)
    one_minus = 2 * modulus / (1 + modulus)
    # Sums of squares keep cn and dn accurate where they are tiny.
    divisor = cn * cn + one_plus * sn * sn
    higher = Jacobi(
        sn=one_plus * sn / divisor,
        cn=cn * values.dn / divisor,
        dn=(cn * cn + one_minus * sn * sn) / divisor,
    )
    return higher, None


class _Duplication(NamedTuple):
    """The square roots of Carlson's four arguments, and the sum for R_J so far."""

    x: Float[Array, "..."]
    y: Float[Array, "..."]
    z: Float[Array, "..."]
    p: Float[Array, "..."]
    total: Float[Array, "..."]


def carlson(
    x: Float[Array, "*#batch"], y: Float[Array, "*#batch"], p: Float[Array, "*#batch"]
) -> tuple[Float[Array, "*batch"], Float[Array, "*batch"]]:
    """R_F(x, y, 1) and R_J(x, y, 1, p), given the roots of x and y, and p >= 1."""
    steps = jnp.finfo(x.dtype).nmant // 2 + _SPARE_DUPLICATIONS
    weights = 0.25 ** jnp.arange(steps, dtype=x.dtype)
    x, y, z, p = jnp.broadcast_arrays(x, y, jnp.ones_like(x), jnp.sqrt(p))
    last, _ = lax.scan(_duplicate, _Duplication(x, y, z, p, total=0 * x), weights)
    return 3 / (last.x + last.y + last.z), last.total


def _duplicate(old: _Duplication, weight: Float[Array, ""]) -> tuple[_Duplication, None]:
    """One use of Carlson's duplication theorem."""
    shift = old.x * old.y + old.y * old.z + old.z * old.x
    product = (old.p + old.x) * (old.p + old.y) * (old.p + old.z)
    excess = (old.p - old.x) * (old.p - old.y) * (old.p - old.z) / product

    def shift_root(root: Array) -> Array:
        return 0.5 * jnp.sqrt(root * root + shift)

    new = _Duplication(
        x=shift_root(old.x),
        y=shift_root(old.y),
        z=shift_root(old.z),
        p=shift_root(old.p),
        # R_C(1, 1 + e) is arctan(sqrt(e)) / sqrt(e).
        total=old.total + 6 * weight * arctan_ratio(excess) / product,
    )
    return new, None
