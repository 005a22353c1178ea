"""A constrained slew as an optimal-control problem.

The solver's state is the change of the spacecraft's since the start, in units of the slew's
own size. So an arcsecond's turn keeps all its digits, and looks like any other.
"""

import dataclasses
from typing import NamedTuple, Self, final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.typing import DTypeLike
from jaxtyping import Array, Float

from jaxatt.numerics import (
    Components,
    add,
    cross,
    dot,
    inverse_3x3,
    join,
    multiply,
    norm,
    perpendicular,
    split,
    transform,
)
from jaxatt.numerics.optimal_control import (
    FAR,
    AbstractControlProblem,
    Bound,
    Order,
    Ringing,
)
from jaxatt.spacecraft import EquationsOfMotion, Response

from .._extras import Effort
from .._request import Request
from ..constraints import AbstractCondition, PathVariables
from ._part_ends import PartEnds, mode_tolerance
from ._posed import Posed, coasts_on_wheels

# A light cost on what redundant actuators spend against each other settles how they share.
_SHARING_WEIGHT = 1e-4

# The audit allows a bound this share of the promised tolerance. The rest covers the gap
# between its flight and the profile.
_BOUND_SHARE = 0.5

# No polynomial command holds an equality exactly, so it has this share of that for a band.
_EQUALITY_BAND = 0.8

# And each component of the end's quaternion this share, which keeps the angle within 0.7.
_END_SHARE = 0.2

# An error in the wheels' momentum may be worth this share of the tolerance on the rate.
_MOMENTUM_SHARE = 0.01

# But no less than this many roundings can be asked.
_DRIFT_ROUNDINGS = 500

# However small the slew, it must end within this many tolerances of its own size.
_RELATIVE_END_TOLERANCE = 10.0


def tolerance(dtype: DTypeLike) -> float:
    """How far a success may pass a bound: in radians, or as a share of a limit."""
    return 1e-6 if jnp.finfo(dtype).bits == 64 else 1e-3


class Units(NamedTuple):
    """What one is in the solver's variables, in SI units. They have no derivative."""

    time: Float[Array, ""]
    state: Float[Array, " state"]
    command: Float[Array, " command"]
    torque: Float[Array, ""]
    """That whose square is a running cost of one."""
    values: tuple[Float[Array, " value"], ...]
    """Of each condition."""


@final
class SlewProblem(AbstractControlProblem):
    """If a condition or a torque depends on time, the last state is a clock."""

    equations: EquationsOfMotion
    conditions: tuple[AbstractCondition, ...]
    origin: Float[Array, " state"]
    units: Units
    rate_gains: Float[Array, " state"]
    """They take the spacecraft's state rates to the solver's."""
    bound_gains: Float[Array, " quantity"]
    effort_gain: Float[Array, ""]
    end_matrix: Float[Array, "angle 4"]
    """It takes the solver's attitude to the miss about each axis that is not free."""
    end_offset: Float[Array, " condition"]
    part_ends: PartEnds
    stored_frequency: Float[Array, ""]
    """That of the nutation which the stored momentum causes."""
    start: Float[Array, " state_and_clock"]
    bounds: tuple[Bound, ...]
    end_tolerance: Float[Array, " miss"]
    drift_tolerance: Float[Array, " state_and_clock"]
    ringing: Ringing | None
    free_duration: bool = eqx.field(static=True)
    degree: int = eqx.field(static=True)
    cost_follows_states: bool = eqx.field(static=True)
    effort: Effort = eqx.field(static=True)

    def simplified(self) -> Self | None:
        """Stilling the modes costs little time, so the search leaves them out."""
        if self.ringing is None:
            return None
        return dataclasses.replace(self, equations=self.equations.with_rigid_modes())

    def respond(self, state: Components, control: Components) -> Response:
        time, actual = self._in_si_units(state)
        return self.equations.respond(time, actual, _scaled(self.units.command, control))

    def _in_si_units(self, state: Components) -> tuple[Float[Array, ""], Components]:
        """The time, and the spacecraft's state."""
        count = self.origin.shape[0]
        time = self.units.time * state[count] if len(state) > count else self.units.time
        units = split(self.units.state)
        origin = split(self.origin)
        return time, tuple(origin[i] + units[i] * state[i] for i in range(count))

    def slope(self, state: Components, control: Components) -> Components:
        rates = _scaled(self.rate_gains, self.respond(state, control).state_rate)
        return rates + tuple(jnp.ones_like(clock) for clock in state[len(rates) :])

    def running_cost(self, state: Components, control: Components) -> Float[Array, ""]:
        if self.free_duration:
            return jnp.ones_like(state[0])
        response = self.respond(state, control)
        own = response.parts[0]
        if self.effort == "wheel torque":
            return self.effort_gain * dot(own.command, own.command)
        effort = dot(response.torque, response.torque)
        surplus = self.equations.parts[0].sharing_cost(own, response.torque)
        if surplus is not None:
            effort += _SHARING_WEIGHT * surplus
        return self.effort_gain * effort

    def bounded(self, state: Components, control: Components) -> tuple[Components, ...]:
        response = self.respond(state, control)
        path = PathVariables(*response.hub, response.acceleration)
        groups = [*self.equations.limited(response).values()]
        groups += [condition.values(path) for condition in self.conditions]
        # The solver needs a bound, even if it is on nothing.
        values = _scaled(self.bound_gains, sum(groups, ()) or control[:1])
        quantities = []
        for bound in self.bounds:
            count = bound.lower.shape[0]
            quantities.append(values[:count])
            values = values[count:]
        return tuple(quantities)

    def end_miss(self, state: Components) -> Components:
        reached = (*transform(self.end_matrix, state[:4]), *state[4:7])
        miss = add(reached, split(self.end_offset)) + self.part_ends.miss(
            self.equations, state
        )
        if self.equations.ramp is None:
            return miss
        commands = self.part_ends.command_miss(self.equations, *self._in_si_units(state))
        return miss + _scaled(1 / self.units.state[-len(commands) :], commands)

    def frequency(self, state: Components, control: Components) -> Float[Array, ""]:
        rate = self.origin[4:7] + self.units.state[4:7] * jnp.stack(state[4:7])
        frequency = jnp.sqrt(jnp.sum(rate * rate)) + self.stored_frequency
        driven = self.equations.parts[0].driven_frequency(
            _scaled(self.units.command, control)
        )
        if driven is not None:
            frequency += driven
        return frequency * self.units.time


def _scaled(gains: Float[Array, " n"], values: Components) -> Components:
    return tuple(gain * x for gain, x in zip(split(gains), values, strict=True))


def slew_problem(posed: Posed, units: Units) -> SlewProblem:
    request = posed.request
    equations = posed.equations
    dtype = request.duration.dtype
    origin = equations.initial_state(request.start)
    bounds, gains = _bounds(posed, units)

    end_matrix = _end_matrix(request)
    turn_left = jnp.sum(end_matrix * request.start.attitude.xyzw, axis=1) / units.state[0]
    rate_left = (request.start.rate - request.end.rate) / units.state[4:7]
    allowed = tolerance(dtype)
    angle_tolerance = allowed * jnp.minimum(
        _END_SHARE / units.state[0], _RELATIVE_END_TOLERANCE
    )
    end_tolerance = jnp.where(
        np.arange(len(end_matrix) + 3) < len(end_matrix),
        angle_tolerance,
        allowed * _END_SHARE,
    )
    part_ends = PartEnds.of(posed, units.state)
    part_tolerances = jnp.array(part_ends.tolerances(equations, allowed), dtype)

    turning = join(transform(equations.inverse_inertia, equations.stored_momentum))
    if equations.compensated:
        turning = jnp.zeros_like(turning)
    return SlewProblem(
        equations=equations,
        conditions=tuple(posed.conditions.values()),
        origin=origin,
        units=units,
        rate_gains=units.time / units.state,
        bound_gains=gains,
        effort_gain=units.torque**-2,
        end_matrix=end_matrix,
        end_offset=jnp.concatenate([turn_left, rate_left]),
        part_ends=part_ends,
        stored_frequency=jnp.max(jnp.abs(lax.stop_gradient(turning))),
        start=jnp.zeros(len(origin) + posed.has_clock, dtype),
        bounds=bounds,
        end_tolerance=jnp.concatenate([end_tolerance, part_tolerances]),
        drift_tolerance=_drift_tolerance(posed, units),
        free_duration=posed.fastest,
        degree=_degree(posed),
        ringing=_ringing(*lax.stop_gradient((equations, units, end_tolerance))),
        cost_follows_states=equations.ramp is not None and not posed.fastest,
        effort=posed.effort,
    )


def _ringing(
    equations: EquationsOfMotion, units: Units, hub_tolerance: Float[Array, " condition"]
) -> Ringing | None:
    """Each mode must be followed closely enough for its own rest, and for the hub's."""
    modes = equations.modes
    if modes is None:
        return None
    held = jnp.sqrt(modes.stiffness)
    frequencies = modes.fastest_frequency(equations.inverse_inertia) * held / jnp.max(held)
    recoil = norm(join(transform(inverse_3x3(equations.inertia), tuple(modes.coupling))))
    displacement, velocity = jnp.split(modes.swing * units.state[equations.places[1]], 2)
    angle = hub_tolerance[0] * units.state[0] / (recoil * displacement)
    rate = hub_tolerance[-1] * units.state[4] / (recoil * velocity)
    own = mode_tolerance(held.dtype, tolerance(held.dtype))
    return Ringing(frequencies * units.time, jnp.minimum(jnp.minimum(angle, rate), own))


def _drift_tolerance(posed: Posed, units: Units) -> Float[Array, " state_and_clock"]:
    """How far the profile may be from the flight, in the solver's units."""
    equations = posed.equations
    allowed = tolerance(units.time.dtype)
    parts = jnp.full_like(units.state[7:], FAR)
    if equations.compensated:
        # The profile's momentum sets its torque. So in a flight of that torque, with no
        # compensation, an error in the momentum goes into the body's rate.
        rate = jnp.minimum(units.state[4], jnp.min(equations.limits["max_rate"].bound))
        least_inertia = 1 / jnp.trace(equations.inverse_inertia)
        parts = _MOMENTUM_SHARE * allowed * least_inertia * rate / units.state[7:]
        parts = jnp.maximum(parts, _DRIFT_ROUNDINGS * jnp.finfo(parts.dtype).eps)
    hub = jnp.full_like(units.state[:7], allowed)
    hub = hub.at[:4].multiply(jnp.minimum(1 / units.state[0], _RELATIVE_END_TOLERANCE))
    return jnp.concatenate([hub, parts, jnp.full(int(posed.has_clock), FAR, hub.dtype)])


def _degree(posed: Posed) -> int:
    """Bang-bang commands gain little from a slope, but some bounds need it to be held."""
    if posed.has_equality:
        return 1
    if posed.equations.ramp is not None:
        # The torque has a slope already.
        return 0
    return 0 if posed.fastest and not coasts_on_wheels(posed.spacecraft) else 1


def _end_matrix(request: Request) -> Float[Array, "angle 4"]:
    """Rows that give the vector part of the turn from the end to a quaternion."""
    axes = split(jnp.eye(3, dtype=request.duration.dtype))
    if request.roll_axis is not None:
        roll_axis = split(request.roll_axis)
        first = perpendicular(roll_axis)
        second = cross(roll_axis, first)
        axes = tuple(jnp.stack(pair) for pair in zip(first, second, strict=True))
    return join(multiply(split(request.end.attitude.xyzw), (*axes, 0 * axes[0])))


def _bounds(
    posed: Posed, units: Units
) -> tuple[tuple[Bound, ...], Float[Array, " quantity"]]:
    """The bounds on the limits' quantities and on the conditions, and their scales."""
    dtype = posed.request.duration.dtype
    allowed = _BOUND_SHARE * tolerance(dtype)
    bounds = []
    gains = []
    for limit in posed.equations.limits.values():
        ones = jnp.ones_like(limit.bound)
        order = limit.order
        if posed.equations.compensated:
            order = Order.any if order is Order.control else Order.first
        bounds.append(Bound(-ones, ones, allowed * ones, order))
        gains.append(1 / limit.bound)
    for condition, unit in zip(posed.conditions.values(), units.values, strict=True):
        order = Order.any
        if condition.is_angle:
            is_known = posed.request.roll_axis is None and not condition.depends_on_time
            order = Order.second_with_fixed_end if is_known else Order.second
        room = allowed / (unit if condition.is_angle else jnp.maximum(unit, 1))
        bound = Bound(jnp.zeros_like(unit), jnp.full_like(unit, FAR), room, order)
        if condition.is_equality:
            bound = Bound(-_EQUALITY_BAND * room, _EQUALITY_BAND * room, room, order)
        if bounds and bounds[-1].order is order:
            bound = _joined(bounds.pop(), bound)
        bounds.append(bound)
        gains.append(1 / unit)
    if not bounds:
        far = jnp.full(1, FAR, dtype)
        return (Bound(-far, far, far, Order.control),), jnp.ones(1, dtype)
    return tuple(bounds), jnp.concatenate(gains)


def _joined(first: Bound, second: Bound) -> Bound:
    """Bounds of one order as one, which compiles to fewer kernels."""
    return Bound(
        jnp.concatenate([first.lower, second.lower]),
        jnp.concatenate([first.upper, second.upper]),
        jnp.concatenate([first.tolerance, second.tolerance]),
        first.order,
    )
