"""A slew as a polynomial in phi, the rotation vector about the slew's midpoint.

The ends hold by construction, an eigenaxis slew is exact, and centring the chart keeps
both ways round far from its singularity.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float

from jaxatt.numerics import (
    add,
    arctan_ratio,
    bounded_stumpff,
    dot,
    gauss_nodes,
    interior_projection,
    join,
    multiply,
    scale,
    split,
    values_at_nodes,
)
from jaxatt.numerics.xla import materialise
from jaxatt.rotations import JacobianTerms, body_motion, inverse_jacobian_times

from .._problem import Body, Problem, effort

PROJECTED_TERMS = 24
"""Enough to restate any chart's solution as a quaternion polynomial without loss."""

WAYS = np.array([1, -1])
"""The sign of the end quaternion, for the short and for the long way round."""

# Interior terms for each component. With fewer, more slews are left unresolved, and go
# on to the slow general search. The gyroscopic term makes a path less like a cubic.
_ACCELERATION_TERMS = 10
_TORQUE_TERMS = 12
# The long way to the same attitude has no axis; it is never the one taken. Keeping the
# turn's scalar part above this keeps its midpoint finite.
_LEAST_SCALAR = -0.99


class Chart(NamedTuple):
    """The end terms of phi's polynomial, for one way round."""

    end_terms: Float[Array, "*batch 3 4"]
    body: Body | None


def chart_ends(problem: Problem) -> tuple[Float[Array, "2 3 4"], Float[Array, "2 4"]]:
    """The end terms and the midpoint's quaternion, for each of the `WAYS`."""
    x, y, z, w = (part * WAYS.astype(part.dtype) for part in split(problem.turn))
    # Half of the turn q is the direction of 1 + q.
    w = 1 + jnp.maximum(w, _LEAST_SCALAR)
    length = jnp.sqrt(x * x + y * y + z * z + w * w)
    middle = (x / length, y / length, z / length, w / length)
    # That is under a half turn, so Log = 4 arctan |MRP| needs no choice of sign.
    squared_mrp = dot(middle[:3], middle[:3]) / (1 + middle[3]) ** 2
    end = scale(4 * arctan_ratio(squared_mrp) / (1 + middle[3]), middle[:3])
    start = scale(-1, end)
    start_slope = inverse_jacobian_times(start, split(problem.start_rate))
    end_slope = inverse_jacobian_times(end, split(problem.end_rate))
    terms = [join(term) for term in (start, scale(2, end), start_slope, end_slope)]
    return jnp.stack(terms, axis=-1), join(middle)


def interior_count(body: Body | None) -> int:
    return _ACCELERATION_TERMS if body is None else _TORQUE_TERMS


def node_count(body: Body | None) -> int:
    """The fewest Gauss nodes that integrate |phi''|^2 exactly."""
    return interior_count(body) + 2


@jax.custom_jvp
def _jacobian_terms(squared_angle: Float[Array, " node"]) -> JacobianTerms:
    return JacobianTerms.from_stumpff(*bounded_stumpff(7, squared_angle)[2:6])


@_jacobian_terms.defjvp
def _jacobian_terms_jvp(
    primals: tuple[Float[Array, " node"]], tangents: tuple[Float[Array, " node"]]
) -> tuple[JacobianTerms, JacobianTerms]:
    (squared_angle,) = primals
    (tangent,) = tangents
    # Without the barrier XLA recomputes these series wherever they are used.
    c = lax.optimization_barrier(bounded_stumpff(7, squared_angle))
    # The Stumpff function c[k] has the slope (k c[k + 2] - c[k + 1]) / 2.
    slopes = [0.5 * (k * c[k + 2] - c[k + 1]) for k in range(2, 6)]
    changes = [slope * tangent for slope in JacobianTerms.from_stumpff(*slopes)]
    return JacobianTerms.from_stumpff(*c[2:6]), JacobianTerms(*changes)


@jax.jit
def chart_cost(interior: Float[Array, " n"], chart: Chart) -> Float[Array, ""]:
    """The integral of squared effort along the path with these interior terms."""
    nodes = node_count(chart.body)
    phi, phi_dot, phi_ddot = values_at_nodes(chart.end_terms, interior, nodes)
    rate, acceleration = body_motion(phi, phi_dot, phi_ddot, _jacobian_terms(dot(phi, phi)))
    # Stored, or XLA would work these out again for each component of the gradient.
    if chart.body is not None:
        rate, acceleration = materialise((rate, acceleration))
    efforts = materialise(effort(chart.body, rate, acceleration))
    _, weights = gauss_nodes(nodes)
    return jnp.sum(weights.astype(interior.dtype) * dot(efforts, efforts))


def as_quaternion_terms(
    interior: Float[Array, " n"], end_terms: Float[Array, "3 4"], middle: Float[Array, "4"]
) -> Float[Array, "4 term"]:
    """The interior terms of a path's quaternion, by projecting its second derivative."""
    phi, phi_dot, phi_ddot = values_at_nodes(end_terms, interior, PROJECTED_TERMS)
    # Exp(phi) is (c1 phi / 2, c0), with the Stumpff functions of y = |phi|^2 / 4.
    _, c1, c2, c3, c4, c5 = bounded_stumpff(5, 0.25 * dot(phi, phi))
    y_dot = 0.5 * dot(phi, phi_dot)
    y_ddot = 0.5 * (dot(phi, phi_ddot) + dot(phi_dot, phi_dot))
    # The derivatives of c1 by y. That of c0 is -c1 / 2.
    c1_slope = 0.5 * (c3 - c2)
    c1_curvature = 0.25 * (3 * c5 - 3 * c4 + c3)
    vector_ddot = add(
        scale(0.5 * c1, phi_ddot),
        scale(c1_slope * y_dot, phi_dot),
        scale(0.5 * (c1_curvature * y_dot**2 + c1_slope * y_ddot), phi),
    )
    scalar_ddot = -0.5 * (c1 * y_ddot + c1_slope * y_dot**2)
    projection = interior_projection(PROJECTED_TERMS, PROJECTED_TERMS).astype(
        interior.dtype
    )
    terms = tuple(
        jnp.matmul(part, projection.T, precision="highest")
        for part in (*vector_ddot, scalar_ddot)
    )
    return jnp.stack(multiply(split(middle), terms))
