"""The local optima that a search reaches, and the choice between them."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from .._problem import Problem

# Powers of the dtype's epsilon: the rounding in a steady spin's cost, relative to its
# rates; and the relative difference below which two costs are a tie.
_SPIN_ROUNDING_POWER = 0.5
_TIE_POWER = 0.6
# A power of the dtype's smallest number, so that one over a cost of zero cannot overflow.
_LEAST_COST_POWER = 0.8
# In epsilons: no tolerance on the last terms is tighter than their rounding.
_TERM_ROUNDING = 100
# An unfinished copy of an optimum must not displace a finished one, so it ranks as if it
# cost this much more.
_UNFINISHED_HANDICAP = 1e-6


class Candidate(NamedTuple):
    """A local optimum, in the units of a `Problem`."""

    coefficients: Float[Array, "..."]
    """What the search varied, or once restated, the quaternion polynomial's terms."""
    way: Float[Array, "*batch"]
    """The sign with which its path reaches the problem's `turn`."""
    cost: Float[Array, "*batch"]
    steps: Int[Array, "*batch"]
    converged: Bool[Array, "*batch"]
    resolved: Bool[Array, "*batch"]


def cost_scale(problem: Problem, cost: Float[Array, "*batch"]) -> Float[Array, "*batch"]:
    """The root of a cost, kept above the rounding in a steady spin that costs nothing."""
    limits = jnp.finfo(cost.dtype)
    spin = jnp.sum(problem.start_rate**2)
    rounding = float(limits.eps) ** _SPIN_ROUNDING_POWER * spin * (1 + spin)
    floor = rounding + float(limits.tiny) ** _LEAST_COST_POWER
    return jnp.sqrt(cost + floor)


def is_resolved(
    interior: Float[Array, "component term"], tolerance: float
) -> Bool[Array, ""]:
    """Whether the last two interior terms, in units of `cost_scale`, add little cost.

    The terms left out add about a hundredth of that.
    """
    rounding = _TERM_ROUNDING * float(jnp.finfo(interior.dtype).eps)
    return jnp.sum(interior[:, -2:] ** 2) <= max(tolerance, rounding)


def best_of(candidates: Candidate, tried: Bool[Array, " n"]) -> Candidate:
    """The cheapest of those tried. Of equals the first wins, whatever the rounding."""
    cost = jnp.where(tried & jnp.isfinite(candidates.cost), candidates.cost, jnp.inf)
    tie = 1 + float(jnp.finfo(cost.dtype).eps) ** _TIE_POWER
    complete = candidates.converged & candidates.resolved
    rank = jnp.where(complete, cost, cost * (1 + _UNFINISHED_HANDICAP) * tie)
    index = jnp.argmax(rank <= jnp.min(rank) * tie)
    return jax.tree.map(lambda field: field[index], candidates._replace(cost=cost))
