"""A user's optimiser, in place of the exact minimum of each step's quadratic model."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Float

from ..solve import minimise
from ._program import Program
from ._riccati import Elimination

# The optimiser's steps on each model.
_INNER_STEPS = 200


class InexactStep(NamedTuple):
    eliminations: Elimination
    stretch: Float[Array, " lane"]
    reach: Float[Array, " lane"]
    """One less its relative distance from Newton's step, or zero if it is no nearer."""


def minimise_model(
    optimizer: optax.GradientTransformation,
    program: Program,
    eliminations: Elimination,
    stretch: Float[Array, " lane"],
    duration_pivot: Float[Array, " lane"],
) -> InexactStep:
    """The feedback laws and the stretch that the optimiser finds.

    Its unknowns are the laws' constant terms, scaled by the pivots so that the quadratic
    model is round.
    """
    _, gains, pivots = eliminations
    pieces, _, lanes = pivots.shape
    in_use = jnp.arange(pieces)[:, None, None] < program.pieces
    feedforward = jnp.where(in_use, gains[:, :, 0], 0)
    pivots = jnp.where(in_use, pivots, 1)
    newton = jnp.concatenate([feedforward.reshape(-1, lanes), stretch[None]])
    pivots = jnp.concatenate([pivots.reshape(-1, lanes), duration_pivot[None]])
    tiny = jnp.finfo(newton.dtype).tiny ** 0.25
    scale = jnp.sqrt(jnp.abs(pivots)) + tiny
    scale /= jnp.linalg.norm(scale * newton, axis=0) + tiny

    def minimise_lane(lowest: Float[Array, " n"]) -> Float[Array, " n"]:
        def model(unknowns: Float[Array, " n"]) -> Float[Array, ""]:
            return jnp.sum((unknowns - lowest) ** 2) / 2

        return minimise(model, jnp.zeros_like(lowest), optimizer, _INNER_STEPS).point

    found = jax.vmap(minimise_lane, -1, -1)(scale * newton)
    reach = jnp.maximum(1 - jnp.linalg.norm(found - scale * newton, axis=0), 0)
    found /= scale
    gains = gains.at[:, :, 0].set(found[:-1].reshape(feedforward.shape))
    if program.model.problems.free_duration:
        stretch = found[-1]
    return InexactStep(eliminations._replace(gains=gains), stretch, reach)
