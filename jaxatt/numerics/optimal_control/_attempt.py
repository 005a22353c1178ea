"""All that the solver knows of one start on one mesh.

Within the solver's loop every array has a last axis of lanes.
"""

from typing import NamedTuple

from jaxtyping import Array, Bool, Float, Int

from ._problem import Trajectory


class Iterate(NamedTuple):
    """The unknowns, and the multipliers of their conditions."""

    trajectory: Trajectory
    costates: Float[Array, "knot carried *lane"]
    """Of the states, and then of the logarithm of the duration."""
    multipliers: Float[Array, "piece 2 row *lane"]
    """Of each row's lower and upper limit. Zero asks the solver to choose."""
    end_multipliers: Float[Array, "condition *lane"]


class Transcription(NamedTuple):
    """How the problem was made finite."""

    widths: Float[Array, "piece *lane"]
    """Of the pieces, as shares of the duration."""
    standoff: Float[Array, "piece row *lane"]
    substeps: Int[Array, "*lane"]
    """The integrator's steps to a piece."""
    slope_substeps: Int[Array, "*lane"]
    """Those for its Jacobian. If they are no fewer, they give the values too."""
    weight: Float[Array, "*lane"]
    """What multiplies the cost, to bring it near one."""
    last_barrier: Float[Array, "*lane"]
    violation: Float[Array, "*lane"]
    """The most that a converged attempt may have."""
    defect: Float[Array, "*lane"]
    """And the most between the end of one piece and the start of the next."""
    ceiling: Float[Array, "*lane"]
    """An attempt that cannot bring its cost below this is given up."""
    least_emphasis: Float[Array, "*lane"]
    """An attempt whose `emphasis` falls below this is given up as infeasible."""


class Progress(NamedTuple):
    """How far the steps have come."""

    barrier: Float[Array, "*lane"]
    damping: Float[Array, "*lane"]
    emphasis: Float[Array, "*lane"]
    """It multiplies the cost's weight. It falls from one to keep the multipliers modest."""
    last_length: Float[Array, "*lane"]
    """The share of the last Newton step that was taken."""
    cost: Float[Array, "*lane"]
    violation: Float[Array, "*lane"]
    """The most by which a row, a piece's joint or an end condition is broken."""
    steps: Int[Array, "*lane"]
    first_step: Int[Array, "*lane"]
    """The count of `steps` when this attempt began."""
    last_step: Int[Array, "*lane"]
    """The count of `steps` at which to stop."""
    landing: Bool[Array, "*lane"]
    """Whether it has stopped seeking a lower cost, and seeks only to be feasible."""
    converged: Bool[Array, "*lane"]
    running: Bool[Array, "*lane"]

    @property
    def ran_out(self) -> Bool[Array, "*lane"]:
        return ~self.converged & (self.steps >= self.last_step)


class Attempt(NamedTuple):
    iterate: Iterate
    transcription: Transcription
    progress: Progress

    @property
    def weight(self) -> Float[Array, "*lane"]:
        """The multipliers are those of the cost times this."""
        return self.transcription.weight * self.progress.emphasis
