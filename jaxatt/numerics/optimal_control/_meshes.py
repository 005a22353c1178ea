"""The attempts on the coarse mesh, and the move from there to the fine one."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from .._components import join, split
from ..xla import materialise
from ._attempt import Attempt, Iterate, Progress, Transcription
from ._integrate import Arc, control_at
from ._problem import AbstractControlProblem, Trajectory
from ._rows import first_standoff, most_standoff, row_quantities, tolerances

# Fewer pieces at once leave the kernels too short.
_SMALLEST_BLOCK = 8

# A piece that needs more steps is too long for its bounds to be kept.
_MAX_SUBSTEPS = 128
_MAX_RINGING_SUBSTEPS = 320


class _Schedule(NamedTuple):
    """Where an attempt's barrier and damping start, and where its barrier ends."""

    barrier: float
    damping: float
    last_barrier: dict[int, float]
    violation: dict[int, float]
    """Both are by the bits of the dtype."""
    least_emphasis: float
    """The coarse mesh gives up sooner: what is infeasible there may not be on the fine."""


_SEARCH = _Schedule(
    barrier=5e-3,
    damping=0.3,
    last_barrier={64: 5e-5, 32: 5e-5},
    violation={64: 1e-3, 32: 1e-3},
    least_emphasis=1e-2,
)
_REFINEMENT = _Schedule(
    barrier=3e-5,
    damping=0.05,
    last_barrier={64: 1e-9, 32: 1e-6},
    violation={64: 1e-8, 32: 1e-4},
    least_emphasis=1e-4,
)
_CORRECTION = _REFINEMENT._replace(barrier=1e-7, damping=1e-3)

# The radians through which one step may turn on the coarse mesh.
_LONGEST_SEARCH_STEP = 1.0

# And one step of the slopes on the fine mesh, which need less accuracy than the values.
_LONGEST_SLOPE_STEP = 0.4

# About the error of one step, and of the cubic through a bounded quantity, by the power of
# the turn that each follows. The audit corrects a low guess, at the price of a few steps.
_ERROR_PER_FIFTH_POWER = 1 / 200
_GUARD_PER_FOURTH_POWER = 1 / 300

# The audit's least tolerance is shared among so many defects, as far as rounding allows.
_DEFECTS_THAT_ADD = 10.0
_LEAST_DEFECT = {64: 1e-12, 32: 1e-5}

# A cost is scaled as if it were at least this, so that a zero one has a weight.
_LEAST_COST = 1e-4

# A correction acts on whatever used more than this share of its tolerance.
_CORRECTED_SHARE = 0.5

# If a flight misses the end by more tolerances than this, what it broke tells nothing.
_TELLING_MISS = 10.0


def block_size(pieces: int) -> int:
    """The pieces that are linearised at once. Both meshes are a whole number of blocks."""
    sizes = range(min(_SMALLEST_BLOCK, pieces), pieces + 1)
    return next(size for size in sizes if pieces % size == 0)


def coarse_knots(pieces: int, about: int) -> Int[np.ndarray, " knot"]:
    """Which knots of a mesh make up a coarse one with `about` so many pieces."""
    size = block_size(pieces)
    count = min(pieces, size * max(1, round(about / size)))
    return np.round(np.linspace(0, pieces, count + 1)).astype(int)


def _turns(
    problem: AbstractControlProblem, trajectory: Trajectory, widths: Float[Array, " piece"]
) -> Float[Array, " piece"]:
    """The radians through which the model turns in each piece."""
    controls = control_at(trajectory.controls.T, problem.degree, 0.5)
    # The last knot borrows the control of the piece before it.
    controls = jnp.concatenate([controls, controls[:, -1:]], axis=1)
    frequency = jax.vmap(problem.frequency)(tuple(trajectory.states.T), tuple(controls))
    return jnp.maximum(frequency[:-1], frequency[1:]) * widths * trajectory.duration


def _as_substeps(
    problem: AbstractControlProblem, count: Float[Array, ""]
) -> Int[Array, ""]:
    most = _MAX_SUBSTEPS if problem.ringing is None else _MAX_RINGING_SUBSTEPS
    return jnp.clip(jnp.ceil(jnp.nan_to_num(count)), 1, most).astype(jnp.int32)


def _progress(
    schedule: _Schedule,
    cost: Float[Array, ""],
    emphasis: Float[Array, ""],
    steps: Int[Array, ""],
    max_steps: int,
) -> Progress:
    last_barrier = schedule.last_barrier[jnp.finfo(cost.dtype).bits]
    return Progress(
        barrier=jnp.full_like(cost, jnp.maximum(schedule.barrier, last_barrier)),
        damping=jnp.full_like(cost, schedule.damping),
        emphasis=emphasis,
        last_length=jnp.zeros_like(cost),
        cost=cost,
        violation=jnp.full_like(cost, jnp.inf),
        steps=steps,
        first_step=steps,
        last_step=steps + max_steps,
        landing=jnp.array(False),
        converged=jnp.array(False),
        running=jnp.array(False),
    )


def _transcription(
    problem: AbstractControlProblem,
    schedule: _Schedule,
    widths: Float[Array, " piece"],
    standoff: Float[Array, "piece row"],
    substeps: Float[Array, ""],
    slope_substeps: Float[Array, ""],
    defect: Float[Array, ""],
    cost: Float[Array, ""],
) -> Transcription:
    bits = jnp.finfo(cost.dtype).bits
    return Transcription(
        widths,
        standoff,
        substeps=_as_substeps(problem, substeps),
        slope_substeps=_as_substeps(problem, slope_substeps),
        weight=1 / jnp.maximum(cost, _LEAST_COST),
        last_barrier=jnp.full_like(cost, schedule.last_barrier[bits]),
        violation=jnp.full_like(cost, schedule.violation[bits]),
        defect=jnp.minimum(defect, schedule.violation[bits]),
        ceiling=jnp.full_like(cost, jnp.inf),
        least_emphasis=jnp.full_like(cost, schedule.least_emphasis),
    )


def first_attempt(
    problem: AbstractControlProblem,
    guess: Trajectory,
    cost: Float[Array, ""],
    widths: Float[Array, " piece"],
    max_steps: int,
) -> Attempt:
    """A start on the coarse mesh, from a guess of the trajectory and of its cost."""
    dtype = widths.dtype
    guess = guess._replace(states=guess.states.at[0].set(problem.start))
    knots, states = guess.states.shape
    iterate = Iterate(
        guess,
        costates=jnp.zeros((knots, states + 1), dtype),
        multipliers=jnp.zeros((knots - 1, 2, len(row_quantities(problem))), dtype),
        end_multipliers=jnp.zeros_like(problem.end_tolerance),
    )
    substeps = jnp.max(_turns(problem, guess, widths)) / _LONGEST_SEARCH_STEP
    standoff = first_standoff(problem, jnp.zeros_like(widths))
    return Attempt(
        iterate,
        _transcription(
            problem,
            _SEARCH,
            widths,
            standoff,
            substeps,
            substeps,
            jnp.ones_like(cost),
            cost,
        ),
        _progress(_SEARCH, cost, jnp.ones_like(cost), jnp.zeros((), jnp.int32), max_steps),
    )


def blank_attempt(
    problem: AbstractControlProblem, coefficients: int, pieces: int
) -> Attempt:
    """An attempt with the shapes that it has on a mesh of so many pieces."""
    one = jnp.ones((), problem.start.dtype)
    states = jnp.tile(problem.start, (pieces + 1, 1))
    guess = Trajectory(states, jnp.tile(one, (pieces, coefficients)), one)
    return first_attempt(problem, guess, one, jnp.tile(one, pieces), 0)


def _arcs(problem: AbstractControlProblem, attempt: Attempt) -> Arc:
    """The cubics through an attempt's knots, with a first axis of pieces."""
    states, controls, duration = attempt.iterate.trajectory
    ends = jnp.stack([states[:-1], states[1:]])
    controls = jnp.stack([control_at(controls.T, problem.degree, x).T for x in (0.0, 1.0)])
    slopes = jax.vmap(jax.vmap(problem.slope))(split(ends), split(controls))
    lengths = attempt.transcription.widths * duration
    return Arc(*ends, *materialise(join(slopes) * lengths[:, None]))


def refine(
    problem: AbstractControlProblem,
    coarse: Attempt,
    knots: Int[np.ndarray, " coarse_knot"],
    fractions: Float[Array, " knot"],
    max_steps: int,
) -> Attempt:
    """An attempt carried to the mesh `fractions`, of which it used only some `knots`."""
    parents = np.repeat(np.arange(len(knots) - 1), np.diff(knots))
    widths = jnp.diff(fractions)
    parent_widths = coarse.transcription.widths[parents]
    entry = ((fractions[:-1] - fractions[knots[parents]]) / parent_widths)[:, None]
    share = (widths / parent_widths)[:, None]

    def at_knots(values: Float[Array, "coarse_knot n"]) -> Float[Array, "knot n"]:
        inner = values[parents] + entry * (values[parents + 1] - values[parents])
        return jnp.concatenate([inner, values[-1:]])

    old = coarse.iterate
    controls = old.trajectory.controls[parents]
    if problem.degree == 1:
        first = control_at(controls.T, 1, entry[:, 0])
        last = control_at(controls.T, 1, (entry + share)[:, 0])
        controls = jnp.concatenate([first, last]).T
    arcs = jax.tree.map(
        lambda x: x[parents], _arcs(problem.simplified() or problem, coarse)
    )
    states = jnp.concatenate([arcs.at(entry), old.trajectory.states[-1:]])
    trajectory = Trajectory(states, controls, old.trajectory.duration)
    multipliers = old.multipliers[parents] * share[:, None]
    iterate = Iterate(trajectory, at_knots(old.costates), multipliers, old.end_multipliers)

    turns = _turns(problem, trajectory, widths)
    allowed = jnp.concatenate([problem.end_tolerance, problem.drift_tolerance])
    least_defect = _LEAST_DEFECT[jnp.finfo(allowed.dtype).bits]
    defect = jnp.maximum(jnp.min(allowed) / _DEFECTS_THAT_ADD, least_defect)
    error = _ERROR_PER_FIFTH_POWER * jnp.sum(turns**5) / jnp.min(allowed)
    standoff = first_standoff(problem, _GUARD_PER_FOURTH_POWER * turns**4)
    cost = coarse.progress.cost
    slope_substeps = jnp.max(turns) / _LONGEST_SLOPE_STEP
    if problem.ringing is not None:
        rung = problem.ringing.frequencies[:, None] * widths * trajectory.duration
        shares = jnp.sum(rung**5, axis=1) / problem.ringing.tolerances
        error = jnp.maximum(error, _ERROR_PER_FIFTH_POWER * jnp.max(shares))
        slope_substeps = jnp.maximum(slope_substeps, jnp.max(rung) / _LONGEST_SLOPE_STEP)
    transcription = _transcription(
        problem, _REFINEMENT, widths, standoff, error**0.25, slope_substeps, defect, cost
    )
    reweighting = transcription.weight / coarse.transcription.weight
    duals = jax.tree.map(lambda x: x * reweighting, iterate[1:])
    return Attempt(
        Iterate(trajectory, *duals),
        transcription,
        _progress(
            _REFINEMENT, cost, coarse.progress.emphasis, coarse.progress.steps, max_steps
        ),
    )


def correct(
    problem: AbstractControlProblem,
    attempt: Attempt,
    excess: Float[Array, "piece quantity"],
    miss: Float[Array, ""],
    max_steps: int,
    last_resort: Bool[Array, ""],
) -> Attempt:
    """An attempt that failed its audit, with shorter steps or with more standoff.

    One that ran out of steps is only given more. A row at an end may be settled by that
    end, so it gets standoff only as a `last_resort`.
    """
    old = attempt.transcription
    # The error of the integration falls as the fourth power of its step.
    converged = attempt.progress.converged
    substeps = (
        old.substeps
        * jnp.where(converged, jnp.maximum(miss / _CORRECTED_SHARE, 1), 1) ** 0.25
    )
    is_broken = (
        converged
        & (miss < _TELLING_MISS)
        & (excess > _CORRECTED_SHARE * tolerances(problem))
    )
    extra = jnp.where(is_broken, 2 * excess, 0)[:, row_quantities(problem)]
    standoff = jnp.minimum(old.standoff + extra, most_standoff(problem))
    is_failing = (excess > tolerances(problem))[:, row_quantities(problem)]
    may_move = (old.standoff >= 0) | (last_resort & is_failing)
    standoff = jnp.where(may_move, standoff, old.standoff)
    progress = attempt.progress
    return Attempt(
        attempt.iterate,
        old._replace(substeps=_as_substeps(problem, substeps), standoff=standoff),
        _progress(_CORRECTION, progress.cost, progress.emphasis, progress.steps, max_steps),
    )
