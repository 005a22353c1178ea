"""The fast search: descend in a chart, from the cubic of each way round.

It cannot follow a spinner: `_spin_search` takes what this leaves. Rates are in radians
for each duration of the slew.
"""

import math
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax.typing import DTypeLike
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import (
    BOUNDED_ANGLE,
    dot,
    inverse_3x3,
    join,
    split,
    transform,
    values_at_nodes,
)
from jaxatt.numerics.solve import Minimum, minimise_where

from .._problem import Body, Problem
from ._candidates import Candidate, best_of, cost_scale, is_resolved
from ._chart import WAYS, Chart, chart_cost, interior_count, node_count

# Above this scalar part of the turn, the long way is too near a full turn for a chart.
_NEARBY = 0.9
# The bounds of an ordinary slew lie inside those at which a wide search first finds a
# better one; experiments/benchmarks/slew_search.py checks them.
_MAX_NEARBY_MEAN_RATE = 2.0
_MAX_RATE = 4.5
_MAX_RATE_WITH_BODY = 4.0
_MAX_SQUARED_CONDITION = 30

# A way round is tried if its cubic costs within a factor of the cheaper one's. The true
# cost departs from the cubic's with the rates and the gyroscopic term, so the factor
# grows with them. Too small a factor misses optima, and too large a one wastes descents.
_FACTOR_AT_REST = 1.25
_FACTOR_PER_SQUARED_RATE = 0.08
_FACTOR_FOR_BODY = 1.5
_FACTOR_PER_SQUARED_MOMENTUM = 0.3
# A cubic may cost nothing where the true path does, so its cost is scaled as if it had
# this share of the rate's fourth power too.
_LEAST_COST_SHARE = 0.01
# An unfinished descent within this factor of the best might still have beaten it.
_RIVAL_FACTOR = 1.5

# A turn about a principal axis is stationary, but need not be a minimum. These first
# two interior terms, small and with no symmetry, start the descent off it.
_SADDLE_NUDGE = [[0.011, -0.007], [0.005, 0.013], [-0.009, 0.006]]
# For `is_resolved`. Rigger's invariants involve the rate's second derivative, so more is
# asked of a least-acceleration slew.
_ACCELERATION_TOLERANCE = 1e-7
_TORQUE_TOLERANCE = 1e-5


def is_ordinary(problem: Problem) -> Bool[Array, ""]:
    """Whether the best slew is sure to lie near one of the two cubics."""
    squared_rate = _squared_rate(problem)
    # The long way to a nearby attitude has no chart, and it can win once the mean rate
    # carries the body nearly half way round.
    mean_rate = (problem.start_rate + problem.end_rate) / 2
    is_far = problem.turn[3] < _NEARBY
    has_chart = is_far | (jnp.sum(mean_rate**2) < _MAX_NEARBY_MEAN_RATE**2)
    body = problem.body
    if body is None:
        return has_chart & (squared_rate < _MAX_RATE**2)
    # This is 9 for a sphere, and 26 for principal moments in the ratio 1 : 3.5 : 3.5.
    squared_condition = jnp.sum(body.inertia**2) * jnp.sum(inverse_3x3(body.inertia) ** 2)
    is_slow = squared_rate + jnp.sum(body.momentum**2) < _MAX_RATE_WITH_BODY**2
    return has_chart & is_slow & (squared_condition < _MAX_SQUARED_CONDITION)


def _squared_rate(problem: Problem) -> Float[Array, ""]:
    """That of the faster end."""
    return jnp.maximum(jnp.sum(problem.start_rate**2), jnp.sum(problem.end_rate**2))


def search_charts(
    problem: Problem,
    end_terms: Float[Array, "2 3 4"],
    needed: Bool[Array, ""],
    optimizer: optax.GradientTransformation | None,
    max_steps: int,
) -> tuple[Candidate, Bool[Array, ""]]:
    """The better of the two ways round, and whether nothing else need be tried."""
    ways = jnp.asarray(WAYS, end_terms.dtype)
    estimates = _cubic_costs(end_terms, problem.body)
    factor = _trial_factor(problem)
    rate_cost = _squared_rate(problem) ** 2
    promising = estimates <= factor * jnp.min(estimates) + rate_cost
    tried = needed & promising & (ways * problem.turn[3] > -_NEARBY)
    sizes = cost_scale(problem, estimates + _LEAST_COST_SHARE * rate_cost)

    body = problem.body
    inverse_inertia = None if body is None else inverse_3x3(body.inertia)
    body, inverse_inertia = jax.tree.map(
        lambda x: jnp.broadcast_to(x, (len(WAYS), *x.shape)), (body, inverse_inertia)
    )
    scaled = _ScaledChart(Chart(end_terms, body), sizes, inverse_inertia)
    start = _first_unknowns(problem.body, sizes.dtype)
    minima = minimise_where(_scaled_cost, tried, start, scaled, optimizer, max_steps)
    found = jax.vmap(_as_candidate)(minima, scaled, ways)
    found = found._replace(converged=found.converged & tried)
    best = best_of(found, tried)
    unfinished = tried & ~(found.converged & found.resolved)
    rivals = unfinished & (found.cost < _RIVAL_FACTOR * best.cost)
    return best, best.converged & best.resolved & ~jnp.any(rivals)


def _cubic_costs(end_terms: Float[Array, "2 3 4"], body: Body | None) -> Float[Array, "2"]:
    """Tanygin's cost of each way's cubic: the integral of |phi''|^2, or of |I phi''|^2."""
    _, turn, start_slope, end_slope = split(end_terms)
    # phi'' is linear. These are its terms in the orthonormal Legendre polynomials.
    linear = math.sqrt(3) * (2 * turn - start_slope - end_slope)
    constant = end_slope - start_slope
    if body is not None:
        linear = join(transform(body.inertia, split(linear)))
        constant = join(transform(body.inertia, split(constant)))
    return dot(split(linear), split(linear)) + dot(split(constant), split(constant))


def _trial_factor(problem: Problem) -> Float[Array, ""]:
    """How many times dearer than the other a cubic may be, and still lead to the best."""
    factor = _FACTOR_AT_REST + _FACTOR_PER_SQUARED_RATE * _squared_rate(problem)
    if problem.body is None:
        return factor
    momentum = split(problem.body.momentum)
    squared_momentum = dot(momentum, momentum)
    return _FACTOR_FOR_BODY * factor + _FACTOR_PER_SQUARED_MOMENTUM * squared_momentum


class _ScaledChart(NamedTuple):
    """A chart, with unknowns and a cost that keep the Hessian near the identity."""

    chart: Chart
    size: Float[Array, "*way"]
    """The root of the cost, roughly."""
    inverse_inertia: Float[Array, "*way 3 3"] | None
    """With a body, the unknowns are in units of torque."""

    def interior(self, unknowns: Float[Array, " n"]) -> Float[Array, " n"]:
        if self.inverse_inertia is None:
            return self.size * unknowns
        by_axis = tuple(jnp.split(self.size * unknowns, 3))
        return jnp.concatenate(transform(self.inverse_inertia, by_axis))


def _scaled_cost(unknowns: Float[Array, " n"], scaled: _ScaledChart) -> Float[Array, ""]:
    return chart_cost(scaled.interior(unknowns), scaled.chart) * (0.5 / scaled.size**2)


def _first_unknowns(body: Body | None, dtype: DTypeLike) -> Float[Array, " n"]:
    guess = np.zeros((3, interior_count(body)), dtype)
    if body is not None:
        guess[:, :2] = _SADDLE_NUDGE
    return jnp.asarray(guess.ravel())


def _as_candidate(
    minimum: Minimum, scaled: _ScaledChart, way: Float[Array, ""]
) -> Candidate:
    end_terms, body = scaled.chart
    interior = scaled.interior(minimum.point)
    phi, _, _ = values_at_nodes(end_terms, interior, node_count(body))
    tolerance = _ACCELERATION_TOLERANCE if body is None else _TORQUE_TOLERANCE
    resolved = is_resolved(minimum.point.reshape(3, -1), tolerance)
    # The cost's series hold only up to this angle.
    resolved &= jnp.all(dot(phi, phi) < BOUNDED_ANGLE**2)
    cost = 2 * scaled.size**2 * minimum.value
    return Candidate(interior, way, cost, minimum.steps, minimum.converged, resolved)
