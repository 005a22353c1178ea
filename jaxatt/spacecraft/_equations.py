"""The spacecraft's one set of equations of motion: a rigid hub, and its parts."""

from typing import NamedTuple, Self, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State
from jaxatt.numerics import (
    Components,
    add,
    conjugate,
    cross,
    dot,
    inverse_3x3,
    rotate,
    scale,
    split,
    subtract,
    transform,
)
from jaxatt.numerics.optimal_control import Order

from ._body import Spacecraft
from ._part import AbstractPart, Hub, Limit, PartVariables
from ._thrusters import Thrusters
from ._wheels import WheelsPart

# The quaternion and the body rate.
_HUB_STATES = 7


def parts_of(spacecraft: Spacecraft) -> tuple[AbstractPart, ...]:
    """A spacecraft's parts. The first is the actuator."""
    if spacecraft.wheels is None:
        return (Thrusters(jnp.zeros(0, spacecraft.inertia.dtype)),)
    return (WheelsPart(spacecraft.wheels),)


class Response(NamedTuple):
    """What the spacecraft does in some state, under some commands."""

    hub: Hub
    parts: tuple[PartVariables, ...]
    torque: Components
    """What the actuator applies to the hub."""
    acceleration: Components
    state_rate: Components

    @property
    def part_rates(self) -> Components:
        """The rates of the parts' states."""
        return self.state_rate[_HUB_STATES:]


@final
class EquationsOfMotion(eqx.Module):
    """In SI units and body axes.

    The state is the attitude's quaternion, the body rate, and then each part's states. The
    commands are each part's in turn.
    """

    inertia: Float[Array, "*batch 3 3"]
    inverse_inertia: Float[Array, "*batch 3 3"]
    """Of what follows a sudden acceleration."""
    momentum: Float[Array, "*batch 3"]
    """What is stored besides the parts' own, and never changes in the body."""
    max_torque: Float[Array, "*batch 3"] | None
    max_rate: Float[Array, "*batch 3"] | None
    parts: tuple[AbstractPart, ...]
    compensated: bool = eqx.field(static=True)
    """If so, the actuator adds to its command what cancels the gyroscopic torque. Then no
    command keeps the rate steady, and nothing nutates."""

    @classmethod
    def of(
        cls, spacecraft: Spacecraft, *extra_parts: AbstractPart, compensated: bool = False
    ) -> Self:
        parts = (*parts_of(spacecraft), *extra_parts)
        rigid_inertia = spacecraft.inertia - sum(part.free_inertia for part in parts)
        return cls(
            spacecraft.inertia,
            inverse_3x3(rigid_inertia),
            spacecraft.momentum,
            spacecraft.max_torque,
            spacecraft.max_rate,
            parts,
            compensated,
        )

    @property
    def stored_momentum(self) -> Components:
        """All the momentum within the spacecraft at the start."""
        initial = [split(part.initial_state) for part in self.parts]
        return self._total_momentum(split(jnp.zeros_like(self.momentum)), initial)

    def initial_state(self, start: State) -> Float[Array, " state"]:
        own = [part.initial_state for part in self.parts]
        return jnp.concatenate([start.attitude.xyzw, start.rate, *own])

    def respond(
        self, time: Float[Array, "..."], state: Components, command: Components
    ) -> Response:
        hub = Hub(time, state[:4], state[4:_HUB_STATES])
        variables = self._divide(state[_HUB_STATES:], command)
        momentum = self._total_momentum(hub.rate, [own.state for own in variables])
        gyroscopic = cross(hub.rate, momentum)
        if self.compensated:
            own, *others = variables
            extra = self.parts[0].supplying(scale(0.0, gyroscopic), gyroscopic).command
            variables = (own._replace(command=add(own.command, extra)), *others)
        pairs = list(zip(self.parts, variables, strict=True))
        torques = [part.torque(hub, own) for part, own in pairs]
        net_torque = subtract(add(*torques), gyroscopic)
        acceleration = transform(self.inverse_inertia, net_torque)
        state_rate = (*_quaternion_rate(hub.attitude, hub.rate), *acceleration)
        for part, own in pairs:
            state_rate += part.state_rate(hub, own, acceleration)
        return Response(hub, variables, torques[0], acceleration, state_rate)

    @property
    def limits(self) -> dict[str, Limit]:
        """The bounds that are set, by the names under which a slew reports them."""
        limits = {}
        if self.max_torque is not None:
            limits["max_torque"] = Limit(self.max_torque, Order.control)
        if self.max_rate is not None:
            limits["max_rate"] = Limit(self.max_rate, Order.first)
        for part in self.parts:
            limits |= part.limits
        return limits

    def limited(self, response: Response) -> dict[str, Components]:
        """The quantities that the `limits` bound."""
        quantities = {"max_torque": response.torque, "max_rate": response.hub.rate}
        for part, own in zip(self.parts, response.parts, strict=True):
            quantities |= part.limited(own)
        return {name: quantities[name] for name in self.limits}

    def following(
        self, start: State, attitude: Components, rate: Components, acceleration: Components
    ) -> PartVariables:
        """A state and commands that give the hub some motion, if its parts were rigid."""
        initial = [split(part.initial_state) for part in self.parts]
        at_start = self._total_momentum(split(start.rate), initial)
        inertial = rotate(split(start.attitude.xyzw), at_start)
        # What the parts must take up if no torque comes from outside.
        stored = subtract(
            rotate(conjugate(attitude), inertial), self._total_momentum(rate, initial)
        )
        zero = scale(0.0, stored)
        states = [part.supplying(stored, zero).state for part in self.parts]
        gyroscopic = cross(rate, self._total_momentum(rate, states))
        torque = transform(self.inertia, acceleration)
        if not self.compensated:
            torque = add(torque, gyroscopic)
        return PartVariables(sum(states, (*attitude, *rate)), self.command_for(torque))

    def conserving(
        self, start: State, state: Float[Array, " state"]
    ) -> Float[Array, " state"]:
        """The state with the start's total momentum, if its actuator can store any."""
        actuator = self.parts[0]
        own = slice(_HUB_STATES, _HUB_STATES + len(actuator.initial_state))
        rate = split(state[4:_HUB_STATES])
        needed = self.following(start, split(state[:4]), rate, rate).state[own]
        shortfall = actuator.momentum(subtract(needed, split(state[own])))
        if shortfall is None:
            return state
        supplied = jnp.stack(actuator.supplying(shortfall, shortfall).state)
        return state.at[own].add(supplied - actuator.initial_state)

    def command_for(self, torque: Components) -> Components:
        """Commands that apply a torque to the hub. Wheels share it by least squares."""
        zero = scale(0.0, torque)
        return sum((part.supplying(zero, torque).command for part in self.parts), ())

    def _total_momentum(self, rate: Components, states: list[Components]) -> Components:
        stored = [part.momentum(x) for part, x in zip(self.parts, states, strict=True)]
        stored = [momentum for momentum in stored if momentum is not None]
        return add(transform(self.inertia, rate), split(self.momentum), *stored)

    def _divide(self, state: Components, command: Components) -> tuple[PartVariables, ...]:
        """Each part's share of the parts' states and of the commands."""
        variables = []
        for part in self.parts:
            states = part.initial_state.shape[-1]
            variables.append(PartVariables(state[:states], command[: part.command_count]))
            state = state[states:]
            command = command[part.command_count :]
        return tuple(variables)


def _quaternion_rate(attitude: Components, rate: Components) -> Components:
    """q (w, 0) / 2."""
    half_rate = scale(0.5, rate)
    vector = add(scale(attitude[3], half_rate), cross(attitude[:3], half_rate))
    return (*vector, -dot(attitude[:3], half_rate))
