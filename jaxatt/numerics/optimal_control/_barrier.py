"""An elastic barrier, which turns "every row is at least zero" into a smooth cost.

A row's value is split into room s and shortfall p, both positive, with the split that
minimises penalty * p - mu * log(s * p). The cost is then defined on both sides of the
boundary, so a search may start anywhere, and a problem with no solution ends at its
least violation.
"""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float


class Barrier(NamedTuple):
    mu: Float[Array, ""]
    penalty: Float[Array, ""]

    def split(self, rows: Float[Array, "*rows"]) -> tuple[Array, Array]:
        """The room and the shortfall, each computed without cancellation."""
        width = self.mu / self.penalty
        larger = 0.5 * (jnp.abs(rows) + jnp.sqrt(rows * rows + 4 * width * width))
        smaller = width * width / larger
        inside = rows > 0
        return width + jnp.where(inside, larger, smaller), width + jnp.where(
            inside, smaller, larger
        )

    def cost(self, rows: Float[Array, "*rows"]) -> Float[Array, ""]:
        return jnp.sum(_costs(self, rows))

    def forces(self, rows: Float[Array, "*rows"]) -> Float[Array, "*rows"]:
        """Minus the cost's slopes, which tend to the Lagrange multipliers."""
        return self.mu / self.split(rows)[0]

    def stiffness(self, rows: Float[Array, "*rows"], duals: Float[Array, "*rows"]) -> Array:
        """The cost's curvature, taken at `duals` as in a primal-dual method."""
        room, shortfall = self.split(rows)
        spare = jnp.maximum(self.penalty - duals, 1e-6 * self.penalty)
        return 1 / (room / duals + shortfall / spare)


@jax.custom_jvp
def _costs(barrier: Barrier, rows: Float[Array, "*rows"]) -> Float[Array, "*rows"]:
    room, shortfall = barrier.split(rows)
    scaled = shortfall * (barrier.penalty / barrier.mu)
    return barrier.mu * (scaled - 1 - jnp.log(room * scaled))


@_costs.defjvp
def _costs_jvp(primals: tuple, tangents: tuple) -> tuple[Array, Array]:
    barrier, rows = primals
    return _costs(barrier, rows), -barrier.forces(rows) * tangents[1]
