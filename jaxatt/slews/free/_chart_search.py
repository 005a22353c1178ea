"""The fast search: a polynomial rotation vector about the slew's midpoint.

The ends hold by construction, an eigenaxis slew is exact, and centring the chart keeps
both ways round far from its singularity. It cannot follow a spinner: `_spin_search`
takes what this leaves.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    BOUNDED_ANGLE,
    add,
    arctan_ratio,
    bounded_stumpff,
    bump_projection,
    dot,
    gauss_nodes,
    inverse_3x3,
    join,
    multiply,
    scale,
    split,
    transform,
    values_at_nodes,
)
from jaxatt.numerics.solve import minimise
from jaxatt.numerics.xla import map_where
from jaxatt.rotations import JacobianTerms, body_motion, inverse_jacobian_times

from .._problem import Body, Candidate, Problem, best_of, cost_scale, effort, is_resolved

PROJECTED_BUMPS = 24
"""Enough to restate any chart's solution as a quaternion polynomial without loss."""

_LANES = 32
_NEARBY = 0.9


class Chart(NamedTuple):
    """The end terms of the rotation vector's polynomial, for one way round."""

    ends: Float[Array, "*batch 3 4"]
    body: Body | None


WAYS = np.array([1, -1])


def chart_ends(problem: Problem) -> tuple[Float[Array, "2 3 4"], Float[Array, "2 4"]]:
    """The end terms and the midpoint's quaternion, for the short and the long way."""
    x, y, z, w = (part * WAYS.astype(part.dtype) for part in split(problem.turn))
    # The long way to the same attitude has no axis; it is never the one taken.
    w = 1 + jnp.maximum(w, -0.99)
    length = jnp.sqrt(x * x + y * y + z * z + w * w)
    middle = (x / length, y / length, z / length, w / length)
    # Half the turn is under a half turn, so Log needs no choice of sign.
    squared = dot(middle[:3], middle[:3]) / (1 + middle[3]) ** 2
    end = scale(4 * arctan_ratio(squared) / (1 + middle[3]), middle[:3])
    start = scale(-1, end)
    slopes = (
        inverse_jacobian_times(start, split(problem.start_rate)),
        inverse_jacobian_times(end, split(problem.end_rate)),
    )
    columns = [join(column) for column in (start, scale(2, end), *slopes)]
    return jnp.stack(columns, axis=-1), join(middle)


def bump_count(body: Body | None) -> int:
    return 10 if body is None else 12


@jax.custom_jvp
def _terms(squared_angle: Float[Array, " node"]) -> JacobianTerms:
    return JacobianTerms.from_stumpff(*bounded_stumpff(7, squared_angle)[2:6])


@_terms.defjvp
def _terms_jvp(primals: tuple, tangents: tuple) -> tuple[JacobianTerms, JacobianTerms]:
    # Without the barrier XLA recomputes these series wherever they are used.
    c = lax.optimization_barrier(bounded_stumpff(7, primals[0]))
    slopes = [0.5 * (k * c[k + 2] - c[k + 1]) for k in range(2, 6)]
    change = [slope * tangents[0] for slope in JacobianTerms.from_stumpff(*slopes)]
    return JacobianTerms.from_stumpff(*c[2:6]), JacobianTerms(*change)


@jax.jit
def chart_cost(bumps: Float[Array, " n"], chart: Chart) -> Float[Array, ""]:
    nodes = bump_count(chart.body) + 2
    phi, slope, bend = values_at_nodes(chart.ends, bumps, nodes)
    torque = effort(chart.body, *body_motion(phi, slope, bend, _terms(dot(phi, phi))))
    return jnp.sum(gauss_nodes(nodes)[1].astype(bumps.dtype) * dot(torque, torque))


def as_quaternion_bumps(
    bumps: Float[Array, " n"], ends: Float[Array, "3 4"], middle: Float[Array, "4"]
) -> Float[Array, "4 bump"]:
    """Restate a chart's path, by projecting its quaternion's second derivative."""
    phi, velocity, acceleration = values_at_nodes(ends, bumps, PROJECTED_BUMPS)
    # Exp(phi) is (c1 phi / 2, c0), functions of y = |phi|^2 / 4.
    _, c1, c2, c3, c4, c5 = bounded_stumpff(5, 0.25 * dot(phi, phi))
    y1 = 0.5 * dot(phi, velocity)
    y2 = 0.5 * (dot(phi, acceleration) + dot(velocity, velocity))
    slope, bend = 0.5 * (c3 - c2), 0.25 * (3 * c5 - 3 * c4 + c3)
    vector = add(
        scale(0.5 * c1, acceleration),
        scale(slope * y1, velocity),
        scale(0.5 * (bend * y1**2 + slope * y2), phi),
    )
    second = (*vector, -0.5 * (c1 * y2 + slope * y1**2))
    projection = bump_projection(PROJECTED_BUMPS, PROJECTED_BUMPS).astype(bumps.dtype)
    projected = tuple(
        jnp.matmul(part, projection.T, precision="highest") for part in second
    )
    return jnp.stack(multiply(split(middle), projected))


def is_ordinary(problem: Problem) -> Bool[Array, ""]:
    """Whether the best slew is sure to lie near one of the two cubics.

    The bounds lie inside those at which a wide search first finds a better slew;
    experiments/benchmarks/slew_search.py checks them.
    """
    squared_rate = _squared_rate(problem)
    # The long way to a nearby attitude is too close to a full turn for a chart, and it
    # can win once the mean rate carries the body nearly half way round.
    mean_rate = (problem.start_rate + problem.end_rate) / 2
    charted = (problem.turn[3] < _NEARBY) | (jnp.sum(mean_rate**2) < 2.0**2)
    if problem.body is None:
        return charted & (squared_rate < 4.5**2)
    inertia, momentum = problem.body
    # This is 9 for a sphere, and 26 for principal moments in the ratio 1 : 3.5 : 3.5.
    lopsided = jnp.sum(inertia**2) * jnp.sum(inverse_3x3(inertia) ** 2)
    return charted & (squared_rate + jnp.sum(momentum**2) < 4.0**2) & (lopsided < 30)


def _squared_rate(problem: Problem) -> Float[Array, ""]:
    return jnp.maximum(jnp.sum(problem.start_rate**2), jnp.sum(problem.end_rate**2))


def search_charts(
    problem: Problem,
    ends: Float[Array, "2 3 4"],
    needed: Bool[Array, ""],
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
) -> tuple[Candidate, Bool[Array, ""]]:
    """The better of the two ways round, and whether nothing else need be tried."""
    ways = WAYS.astype(ends.dtype)
    # Tanygin's cost of the cubic, the integral of |phi''|^2, ranks the two ways.
    _, turn, first, last = split(ends)
    pushes = [np.sqrt(3).item() * (2 * turn - first - last), last - first]
    # The true cost departs from it with the rates and the gyroscopic term.
    reach = 1.25 + 0.08 * _squared_rate(problem)
    if problem.body is not None:
        inertia, momentum = problem.body
        pushes = [join(transform(inertia, split(push))) for push in pushes]
        reach = 1.5 * reach + 0.3 * dot(split(momentum), split(momentum))
    first, *others = (dot(split(push), split(push)) for push in pushes)
    estimates = sum(others, first)
    floor = _squared_rate(problem) ** 2
    tried = (
        needed
        & (estimates <= reach * jnp.min(estimates) + floor)
        & (ways * problem.turn[3] > -_NEARBY)
    )
    sizes = cost_scale(problem, estimates + 0.01 * floor)

    def descend(row: tuple[Array, Array, Array]) -> Candidate:
        return _descend(Chart(row[0], problem.body), *row[1:], optimizer, max_steps)

    found = map_where(descend, tried, (ends, ways, sizes), _LANES, difficulty=estimates)
    best = best_of(found, tried)
    doubtful = tried & ~(found.converged & found.resolved) & (found.cost < 1.5 * best.cost)
    return best, best.converged & best.resolved & ~jnp.any(doubtful)


def _descend(
    chart: Chart,
    way: Float[Array, ""],
    size: Float[Array, ""],
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
) -> Candidate:
    count = bump_count(chart.body)
    start = np.zeros((3, count), size.dtype)
    if chart.body is None:
        stretch = size
    else:
        # Unknowns in units of torque keep the Hessian near the identity.
        stretch = size * inverse_3x3(chart.body.inertia)
        # A turn about a principal axis is stationary, but need not be a minimum.
        start[:, :2] = [[0.011, -0.007], [0.005, 0.013], [-0.009, 0.006]]

    def bumps_of(unknowns: Float[Array, " n"]) -> Float[Array, " n"]:
        if chart.body is None:
            return stretch * unknowns
        return jnp.matmul(stretch, unknowns.reshape(3, count), precision="highest").ravel()

    found = minimise(
        lambda unknowns: chart_cost(bumps_of(unknowns), chart) * (0.5 / size**2),
        jnp.asarray(start.ravel()),
        optimizer,
        max_steps,
    )
    bumps = bumps_of(found.point)
    phi = values_at_nodes(chart.ends, bumps, count + 2)[0]
    # Rigger's invariants involve the rate's second derivative, so ask more of them.
    tolerance = 1e-7 if chart.body is None else 1e-5
    resolved = is_resolved(found.point.reshape(3, count), tolerance) & jnp.all(
        dot(phi, phi) < BOUNDED_ANGLE**2
    )
    cost = 2 * size**2 * found.value
    return Candidate(bumps, way, cost, found.steps, found.converged, resolved)
