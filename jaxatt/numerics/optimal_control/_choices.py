"""What the search starts from, what it ends with, and how it chooses in between."""

from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int

from ._attempt import Attempt, Progress
from ._audit import Audit
from ._problem import Trajectory

# The starts that are refined to settle a tie, or in the hope of any success at all.
_MOST_RETRIES = 3

# A start must be ahead by this share to be refined after a success.
_RIVAL_MARGIN = 1e-3

# The coarse mesh cannot rank starts that are within this share of each other. They are
# different optima if some state differs by more than this.
_TIE_MARGIN = 3e-3
_DISTINCT_DISTANCE = 0.08

# With less violation than this, the cost of an attempt that did not converge is believed.
_NEARLY_FEASIBLE = 1e-2

# A success is withheld if an attempt that is this nearly feasible, and this far ahead of
# it, could not be finished.
_ALMOST_FEASIBLE = 1e-4
_WITHHOLDING_LEAD = 0.01

# It puts every failure behind every success.
_FAILURE_RANK = 1e12


class Starts(eqx.Module):
    """Guesses on the coarse mesh. A subclass may try only those that can win."""

    trajectories: Trajectory
    """With a first axis of starts."""
    costs: Float[Array, " start"]
    """Rough ones, which set the scale."""
    known_cost: Float[Array, ""]
    """One that can be reached, or NaN. The search is desperate while it is above this."""

    telling_states: int | None = eqx.field(static=True, default=None, kw_only=True)
    """How many states, from the first, tell one optimum from another; by default all."""

    def ties_with(
        self, attempts: Attempt, others: Bool[Array, " start"]
    ) -> Bool[Array, " start"]:
        """Which found an optimum unlike all the `others`, and about as good."""
        progress = attempts.progress
        states = attempts.iterate.trajectory.states[..., : self.telling_states]
        is_alike = jnp.all(
            jnp.abs(states[:, None] - states) < _DISTINCT_DISTANCE, axis=(2, 3)
        )
        least = jnp.min(jnp.where(others, progress.cost, jnp.inf))
        is_close = progress.converged & (progress.cost < least * (1 + _TIE_MARGIN))
        return is_close & jnp.any(others) & ~jnp.any(is_alike & others, axis=1)

    def choose(
        self, attempts: Attempt, tried: Bool[Array, " start"], desperate: Bool[Array, ""]
    ) -> Bool[Array, " start"]:
        """Which to try next. `desperate` says that no refinement so far is good enough."""
        return ~tried


class Solution(NamedTuple):
    """The best attempt on the fine mesh, or if none succeeded the nearest."""

    attempt: Attempt
    audit: Audit

    @property
    def success(self) -> Bool[Array, "..."]:
        return self.attempt.progress.converged & self.audit.passed

    @property
    def seems_infeasible(self) -> Bool[Array, "..."]:
        """Whether it failed because its conditions conflict, and not for want of steps."""
        progress = self.attempt.progress
        is_strained = (progress.emphasis < 1) | ~jnp.isfinite(progress.cost)
        return ~progress.converged & is_strained


def is_unfinished(progress: Progress) -> Bool[Array, "..."]:
    """Whether an attempt ran out of steps with a solution in sight."""
    return progress.ran_out & (progress.violation < _NEARLY_FEASIBLE)


def choose_candidate(
    guesses: Starts,
    attempts: Attempt,
    tried: Bool[Array, " start"],
    refined: Bool[Array, " start"],
    best: Solution,
) -> tuple[Int[Array, ""], Bool[Array, ""]]:
    """The start to refine next, and whether it is worth refining."""
    starts = attempts.progress
    # A coarse mesh costs more than a fine one, so a start is compared with others first.
    mark = jnp.min(jnp.where(refined & starts.converged, starts.cost, jnp.inf))
    mark = jnp.where(mark < jnp.inf, mark, 0)
    mark = jnp.maximum(mark, best.attempt.progress.cost) * (1 - _RIVAL_MARGIN)
    is_believed = starts.ran_out | (starts.violation < _NEARLY_FEASIBLE)
    is_ahead = best.success & is_believed & (starts.cost < mark)
    is_retry = (~best.success | guesses.ties_with(attempts, refined)) & (
        jnp.sum(refined) < _MOST_RETRIES
    )
    eligible = tried & ~refined & (is_ahead | is_retry)
    ranks = jnp.where(starts.converged, starts.cost, _failure_rank(starts))
    candidate = jnp.argmin(jnp.where(eligible, ranks, jnp.inf))
    return candidate.astype(jnp.int32), jnp.any(eligible)


def rank(solution: Solution) -> Float[Array, "..."]:
    """Lower is better: a success by its cost, then a failure by how near it came."""
    progress = solution.attempt.progress
    is_rival = progress.ran_out & (progress.violation < _ALMOST_FEASIBLE)
    as_rival = progress.cost * (1 + _WITHHOLDING_LEAD)
    otherwise = jnp.where(is_rival, as_rival, _failure_rank(progress))
    return jnp.where(solution.success, progress.cost, otherwise)


def _failure_rank(progress: Progress) -> Float[Array, "..."]:
    violation = jnp.where(
        progress.violation < _FAILURE_RANK, progress.violation, _FAILURE_RANK
    )
    return _FAILURE_RANK * (1 + violation)
