"""How an optimal-control problem is stated.

The solver finds controls u(t) that minimise the integral of a running cost, where the
state follows x' = slope(x, u) from a given start, some functions of x and u stay within
bounds throughout, and the last state meets the end conditions. The duration is fixed or
free. A model that depends on time keeps a clock among its states.

Everything should be scaled to be near one, the duration included.
"""

import abc
import enum
from typing import NamedTuple, Self, final

import equinox as eqx
from jaxtyping import Array, Float

from .._components import Components

FAR = 1e12
"""A bound that is never reached. An infinite one would make its multiplier NaN."""


class Order(enum.Enum):
    """How a bounded quantity follows the controls. The smoother, the fewer its rows."""

    control = enum.auto()
    """It is linear in the controls alone."""
    integral = enum.auto()
    """Its rate of change is."""
    first = enum.auto()
    """It depends on the state alone."""
    second = enum.auto()
    """So does its rate of change."""
    second_with_fixed_end = enum.auto()
    """Likewise, and the end conditions settle both."""
    any = enum.auto()


@final
class Bound(eqx.Module):
    """Limits on some quantities of one `order`. For an equality, make them close."""

    lower: Float[Array, " quantity"]
    upper: Float[Array, " quantity"]
    tolerance: Float[Array, " quantity"]
    """How far the audit lets each be passed between the knots."""
    order: Order = eqx.field(static=True)


class Ringing(NamedTuple):
    """Small oscillations that are far faster than the rest of the motion."""

    frequencies: Float[Array, " n"]
    """In radians per unit of time."""
    tolerances: Float[Array, " n"]
    """The share of each one's amplitude by which the integration may err."""


class AbstractControlProblem(eqx.Module):
    """One problem. Its methods take one instant, and its leaves are arrays."""

    start: eqx.AbstractVar[Float[Array, " state"]]
    bounds: eqx.AbstractVar[tuple[Bound, ...]]
    end_tolerance: eqx.AbstractVar[Float[Array, " condition"]]
    """How far the audit's own integration may miss each end condition."""
    drift_tolerance: eqx.AbstractVar[Float[Array, " state"]]
    """How far it may stray from the solver's states."""
    free_duration: eqx.AbstractVar[bool]
    """If not, the duration is that of the starts."""
    degree: eqx.AbstractVar[int]
    """That of the controls within a piece of the mesh: 0 or 1."""
    ringing: eqx.AbstractVar[Ringing | None]
    cost_follows_states: eqx.AbstractVar[bool]
    """Whether the cost lies on states that the controls can swing within one piece."""

    def simplified(self) -> Self | None:
        """A cheaper problem of the same structure for the search, which does not ring."""
        return None

    @abc.abstractmethod
    def slope(self, state: Components, control: Components) -> Components:
        """The rate of change of the state."""

    @abc.abstractmethod
    def running_cost(self, state: Components, control: Components) -> Float[Array, ""]:
        """What is integrated and minimised. It is not negative."""

    @abc.abstractmethod
    def bounded(self, state: Components, control: Components) -> tuple[Components, ...]:
        """The quantities that each of the `bounds` limits."""

    @abc.abstractmethod
    def end_miss(self, state: Components) -> Components:
        """What must be zero at the end. Far from linear, it slows the solver."""

    @abc.abstractmethod
    def frequency(self, state: Components, control: Components) -> Float[Array, ""]:
        """About how fast the model turns, in radians per unit of time.

        It sets the integrator's first choice of step. The audit corrects a low guess.
        """


class Trajectory(NamedTuple):
    """States at the knots of a mesh, and the controls between them."""

    states: Float[Array, "knot state *lane"]
    controls: Float[Array, "piece coefficient *lane"]
    """Each piece's controls at its start, and if they are linear then at its end."""
    duration: Float[Array, "*lane"]
