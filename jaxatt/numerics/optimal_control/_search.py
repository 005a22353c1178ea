"""Search on a coarse mesh, refine the winner, and audit it.

This goes in rounds, each of which runs some starts or one refinement. Under `vmap` the
rounds of all problems share the lanes, and a problem that is finished costs little.
"""

from functools import partial
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import optax
from jax import lax
from jaxtyping import Array, Bool, Float, Int, PyTree

from ..solve import captures_tracers
from ..xla import Packed, call_pooled
from ._attempt import Attempt
from ._audit import audit, blank_audit
from ._choices import Solution, Starts, choose_candidate, is_unfinished, rank
from ._lanes import read, run_attempts, substeps_of, update_rows
from ._meshes import blank_attempt, block_size, correct, first_attempt, refine
from ._model import Model
from ._problem import AbstractControlProblem, Trajectory

# The most steps for a start on the coarse mesh. One that is still ahead goes on, refined.
_SEARCH_STEPS = 50

# A start is given up once it cannot come within this share of the leader's cost. With
# less, one that lingers on a saddle would be lost.
_CEILING_MARGIN = 0.04

# How often a refined start is taken up again, after a failed audit or for more steps.
_MOST_CORRECTIONS = 4
# In the last so many of those, the bounds at the ends may be tightened too.
_LAST_RESORTS = 2

# A solution is behind a known cost if it is higher by this share.
_KNOWN_COST_MARGIN = 1e-4


class Settings(NamedTuple):
    """The static choices of a solve."""

    coarse_knots: Int[np.ndarray, " knot"]
    """Those of the mesh on which the starts are given."""
    max_steps: int
    """For each attempt."""
    optimizer: optax.GradientTransformation | None = None
    audit_times: int = 512
    """The fewest at which the audit looks. A bound that changes suddenly needs more."""


class _Task(NamedTuple):
    """One problem, as `solve` is given it."""

    problem: Packed
    simplified: Packed | None
    fractions: Float[Array, "*problem knot"]
    starts: Starts
    wanted: Bool[Array, "*problem"]


class _Search(NamedTuple):
    """The state of every problem's search."""

    coarse: Packed
    latest: Packed
    """The last attempt on the fine mesh."""
    audits: Packed
    best: Packed
    """A `Solution`."""
    tried: Bool[Array, "problem start"]
    refined: Bool[Array, "problem start"]
    corrections: Int[Array, " problem"]
    """How many more the latest attempt may have."""
    finished: Bool[Array, ""]


def solve(
    problem: AbstractControlProblem,
    fractions: Float[Array, " knot"],
    starts: Starts,
    settings: Settings,
    wanted: Bool[Array, ""],
) -> Solution:
    """Solve on the mesh whose knots are at `fractions` of the duration.

    It is not differentiable; `differentiable` makes it so. A problem that is not `wanted`
    costs next to nothing, and its solution is all zeros.
    """
    simplified = problem.simplified()
    packed = None if simplified is None else Packed.of(simplified)
    task = _Task(Packed.of(problem), packed, fractions, starts, wanted)
    pieces = len(fractions) - 1

    def blank() -> Packed:
        attempt = blank_attempt(problem, starts.trajectories.controls.shape[-1], pieces)
        return Packed.of(Solution(attempt, blank_audit(problem, pieces)))

    layout = jax.eval_shape(blank)
    search = partial(_search, settings, layout)
    captures = captures_tracers(settings.optimizer)
    return call_pooled(search, task, layout, captures=captures).unpack()


def _unpack_rows(table: Packed) -> PyTree:
    return jax.vmap(Packed.unpack)(table)


def _blank_table(layout: Packed, rows: int) -> Packed:
    return jax.tree.map(lambda x: jnp.zeros((rows, *x.shape), x.dtype), layout)


def _search(settings: Settings, layout: Packed, tasks: _Task) -> Packed:
    """The `Solution` of each task."""
    count, starts = tasks.starts.costs.shape
    coarse = jax.vmap(partial(_first_attempts, settings))(tasks)
    coarse = jax.tree.map(lambda x: x.reshape(count * starts, -1), coarse)
    none = jnp.zeros((count, starts), bool)
    first = _Search(
        coarse,
        latest=_blank_table(jax.eval_shape(Packed.of, layout.layout.attempt), count),
        audits=_blank_table(jax.eval_shape(Packed.of, layout.layout.audit), count),
        best=_blank_table(layout, count),
        tried=none,
        refined=none,
        corrections=jnp.zeros(count, jnp.int32),
        finished=jnp.array(False),
    )
    last = lax.while_loop(
        lambda search: ~search.finished, partial(_take_round, settings, tasks), first
    )
    return last.best


def _first_attempts(settings: Settings, task: _Task) -> Packed:
    problem = task.problem.unpack()
    widths = jnp.diff(task.fractions[settings.coarse_knots])
    max_steps = min(settings.max_steps, _SEARCH_STEPS)

    def pack(guess: Trajectory, cost: Float[Array, ""]) -> Packed:
        return Packed.of(first_attempt(problem, guess, cost, widths, max_steps))

    return jax.vmap(pack)(task.starts.trajectories, task.starts.costs)


class _Round(NamedTuple):
    """What each problem does in a round. If any runs starts, none does anything else."""

    starts: Bool[Array, "problem start"]
    """Those to run on the coarse mesh."""
    ceilings: Float[Array, " problem"]
    candidate: Int[Array, " problem"]
    refining: Bool[Array, " problem"]
    """Whether the candidate is carried to the fine mesh."""
    correcting: Bool[Array, " problem"]

    @property
    def on_fine_mesh(self) -> Bool[Array, " problem"]:
        return self.refining | self.correcting

    @property
    def is_candidate(self) -> Bool[Array, "problem start"]:
        return jnp.arange(self.starts.shape[1]) == self.candidate[:, None]


def _plan_round(tasks: _Task, search: _Search) -> _Round:
    count, starts = search.tried.shape
    coarse: Attempt = jax.tree.map(
        lambda x: x.reshape(count, starts, *x.shape[1:]), _unpack_rows(search.coarse)
    )
    best: Solution = _unpack_rows(search.best)
    correcting = search.corrections > 0
    known_cost = tasks.starts.known_cost * (1 + _KNOWN_COST_MARGIN)
    is_lacking = ~best.success | (best.attempt.progress.cost > known_cost)
    desperate = is_lacking & jnp.any(search.refined, axis=1)
    chosen = jax.vmap(type(tasks.starts).choose)(
        tasks.starts, coarse, search.tried, desperate
    )
    chosen &= ~search.tried & (tasks.wanted & ~correcting)[:, None]
    searching = jnp.any(chosen)

    solved = search.tried & coarse.progress.converged
    leading = jnp.min(jnp.where(solved, coarse.progress.cost, jnp.inf), axis=1)
    candidate, promising = jax.vmap(choose_candidate)(
        tasks.starts, coarse, search.tried, search.refined, best
    )
    return _Round(
        chosen,
        ceilings=jnp.where(
            searching & ~desperate, leading * (1 + _CEILING_MARGIN), jnp.inf
        ),
        candidate=candidate,
        refining=~searching & ~correcting & promising,
        correcting=~searching & correcting,
    )


def _take_round(settings: Settings, tasks: _Task, search: _Search) -> _Search:
    """Run starts if any problem wants more, and otherwise refine or correct."""
    plan = _plan_round(tasks, search)
    working = plan.on_fine_mesh

    def prepare(rows: Int[Array, " lane"]) -> Packed:
        start_rows = rows * plan.starts.shape[1] + plan.candidate[rows]
        return jax.vmap(partial(_next_attempt, settings), -1, -1)(
            read(tasks.problem, rows),
            read(search.latest, rows),
            read(search.audits, rows),
            read(search.coarse, start_rows),
            tasks.fractions[rows].T,
            plan.correcting[rows],
            search.corrections[rows] <= _LAST_RESORTS,
        )

    is_coarse = jnp.any(plan.starts)
    problems = tasks.problem
    if tasks.simplified is not None:
        problems = optax.tree.where(is_coarse, tasks.simplified, problems)
    coarse, latest = run_attempts(
        problems,
        search.coarse,
        update_rows(prepare, working, search.latest, jnp.zeros_like(plan.candidate)),
        waiting=plan.starts | (working[:, None] & plan.is_candidate),
        is_coarse=is_coarse,
        ceilings=plan.ceilings,
        block_size=block_size(tasks.fractions.shape[1] - 1),
        optimizer=settings.optimizer,
    )

    def audit_rows(rows: Int[Array, " lane"]) -> Packed:
        model = Model(read(tasks.problem, rows).unpack())
        iterate, transcription, _ = read(latest, rows).unpack()
        found = audit(model, iterate.trajectory, transcription, settings.audit_times)
        return Packed.of(found, 1)

    audits = update_rows(audit_rows, working, search.audits, substeps_of(latest))
    return _record_round(plan, search._replace(coarse=coarse, latest=latest, audits=audits))


def _record_round(plan: _Round, search: _Search) -> _Search:
    """Keep each problem's latest attempt if it is its best, and see if it needs more."""
    working = plan.on_fine_mesh
    latest = Solution(_unpack_rows(search.latest), _unpack_rows(search.audits))
    is_first = plan.refining & ~jnp.any(search.refined, axis=1)
    is_better = is_first | (working & (rank(latest) < rank(_unpack_rows(search.best))))
    packed = jax.vmap(Packed.of)(latest)
    progress = latest.attempt.progress
    needs_more = (progress.converged & ~latest.audit.passed) | is_unfinished(progress)
    corrections = jnp.where(plan.refining, _MOST_CORRECTIONS, search.corrections - 1)
    return search._replace(
        best=jax.tree.map(partial(jnp.where, is_better[:, None]), packed, search.best),
        tried=search.tried | plan.starts,
        refined=search.refined | (plan.refining[:, None] & plan.is_candidate),
        corrections=jnp.where(working, corrections * needs_more, search.corrections),
        finished=~jnp.any(plan.starts) & ~jnp.any(working),
    )


def _next_attempt(
    settings: Settings,
    problem: Packed,
    latest: Packed,
    its_audit: Packed,
    start: Packed,
    fractions: Float[Array, " knot"],
    correcting: Bool[Array, ""],
    last_resort: Bool[Array, ""],
) -> Packed:
    """The latest attempt corrected, or else a start refined."""
    unpacked = problem.unpack()
    max_steps = settings.max_steps
    found = its_audit.unpack()
    corrected = correct(
        unpacked, latest.unpack(), found.excess, found.miss, max_steps, last_resort
    )
    refined = refine(unpacked, start.unpack(), settings.coarse_knots, fractions, max_steps)
    return optax.tree.where(correcting, Packed.of(corrected), Packed.of(refined))
