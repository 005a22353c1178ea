"""How the limits of the rows enter Newton's equations.

Each limit has a multiplier y and leaves the room g, and the central path has y g = mu, the
barrier. Newton's step for that equation divides by g, which a poor start or a curved row
can make negative. So it divides by a positive slack instead, which is g on the path.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jax.typing import DTypeLike
from jaxtyping import Array, Float

# A new multiplier is that of the central path, as if there were at least this much room.
_LEAST_FIRST_ROOM = 0.1

# The slack is at least this share of the room that its multiplier asks for, so that a row
# that lands on its limit by chance does not stop all motion.
_LEAST_SLACK_SHARE = 0.1

# A multiplier is at least this share of what the central path asks for its room, so that a
# limit is felt before it is crossed. Room below the barrier's root counts as that root.
_LEAST_CENTRALITY = 0.3

# Each limit and end condition gives a little, in proportion to the change of its
# multiplier. That keeps the step finite where they conflict, and changes no solution.
_COMPLIANCE_PER_BARRIER = 10.0

# The end conditions are stiffer, or a free duration would collapse and leave them unmet.
_END_COMPLIANCE_PER_BARRIER = 1.0

# Stiffer than these, the limits would drown the other curvature in rounding.
_LEAST_COMPLIANCE = {64: 1e-7, 32: 1e-3}

# A step keeps at least this share of each multiplier.
_LEAST_MULTIPLIER_SHARE = 0.01


def _compliance(
    barrier: Float[Array, "*lane"], per_barrier: float
) -> Float[Array, "*lane"]:
    """How far a condition gives for each unit of change in its multiplier."""
    return jnp.maximum(
        per_barrier * barrier, _LEAST_COMPLIANCE[jnp.finfo(barrier.dtype).bits]
    )


def end_compliance(barrier: Float[Array, "*lane"]) -> Float[Array, "*lane"]:
    return _compliance(barrier, _END_COMPLIANCE_PER_BARRIER)


def _signs(dtype: DTypeLike) -> Float[Array, "2 1 1"]:
    """How the room below a row, and that above it, change with the row."""
    return jnp.asarray([[[1]], [[-1]]], dtype)


class Limits(NamedTuple):
    """The lower and upper limits of some pieces' rows."""

    multipliers: Float[Array, "piece 2 row lane"]
    drift: Float[Array, "piece 2 row lane"]
    """The change of the multipliers in a step that leaves the rows as they are."""
    yielding: Float[Array, "piece 2 row lane"]
    """The reciprocal of the slack."""

    @property
    def forces(self) -> Float[Array, "row piece lane"]:
        """What the multipliers exert on each row."""
        return _net(self.multipliers, -1)

    @property
    def next_forces(self) -> Float[Array, "row piece lane"]:
        return _net(self.multipliers + self.drift, -1)

    @property
    def stiffness(self) -> Float[Array, "row piece lane"]:
        """How fast the force falls as the row grows."""
        return _net(self.multipliers * self.yielding, 1)

    def crowding(
        self, row_change: Float[Array, "piece row lane"]
    ) -> Float[Array, "piece 2 row lane"]:
        """The share of each slack that a step would use."""
        return -_signs(row_change.dtype) * row_change[:, None] * self.yielding

    def moved_multipliers(
        self, row_change: Float[Array, "piece row lane"], length: Float[Array, " lane"]
    ) -> Float[Array, "piece 2 row lane"]:
        """After a step. Each keeps positive by itself, so none holds the others back."""
        change = self.drift + self.multipliers * self.crowding(row_change)
        moved = self.multipliers + length * change
        return jnp.maximum(moved, _LEAST_MULTIPLIER_SHARE * self.multipliers)


def _net(
    sides: Float[Array, "piece 2 row lane"], upper_sign: int
) -> Float[Array, "row piece lane"]:
    return (sides[:, 0] + upper_sign * sides[:, 1]).swapaxes(0, 1)


def room_within(
    limits: Float[Array, "2 row lane"],
    standoff: Float[Array, "piece row lane"],
    rows: Float[Array, "piece row lane"],
) -> Float[Array, "piece 2 row lane"]:
    return _signs(rows.dtype) * (rows[:, None] - limits) - standoff[:, None]


def limits_at(
    room: Float[Array, "piece 2 row lane"],
    multipliers: Float[Array, "piece 2 row lane"],
    barrier: Float[Array, " lane"],
) -> Limits:
    distance = jnp.abs(room)
    first = barrier / jnp.maximum(distance, _LEAST_FIRST_ROOM)
    least = _LEAST_CENTRALITY * barrier / jnp.maximum(distance, jnp.sqrt(barrier))
    multipliers = jnp.where(multipliers > 0, jnp.maximum(multipliers, least), first)
    slack = jnp.maximum(distance, _LEAST_SLACK_SHARE * barrier / multipliers)
    yielding = 1 / (slack + _compliance(barrier, _COMPLIANCE_PER_BARRIER) * multipliers)
    return Limits(multipliers, (barrier - multipliers * room) * yielding, yielding)
