"""The motion within one piece of a mesh, by the classical Runge-Kutta method."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, Int

from .._types import AnyArray
from ..xla import materialise

Move: TypeAlias = Callable[[Array, Array, Array], Array]
"""From a state, a control and a length of time, to the state's slope times that length."""

LONGEST_RINGING_TURN = 16.0
"""The most radians through which a model may ring in one piece."""


def derivative_substeps(rings: bool) -> int:
    """The steps to a piece in a derivative, whose loop must have a fixed length."""
    return 64 if rings else 8


class Piece(NamedTuple):
    """What fixes the motion over a piece. Trailing axes run over many pieces."""

    state: Float[Array, "state *many"]
    controls: Float[Array, "coefficient *many"]
    length: Float[Array, "*many"]


class Arc(NamedTuple):
    """The states at the ends of a piece, and there the slopes times its length."""

    start: Float[Array, "state *many"]
    end: Float[Array, "state *many"]
    start_move: Float[Array, "state *many"]
    end_move: Float[Array, "state *many"]

    def at(self, fraction: Float[AnyArray, "..."]) -> Float[Array, "..."]:
        """The state on Hermite's cubic."""
        rest = 1 - fraction
        arrival = fraction**2 * (1 + 2 * rest)
        bulge = fraction * rest**2 * self.start_move - fraction**2 * rest * self.end_move
        return (1 - arrival) * self.start + arrival * self.end + bulge


def control_at(
    controls: Float[Array, "coefficient ..."],
    degree: int,
    fraction: Float[AnyArray, "..."] | float,
) -> Float[Array, "control ..."]:
    """The controls at a fraction of their piece."""
    if degree == 0:
        return controls
    first, last = jnp.split(controls, 2)
    return first + fraction * (last - first)


def integrate(
    move: Move,
    piece: Piece,
    degree: int,
    substeps: Int[Array, "..."],
    most_substeps: Int[Array, ""] | int,
) -> Arc:
    """Cross each piece in its own number of `substeps`.

    One that needs fewer than `most_substeps` idles first, with steps of no length.
    """
    dtype = piece.state.dtype
    count = substeps.astype(dtype)

    def take_step(number: Int[Array, ""] | int, arc: Arc) -> Arc:
        taken = (number - most_substeps + substeps).astype(dtype)
        length = jnp.where(taken < 0, 0, piece.length / count)
        state = arc.end

        # As a loop, the stages compile the model once.
        def take_stage(stage: Int[Array, ""] | int, arc: Arc) -> Arc:
            is_middle = (stage == 1) | (stage == 2)
            time = jnp.where(is_middle, 0.5, stage == 3).astype(dtype)
            weight = jnp.where(is_middle, 1 / 3, 1 / 6).astype(dtype)
            fraction = (jnp.maximum(taken, 0) + time) / count
            control = control_at(piece.controls, degree, fraction)
            change = move(materialise(state + time * arc.end_move), control, length)
            return arc._replace(
                end=arc.end + weight * change,
                start_move=jnp.where((stage == 0) & (taken == 0), change, arc.start_move),
                end_move=change,
            )

        return lax.fori_loop(0, 4, take_stage, arc)

    zeros = jnp.zeros_like(piece.state)
    arc = Arc(piece.state, piece.state, zeros, zeros)
    arc = lax.fori_loop(0, most_substeps, take_step, arc)
    return Arc(piece.state, arc.end, count * arc.start_move, count * arc.end_move)
