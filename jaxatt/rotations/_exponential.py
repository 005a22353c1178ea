"""Exp, Log, and the Jacobians that relate a rotation vector's rates to the body's.

These work on component tuples. In the notation of docs/conventions.md, with v = phi':

    w = J(phi) v        w' = J(phi) phi'' + N(phi, v)
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    add,
    arctan_ratio,
    cotangent_defect,
    cross,
    dot,
    scale,
    stumpff,
)


class JacobianTerms(NamedTuple):
    """The coefficients of J, and their derivatives by half the squared angle."""

    a: Float[Array, "..."]
    b: Float[Array, "..."]
    a_slope: Float[Array, "..."]
    b_slope: Float[Array, "..."]

    @classmethod
    def from_stumpff(cls, c2: Array, c3: Array, c4: Array, c5: Array) -> "JacobianTerms":
        return cls(c2, c3, 2 * c4 - c3, 3 * c5 - c4)


def exp(phi: Components) -> Components:
    """The unit quaternion of a rotation vector."""
    half_squared = 0.25 * dot(phi, phi)
    return (*scale(0.5 * stumpff(1, half_squared), phi), stumpff(0, half_squared))


def log(q: Components) -> Components:
    """The rotation vector of a unit quaternion, no longer than pi."""
    # Going through the modified Rodrigues parameters leaves no singular point.
    sign = jnp.where(q[3] < 0, -1, 1).astype(q[3].dtype)
    factor = sign / (1 + sign * q[3])
    squared = factor * factor * dot(q[:3], q[:3])
    return scale(4 * factor * arctan_ratio(squared), q[:3])


def jacobian_times(phi: Components, u: Components) -> Components:
    squared, once = dot(phi, phi), cross(phi, u)
    return add(
        u,
        scale(-stumpff(2, squared), once),
        scale(stumpff(3, squared), cross(phi, once)),
    )


def inverse_jacobian_times(phi: Components, u: Components) -> Components:
    """Singular where the angle is a whole number of turns, other than none."""
    half_squared, once = 0.25 * dot(phi, phi), cross(phi, u)
    factor = 0.25 * cotangent_defect(half_squared)
    return add(u, scale(0.5, once), scale(factor, cross(phi, once)))


def body_motion(
    phi: Components,
    velocity: Components,
    acceleration: Components,
    terms: JacobianTerms | None = None,
) -> tuple[Components, Components]:
    """The body rate and acceleration, from a rotation vector's first two derivatives."""
    squared = dot(phi, phi)
    if terms is None:
        terms = JacobianTerms.from_stumpff(*(stumpff(k, squared) for k in range(2, 6)))
    a, b, a_slope, b_slope = terms
    # The triple products are expanded, which halves the work of a gradient.
    along, straight = dot(phi, velocity), 1 - b * squared
    rate = add(
        scale(straight, velocity), scale(b * along, phi), scale(a, cross(velocity, phi))
    )
    axial = b * (dot(phi, acceleration) + dot(velocity, velocity)) + b_slope * along**2
    return rate, add(
        scale(straight, acceleration),
        scale(axial, phi),
        scale(-along * (b + b_slope * squared), velocity),
        cross(add(scale(a, acceleration), scale(a_slope * along, velocity)), phi),
    )
