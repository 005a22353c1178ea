"""Newton's equations for a chain of pieces, solved one piece at a time.

The backward sweep eliminates each piece's controls from the quadratic cost of the pieces
after it. The forward sweep then follows the feedback law that this leaves. Both cost in
proportion to the number of pieces. `_model` gives the order of the unknowns and columns;
those that are carried from piece to piece are the state and the duration.
"""

from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from ..xla import materialise
from ._model import parts, total

CostToGo: TypeAlias = Float[Array, "carried carried_column lane"]
"""The gradient, then the Hessian, of the cost to come by the state and the duration."""

Change: TypeAlias = Float[Array, "carried_column lane"]
"""One, and then the change of the state and of the duration."""


class Elimination(NamedTuple):
    """A piece with its controls eliminated. Stored, there is a first axis of pieces."""

    cost_to_go: Float[Array, "*piece carried carried_column lane"]
    gains: Float[Array, "*piece control carried_column lane"]
    """Times the `Change`, they give minus that of the controls."""
    pivots: Float[Array, "*piece control lane"]
    """They are all positive if the cost curves upwards in these controls."""


def product(
    matrix: Float[Array, "*piece row n lane"], vector: Float[Array, "*piece n lane"]
) -> Float[Array, "*piece row lane"]:
    columns = parts(jnp.moveaxis(matrix, -2, 0))
    entries = parts(jnp.moveaxis(vector, -2, 0)[..., None, :])
    return total([column * entry for column, entry in zip(columns, entries, strict=True)])


def outer_sum(
    left: Float[Array, "n row *many"], right: Float[Array, "n column *many"]
) -> Float[Array, "row column *many"]:
    """The transpose of `left`, times `right`."""
    pairs = zip(parts(left[:, :, None]), parts(right[:, None]), strict=True)
    return total([a * b for a, b in pairs])


def eliminate(
    cost_to_go: CostToGo,
    hessian: Float[Array, "unknown column lane"],
    jacobian: Float[Array, "state column lane"],
) -> Elimination:
    """One step of the backward sweep. The first columns are the gradient and the defect."""
    states, columns, _ = jacobian.shape
    carried = states + 1
    known = carried + 1
    unit = np.eye(columns, dtype=jacobian.dtype)[:, :, None]
    # Rounding leaves the Hessian a little skew, and that would grow from piece to piece.
    curvature = (cost_to_go[:states, 1:] + cost_to_go[:, 1:carried].swapaxes(0, 1)) / 2
    ahead = outer_sum(curvature, jacobian)
    # The constant and the duration pass through a piece unchanged.
    ahead += cost_to_go[:, :1] * unit[0] + cost_to_go[:, carried:] * unit[carried]
    ahead = materialise(ahead)
    panel = materialise(hessian[carried:] + outer_sum(jacobian[:, known:], ahead[:states]))

    # Gauss-Jordan elimination, which needs no pivoting if the cost curves upwards.
    gains = panel
    pivots = []
    for row in reversed(range(len(panel))):
        column = known + row
        pivots.append(gains[row, column])
        scaled = gains[row, :column] / pivots[-1]
        reduced = gains[:, :column] - gains[:, column:] * scaled
        is_pivot_row = (np.arange(len(panel)) == row)[:, None, None]
        gains = materialise(jnp.where(is_pivot_row, scaled, reduced))

    ahead = ahead[:, :known]
    earlier = hessian[:carried, :known] + outer_sum(jacobian[:, 1:known], ahead[:states])
    earlier += unit[carried, 1:known, None] * ahead[states]
    earlier -= outer_sum(panel[:, 1:known], gains)
    return Elimination(earlier, gains, jnp.stack(pivots[::-1]))


def follow(
    gains: Float[Array, "control carried_column lane"],
    jacobian: Float[Array, "state column lane"],
    change: Change,
) -> tuple[Float[Array, "column lane"], Change]:
    """One step of the forward sweep: the change of every column, and the next `Change`."""
    move = materialise(jnp.concatenate([change, -product(gains, change)]))
    return move, jnp.concatenate([change[:1], product(jacobian, move), change[-1:]])
