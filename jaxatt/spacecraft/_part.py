"""What a part adds to the spacecraft's equations of motion.

A part has states of its own, commands, a momentum that it stores, a torque on the hub and
limits. Any of them may be absent. A new kind is a subclass in a file of its own, and a line
in `_equations.parts_of`.
"""

import abc
from typing import ClassVar, NamedTuple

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
    is_length: bool = False
    """Whether it bounds a vector's length, for which the quantity is `length_measure`."""

    def size(self, quantity: Float[Array, "*many n"]) -> Float[Array, "*many n"]:
        """What is compared with the bound, in its unit."""
        if not self.is_length:
            return jnp.abs(quantity)
        return jnp.sqrt(jnp.maximum(self.bound * (2 * quantity - self.bound), 0))


def length_measure(
    squared_length: Float[Array, "..."], bound: Float[Array, "..."]
) -> Float[Array, "..."]:
    """It has the length's value and slope at the bound, and no kink at zero."""
    finite_bound = jnp.where(jnp.isinf(bound), 1, bound)
    return (squared_length / finite_bound + finite_bound) / 2


class PartVariables(NamedTuple):
    state: Components
    command: Components


class Scales(NamedTuple):
    """The sizes that a motion typically reaches, in SI units."""

    time: Float[Array, ""]
    inertia: Float[Array, ""]
    momentum: Float[Array, ""]
    torque: Float[Array, ""]


class AbstractPart(eqx.Module):
    """With the hub's inertia J, rate w and acceleration a, the parts together give

    (J - `free_inertia`) a + w x (J w + `momentum`) = `torque`.
    """

    initial_state: eqx.AbstractVar[Float[Array, " n"]]
    command_count: eqx.AbstractVar[int]

    name: ClassVar[str | None] = None
    """The field of `Spacecraft` that it comes from."""
    torque_order: ClassVar[Order] = Order.control
    """How its torque follows its commands."""
    is_costly: ClassVar[bool] = True
    """Whether its torque takes more than a few products."""
    ends_as_it_began: ClassVar[bool] = False
    """Whether a slew must bring it back to its initial state."""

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

    def supplying(self, momentum: Components, torque: Components) -> PartVariables:
        """A simple way to take up a change of momentum since the start, and give a torque.

        A planner starts from this. A passive part stays as it began.
        """
        zero = 0 * momentum[0]
        state = tuple(zero + x for x in jnp.moveaxis(self.initial_state, -1, 0))
        return PartVariables(state, (zero,) * self.command_count)

    def units(self, scales: Scales) -> PartVariables:
        """How far its states move, and how large its commands get, in such a motion."""
        state = (scales.momentum,) * self.initial_state.shape[-1]
        return PartVariables(state, (scales.torque,) * self.command_count)

    def driven_frequency(self, command: Components) -> Float[Array, "..."] | None:
        """The radians a second through which it turns, if a command turns it."""
        return None

    def sharing_cost(
        self, own: PartVariables, torque: Components
    ) -> Float[Array, "..."] | None:
        """The squared torque that it spends against itself, while it gives `torque`."""
        return None
