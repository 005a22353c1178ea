"""Fly a solution's controls with far shorter steps, and see what they really do."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from .._components import Components
from ..xla import materialise
from ._attempt import Transcription
from ._integrate import Piece, control_at, integrate
from ._model import Model, bounded, end_miss, parts
from ._problem import AbstractControlProblem, Trajectory
from ._rows import tolerances

# Fewer looks at a piece could miss a peak between them.
_FEWEST_STEPS = 16

# The audit's steps are this much shorter than the solver's, at least, so that its own
# error is under a tenth of the solver's.
_REFINEMENT = 2


class Audit(NamedTuple):
    """What a flight from the start found."""

    lowest: Float[Array, "quantity *lane"]
    highest: Float[Array, "quantity *lane"]
    excess: Float[Array, "piece quantity *lane"]
    """How far each quantity passes its bound in each piece; negative if it does not."""
    miss: Float[Array, "*lane"]
    """The worst miss of an end condition or of a knot, as a multiple of its tolerance."""
    passed: Bool[Array, "*lane"]


def blank_audit(problem: AbstractControlProblem, pieces: int) -> Audit:
    zeros = jnp.zeros_like(tolerances(problem))
    return Audit(zeros, zeros, jnp.tile(zeros, (pieces, 1)), zeros[0], jnp.array(False))


def audit(
    model: Model, trajectory: Trajectory, transcription: Transcription, times: int
) -> Audit:
    """Fly each lane, and look at the bounds at least that many `times`."""
    problems = model.problems
    widths = transcription.widths
    pieces, lanes = widths.shape
    steps = max(_FEWEST_STEPS, -(-times // pieces))
    substeps = -(-_REFINEMENT * transcription.substeps // steps)
    most_substeps = jnp.max(substeps)
    fractions = jnp.asarray(np.linspace(0, 1, steps + 1)[:, None], widths.dtype)
    controls = trajectory.controls.swapaxes(0, 1)[:, :, None]
    controls = control_at(controls, problems.degree, fractions)
    controls = jnp.broadcast_to(controls, (len(controls), pieces, steps + 1, lanes))
    step_controls = jnp.concatenate([controls[:, :, :-1], controls[:, :, 1:]])
    step_controls = step_controls.reshape(-1, pieces * steps, lanes).swapaxes(0, 1)
    lengths = jnp.repeat(widths * trajectory.duration / steps, steps, axis=0)

    def move(state: Array, control: Array, length: Array) -> Array:
        return length * jnp.stack(model.call(_slope, parts(state), parts(control)))

    def take_step(state: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        piece = Piece(state, *materialise(step))
        return integrate(move, piece, 1, substeps, most_substeps).end, state

    last, states = lax.scan(take_step, problems.start, (step_controls, lengths))
    states = states.reshape(pieces, steps, -1, lanes)
    ends = jnp.concatenate([states[1:, :1], last[None, None]])
    states = materialise(jnp.moveaxis(jnp.concatenate([states, ends], axis=1), 2, 0))
    values = jnp.stack(sum(model.call(bounded, parts(states), parts(controls)), ()), axis=1)
    lowest, highest = _extremes(materialise(values))

    lower = jnp.concatenate([bound.lower for bound in problems.bounds])
    upper = jnp.concatenate([bound.upper for bound in problems.bounds])
    excess = jnp.maximum(lower - lowest, highest - upper)
    miss = jnp.abs(jnp.stack(model.call(end_miss, parts(last)))) / problems.end_tolerance
    drift = jnp.abs(ends[:, 0] - trajectory.states[1:]) / problems.drift_tolerance
    miss = jnp.concatenate([miss, jnp.max(drift, axis=0)])
    # A NaN fails these comparisons, where a maximum might hide it.
    passed = jnp.all(excess <= tolerances(problems), axis=(0, 1)) & jnp.all(
        miss <= 1, axis=0
    )
    return Audit(
        jnp.min(lowest, axis=0), jnp.max(highest, axis=0), excess, jnp.max(miss, 0), passed
    )


def _slope(
    problem: AbstractControlProblem, state: Components, control: Components
) -> Components:
    return problem.slope(state, control)


def _extremes(
    values: Float[Array, "piece quantity sample lane"],
) -> tuple[Float[Array, "piece quantity lane"], Float[Array, "piece quantity lane"]]:
    """Of the cubics that join the samples, with the slopes of the quartics through five."""
    weights = _slope_weights(values.shape[2]).astype(values.dtype)
    slopes = jnp.einsum("ij,pqjl->pqil", weights, values, precision="highest")
    first = values[:, :, :-1]
    last = values[:, :, 1:]
    linear = slopes[:, :, :-1]
    cubic = linear + slopes[:, :, 1:] - 2 * (last - first)
    quadratic = last - first - linear - cubic

    def at(fraction: Array) -> Array:
        # Any fraction within the step gives a value of the cubic, so a poor one is safe.
        x = jnp.where((fraction > 0) & (fraction < 1), fraction, 0)
        return first + x * (linear + x * (quadratic + x * cubic))

    root = jnp.sqrt(jnp.maximum(quadratic**2 - 3 * cubic * linear, 0))
    pivot = -(quadratic + jnp.copysign(root, quadratic))
    turns = materialise(jnp.stack([at(pivot / (3 * cubic)), at(linear / pivot)]))
    lowest = jnp.minimum(jnp.minimum(first, last), jnp.minimum(*turns))
    highest = jnp.maximum(jnp.maximum(first, last), jnp.maximum(*turns))
    return jnp.min(lowest, axis=2), jnp.max(highest, axis=2)


def _slope_weights(count: int) -> Float[np.ndarray, "sample sample"]:
    """The matrix from even samples to their slopes, each from the nearest five."""
    weights = np.zeros((count, count))
    for sample in range(count):
        nearest = np.arange(5) + np.clip(sample - 2, 0, count - 5)
        weights[sample, nearest] = np.linalg.inv(np.vander(nearest - sample))[-2]
    return weights
