"""The spacecraft's one set of equations of motion: a rigid hub, and its parts."""

import dataclasses
from itertools import accumulate, pairwise
from typing import NamedTuple, Self, final

import equinox as eqx
import jax.numpy as jnp
import optax
from jaxtyping import Array, Float

from jaxatt.motion import State
from jaxatt.numerics import (
    Components,
    add,
    conjugate,
    cross,
    dot,
    inverse_3x3,
    join,
    rotate,
    scale,
    split,
    subtract,
    transform,
)
from jaxatt.numerics.optimal_control import Order
from jaxatt.numerics.xla import materialise

from ._body import Spacecraft
from ._cmgs import CMGsPart
from ._modes import ModesPart
from ._part import AbstractPart, Hub, Limit, PartVariables, Scales
from ._ramp import Ramp
from ._thrusters import Thrusters
from ._wheels import WheelsPart

HUB_STATES = 7
"""The quaternion and the body rate."""


def parts_of(spacecraft: Spacecraft) -> tuple[AbstractPart, ...]:
    """A spacecraft's parts. The first is the actuator."""
    actuator = Thrusters(jnp.zeros(0, spacecraft.inertia.dtype))
    if spacecraft.wheels is not None:
        actuator = WheelsPart(spacecraft.wheels)
    if spacecraft.cmgs is not None:
        actuator = CMGsPart(spacecraft.cmgs)
    if spacecraft.modes is None:
        return (actuator,)
    return (actuator, ModesPart(spacecraft.modes))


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
        return self.state_rate[HUB_STATES:]


@final
class EquationsOfMotion(eqx.Module):
    """In SI units and body axes.

    The state is the attitude's quaternion, the body rate, and then each part's states. The
    commands are each part's in turn. With a `ramp` those commands are the last states, and
    their rates of change are commanded.
    """

    inertia: Float[Array, "*batch 3 3"]
    inverse_inertia: Float[Array, "*batch 3 3"]
    """Of what follows a sudden acceleration."""
    momentum: Float[Array, "*batch 3"]
    """What is stored besides the parts' own, and never changes in the body."""
    max_torque: Float[Array, "*batch 3"] | None
    max_rate: Float[Array, "*batch 3"] | None
    parts: tuple[AbstractPart, ...]
    ramp: Ramp | None
    compensated: bool = eqx.field(static=True)
    """If so, the actuator adds to its command what cancels the gyroscopic torque. Then no
    command keeps the rate steady, and nothing nutates."""

    @classmethod
    def of(
        cls,
        spacecraft: Spacecraft,
        *extra_parts: AbstractPart,
        compensated: bool = False,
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
            Ramp.of(spacecraft),
            compensated,
        )

    @property
    def command_count(self) -> int:
        return sum(part.command_count for part in self.parts)

    @property
    def places(self) -> list[slice]:
        """Where each part's states lie in the whole state."""
        counts = [part.initial_state.shape[-1] for part in self.parts]
        edges = list(accumulate(counts, initial=HUB_STATES))
        return [slice(*pair) for pair in pairwise(edges)]

    @property
    def modes(self) -> ModesPart | None:
        return next((part for part in self.parts if isinstance(part, ModesPart)), None)

    def without_ramp(self) -> Self:
        """Commands then act at once, whatever the limits on their rates."""
        return dataclasses.replace(self, ramp=None)

    def with_rigid_modes(self) -> Self:
        """The same states and commands, but modes that begin at rest stay so."""
        parts = tuple(
            optax.tree.zeros_like(part) if isinstance(part, ModesPart) else part
            for part in self.parts
        )
        return dataclasses.replace(
            self, inverse_inertia=inverse_3x3(self.inertia), parts=parts
        )

    @property
    def stored_momentum(self) -> Components:
        """All the momentum within the spacecraft at the start."""
        initial = [split(part.initial_state) for part in self.parts]
        return self._total_momentum(split(jnp.zeros_like(self.momentum)), initial)

    def initial_state(self, start: State) -> Float[Array, " state"]:
        own = [part.initial_state for part in self.parts]
        state = jnp.concatenate([start.attitude.xyzw, start.rate, *own])
        if self.ramp is None:
            return state
        time = jnp.zeros((), state.dtype)
        command = self.command_to_accelerate(time, split(state), split(start.acceleration))
        return jnp.concatenate([state, join(command)])

    def command_to_accelerate(
        self, time: Float[Array, "..."], state: Components, acceleration: Components
    ) -> Components:
        """The least that gives the hub an acceleration. `state` stops before the ramp's."""
        idle = (jnp.zeros_like(state[0]),) * self.command_count
        unforced = self.without_ramp().respond(time, state, idle).acceleration
        hub_inertia = self.inertia - sum(part.free_inertia for part in self.parts)
        return self.command_for(transform(hub_inertia, subtract(acceleration, unforced)))

    def respond(
        self, time: Float[Array, "..."], state: Components, command: Components
    ) -> Response:
        command_rate = ()
        if self.ramp is not None:
            command_rate = command
            command = state[-len(command) :]
            state = state[: -len(command)]
        hub = Hub(time, state[:4], state[4:HUB_STATES])
        variables = self._divide(state[HUB_STATES:], command)
        momentum = self._total_momentum(hub.rate, [own.state for own in variables])
        gyroscopic = cross(hub.rate, momentum)
        if self.compensated:
            own, *others = variables
            extra = self.parts[0].supplying(scale(0.0, gyroscopic), gyroscopic).command
            variables = (own._replace(command=add(own.command, extra)), *others)
        pairs = list(zip(self.parts, variables, strict=True))
        torques = [part.torque(hub, own) for part, own in pairs]
        net_torque = subtract(add(*torques), gyroscopic)
        if any(part.is_costly for part in self.parts):
            # Too much arithmetic to repeat for each axis of the acceleration.
            net_torque = materialise(net_torque)
        acceleration = transform(self.inverse_inertia, net_torque)
        state_rate = (*_quaternion_rate(hub.attitude, hub.rate), *acceleration)
        for part, own in pairs:
            state_rate += part.state_rate(hub, own, acceleration)
        return Response(hub, variables, torques[0], acceleration, state_rate + command_rate)

    @property
    def limits(self) -> dict[str, Limit]:
        """The bounds that are set, by the names under which a slew reports them."""
        limits = {}
        if self.max_torque is not None:
            limits["max_torque"] = Limit(self.max_torque, self.parts[0].torque_order)
        if self.max_rate is not None:
            limits["max_rate"] = Limit(self.max_rate, Order.first)
        for part in self.parts:
            limits |= part.limits
        return limits if self.ramp is None else self.ramp.added_to(limits)

    def limited(self, response: Response) -> dict[str, Components]:
        """The quantities that the `limits` bound."""
        quantities = {"max_torque": response.torque, "max_rate": response.hub.rate}
        for part, own in zip(self.parts, response.parts, strict=True):
            quantities |= part.limited(own)
        if self.ramp is not None:
            command_rate = response.state_rate[-self.command_count :]
            changing = response.parts[0]._replace(command=command_rate)
            torque_rate = self.parts[0].torque(response.hub, changing)
            quantities |= self.ramp.limited(torque_rate, command_rate)
        return {name: quantities[name] for name in self.limits}

    def outside_torque(self, hub: Hub) -> Components:
        """That of the disturbances: the parts with neither a state nor a command."""
        torque = scale(0.0, hub.rate)
        for part in self.parts:
            if not (part.command_count or part.initial_state.shape[-1]):
                torque = add(torque, part.torque(hub, PartVariables((), ())))
        return torque

    def part_units(self, scales: Scales) -> PartVariables:
        """The typical sizes of the parts' states and commands, but for the ramp."""
        units = [part.units(scales) for part in self.parts]
        return PartVariables(*(sum(each, ()) for each in zip(*units, strict=True)))

    def following(
        self, start: State, attitude: Components, rate: Components, acceleration: Components
    ) -> PartVariables:
        """A state and commands that give the hub some motion, but for the ramp.

        The parts count as rigid, and nothing disturbs them.
        """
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
        own = self.places[0]
        rate = split(state[4:HUB_STATES])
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
