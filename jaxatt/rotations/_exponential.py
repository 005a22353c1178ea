"""Exp, Log, and the Jacobians that relate a rotation vector's rates to the body's.

These work on component tuples. For a rotation vector phi, with v = phi' and the body
rate w:

    w = J(phi) v        w' = J(phi) phi'' + N(phi, v)

    J(phi) u = u - a phi x u + b phi x (phi x u)

N(phi, v) is the time derivative of J, applied to v. With th the length of phi,
a = (1 - cos th) / th^2 and b = (th - sin th) / th^3. They are the Stumpff functions of
th^2 of orders 2 and 3.
"""

from typing import NamedTuple, Self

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
    def from_stumpff(
        cls,
        c2: Float[Array, "*batch"],
        c3: Float[Array, "*batch"],
        c4: Float[Array, "*batch"],
        c5: Float[Array, "*batch"],
    ) -> Self:
        """From the Stumpff functions, for which the slope of c_k is k c_k+2 - c_k+1."""
        return cls(a=c2, b=c3, a_slope=2 * c4 - c3, b_slope=3 * c5 - c4)


def exp(phi: Components) -> Components:
    """The unit quaternion of a rotation vector."""
    half_angle_squared = 0.25 * dot(phi, phi)
    vector = scale(0.5 * stumpff(1, half_angle_squared), phi)
    scalar = stumpff(0, half_angle_squared)
    return (*vector, scalar)


def log(q: Components) -> Components:
    """The rotation vector of a unit quaternion, no longer than pi."""
    # Going through the modified Rodrigues parameters leaves no singular point. Their
    # length is tan(angle / 4).
    vector = q[:3]
    scalar = q[3]
    sign = jnp.where(scalar < 0, -1, 1).astype(scalar.dtype)
    to_mrp = sign / (1 + sign * scalar)
    mrp_squared = to_mrp * to_mrp * dot(vector, vector)
    return scale(4 * to_mrp * arctan_ratio(mrp_squared), vector)


def jacobian_times(phi: Components, u: Components) -> Components:
    """J(phi) u."""
    angle_squared = dot(phi, phi)
    phi_cross_u = cross(phi, u)
    return add(
        u,
        scale(-stumpff(2, angle_squared), phi_cross_u),
        scale(stumpff(3, angle_squared), cross(phi, phi_cross_u)),
    )


def inverse_jacobian_times(phi: Components, u: Components) -> Components:
    """J(phi)^-1 u. Singular where the angle is a whole number of turns, other than none."""
    half_angle_squared = 0.25 * dot(phi, phi)
    phi_cross_u = cross(phi, u)
    # (1 - th/2 cot(th/2)) / th^2
    factor = 0.25 * cotangent_defect(half_angle_squared)
    return add(u, scale(0.5, phi_cross_u), scale(factor, cross(phi, phi_cross_u)))


def body_motion(
    phi: Components,
    velocity: Components,
    acceleration: Components,
    terms: JacobianTerms | None = None,
) -> tuple[Components, Components]:
    """The body rate and acceleration, from a rotation vector's first two derivatives.

    A caller that has the `terms` of `phi` already may pass them.
    """
    angle_squared = dot(phi, phi)
    if terms is None:
        values = [stumpff(order, angle_squared) for order in range(2, 6)]
        terms = JacobianTerms.from_stumpff(*values)

    # The triple products are expanded, which halves the work of a gradient:
    # J(phi) u = sin(th) / th u + b (phi.u) phi + a u x phi.
    phi_dot_velocity = dot(phi, velocity)
    sinc = 1 - terms.b * angle_squared
    body_rate = add(
        scale(sinc, velocity),
        scale(terms.b * phi_dot_velocity, phi),
        scale(terms.a, cross(velocity, phi)),
    )

    # The time derivative of that sum, with its terms grouped by their direction.
    phi_factor = terms.b * (dot(phi, acceleration) + dot(velocity, velocity))
    phi_factor = phi_factor + terms.b_slope * phi_dot_velocity**2
    along_acceleration = scale(sinc, acceleration)
    along_phi = scale(phi_factor, phi)
    velocity_factor = -phi_dot_velocity * (terms.b + terms.b_slope * angle_squared)
    along_velocity = scale(velocity_factor, velocity)
    cross_factor = add(
        scale(terms.a, acceleration), scale(terms.a_slope * phi_dot_velocity, velocity)
    )
    across_phi = cross(cross_factor, phi)
    return body_rate, add(along_acceleration, along_phi, along_velocity, across_phi)
