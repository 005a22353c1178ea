"""The best sharing of a torque or a momentum between wheels that each have bounds.

The body vectors that bounded wheels can give form a zonotope. Each of its facets is
parallel to two wheels' axes, and on it every other wheel is at a bound. So what the wheels
can give follows from the pairs of axes, with no linear program.
"""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ._wheels import Wheels

# A component along a facet's normal is zero if it is within this many roundings of zero.
# Otherwise an unlimited wheel that lies in a facet would seem to push it out for ever.
_IN_PLANE_ROUNDINGS = 4


class Facets(NamedTuple):
    """One facet for each pair of wheels, on the side that a body vector points to.

    Bounded wheel values x can sum to the vector if, and only if, `leverage @ x` can reach
    `demand` on each facet. The bounds must allow zero.

    Attributes:
        normals: The cross products of the pairs of axes; zero for a parallel pair.
        demand: The vector's component along each normal, which is not negative.
        leverage: Each wheel axis's component along each normal.
    """

    normals: Float[Array, "pairs 3"]
    demand: Float[Array, " pairs"]
    leverage: Float[Array, "pairs n"]


def facets_towards(axes: Float[Array, "n 3"], vector: Float[Array, "3"]) -> Facets:
    """The facets that limit unit `axes`, which span three dimensions, along `vector`."""
    rounding = jnp.finfo(axes.dtype).eps
    first, second = np.triu_indices(len(axes), 1)
    # Indexing the axes directly compiles to one kernel, where `jnp.cross` takes several.
    after = np.array([1, 2, 0])
    before = np.array([2, 0, 1])
    normals = axes[first[:, None], after] * axes[second[:, None], before]
    normals -= axes[first[:, None], before] * axes[second[:, None], after]
    are_parallel = jnp.sum(normals * normals, axis=-1) < rounding
    demand = jnp.sum(normals * vector, axis=-1)
    side = jnp.where(are_parallel, 0, jnp.where(demand < 0, -1, 1))
    leverage = jnp.sum(normals[:, None] * axes, axis=-1)
    noise = _IN_PLANE_ROUNDINGS * rounding
    return Facets(
        side[:, None] * normals,
        jnp.where(jnp.abs(demand) > noise * jnp.sum(jnp.abs(vector)), side * demand, 0),
        jnp.where(jnp.abs(leverage) > noise, side[:, None] * leverage, 0),
    )


def needed_share(
    axes: Float[Array, "n 3"],
    vector: Float[Array, "3"],
    lower: Float[Array, " n"],
    upper: Float[Array, " n"],
) -> Float[Array, ""]:
    """The least multiple of their bounds within which wheels can sum to a body vector.

    The bounds may be infinite, and must have `lower <= 0 <= upper`. For a change from a
    load, they are `-limit - load` and `limit - load`. The share is infinite if the wheels
    have no room at all in that direction.
    """
    _, demand, leverage = facets_towards(axes, vector)
    bound = jnp.where(leverage > 0, upper, lower)
    is_unlimited = jnp.isinf(bound)
    capacity = jnp.sum(leverage * jnp.where(is_unlimited, 0, bound), axis=-1)
    is_idle = (demand == 0) | jnp.any(is_unlimited & (leverage != 0), axis=-1)
    has_room = capacity > 0
    share = jnp.where(has_room, demand / jnp.where(has_room, capacity, 1), jnp.inf)
    share = jnp.max(jnp.where(is_idle, 0, share))
    return jnp.where(jnp.isnan(vector).any(), jnp.nan, share)


def momentum_margin(wheels: Wheels, momentum: Float[Array, "3"]) -> Float[Array, ""]:
    """The share of their capacity that the wheels have left when they hold `momentum`.

    The momentum is the wheels' sum in body axes, and is shared in the best way, whatever
    their initial momenta. They need `1 - margin` times their `max_momentum`, so they
    cannot hold it if the margin is negative. With no limit the margin is one.
    """
    limit = wheels.max_momentum
    if limit is None:
        limit = jnp.full_like(wheels.momentum, jnp.inf)
    return 1 - needed_share(wheels.axes, momentum, -limit, limit)
