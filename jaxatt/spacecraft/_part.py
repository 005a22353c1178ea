"""What a part adds to the spacecraft's equations of motion.

A part has states of its own, commands, a momentum that it stores, a torque on the hub and
limits. Any of them may be absent. A new kind is a subclass in a file of its own, and a line
in `_equations.parts_of`.
"""

import abc
from typing import NamedTuple

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import Components
from jaxatt.numerics.optimal_control import Order


class Hub(NamedTuple):
    """The rigid body at some instant, in SI units."""

    time: Float[Array, "..."]
    attitude: Components
    rate: Components


class Limit(NamedTuple):
    """A bound on the size of each of some quantities."""

    bound: Float[Array, " n"]
    order: Order
    """How the quantities follow the commands."""


class PartVariables(NamedTuple):
    state: Components
    command: Components


class AbstractPart(eqx.Module):
    """With the hub's inertia J, rate w and acceleration a, the parts together give

    (J - `free_inertia`) a + w x (J w + `momentum`) = `torque`.
    """

    initial_state: eqx.AbstractVar[Float[Array, " n"]]
    command_count: eqx.AbstractVar[int]

    @abc.abstractmethod
    def torque(self, hub: Hub, own: PartVariables) -> Components:
        """What it applies to the hub, in body axes."""

    def momentum(self, state: Components) -> Components | None:
        """What it stores, in body axes."""
        return None

    def state_rate(
        self, hub: Hub, own: PartVariables, acceleration: Components
    ) -> Components:
        return ()

    @property
    def free_inertia(self) -> Float[Array, "3 3"]:
        """The share of the inertia that does not follow a sudden acceleration."""
        return jnp.zeros((3, 3), self.initial_state.dtype)

    @property
    def limits(self) -> dict[str, Limit]:
        """Its bounds, by the names under which a slew reports them."""
        return {}

    def limited(self, own: PartVariables) -> dict[str, Components]:
        """The quantities that its `limits` bound."""
        return {}

    @abc.abstractmethod
    def supplying(self, momentum: Components, torque: Components) -> PartVariables:
        """A simple way to take up a change of momentum since the start, and give a torque.

        A planner starts from this, and takes its units from it. A passive part stays as
        it began.
        """
