"""About how long a fastest slew takes, from a model that is linear in the turn."""

from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import dot, split
from jaxatt.numerics.optimal_control import Order
from jaxatt.spacecraft import EquationsOfMotion, Spacecraft

from ..constraints import PathVariables, values_along
from ._posed import Posed

# The durations that are tried, as multiples of the time to stop, turn and start again.
_TRIALS = np.geomspace(1 / 64, 16, 61)

# Least-squares sharing on a fixed axis overstates the load by up to about this factor.
_OPTIMISM = 1.6

# A generous duration allows this multiple of the time to stop and to start again, and is at
# least this multiple of the likely one.
_GENEROSITY = 1.5

# A load that is one but for rounding is enough.
_FULL_LOAD = 1.0001

# A coast's rate and the lengths of its ramps depend on each other, and settle in turns.
_COAST_ITERATIONS = 4

# The unit of time cannot be zero, in seconds, even for a slew that stands still.
_SHORTEST = 1e-9


class Loads(NamedTuple):
    """The share of each limit that a unit acceleration or rate about each axis takes."""

    acceleration: Float[Array, "3 limit"]
    rate: Float[Array, "3 limit"]

    def of_acceleration(
        self, vector: Float[Array, "*many 3"]
    ) -> Float[Array, "*many limit"]:
        return dot(split(vector[..., None, :]), tuple(self.acceleration))

    def of_rate(self, vector: Float[Array, "*many 3"]) -> Float[Array, "*many limit"]:
        return dot(split(vector[..., None, :]), tuple(self.rate))

    def rest_to_rest(self, turn: Float[Array, "*many 3"]) -> Float[Array, "*many"]:
        """The time of a turn about a fixed axis."""
        pushing = jnp.max(jnp.abs(self.of_acceleration(turn)), axis=-1)
        cruising = jnp.max(jnp.abs(self.of_rate(turn)), axis=-1)
        coasts = cruising**2 > pushing
        return jnp.where(coasts, cruising + pushing / cruising, 2 * jnp.sqrt(pushing))


def loads_of(plain: Spacecraft) -> Loads:
    equations = EquationsOfMotion.of(plain)
    dtype = equations.inertia.dtype
    axes = split(jnp.eye(3, dtype=dtype))
    inertia = split(equations.inertia)
    actuator = equations.parts[0]
    own = actuator.supplying(inertia, inertia)
    change = tuple(x - actuator.initial_state[i] for i, x in enumerate(own.state))
    quantities = {"max_torque": inertia, "max_rate": axes}
    quantities |= actuator.limited(own._replace(state=change))
    loads = {True: [jnp.zeros((3, 1), dtype)], False: [jnp.zeros((3, 1), dtype)]}
    for name, limit in equations.limits.items():
        load = jnp.stack(quantities[name], axis=-1) / limit.bound
        loads[limit.order is Order.control].append(load)
    return Loads(*(jnp.concatenate(loads[x], axis=-1) for x in (True, False)))


def likely_durations(
    posed: Posed, loads: Loads, turn: Float[Array, "3"]
) -> Float[Array, "3"]:
    """The first duration that seems enough, one that just might be, and a generous one.

    With moving ends or constraints, the durations that are enough can lie in separate
    windows, and a solver does not find its way from one to another.
    """
    start = posed.request.start
    end = posed.request.end
    rates = jnp.stack([start.rate, end.rate])
    mean_rate = (start.rate + end.rate) / 2
    stopping = jnp.sum(jnp.max(jnp.abs(loads.of_acceleration(rates)), axis=-1))
    generous = jnp.maximum(loads.rest_to_rest(turn) + _GENEROSITY * stopping, _SHORTEST)
    # The end rates alone may carry the body to its target.
    carried = jnp.sum(turn * turn) / jnp.sum(turn * mean_rate)
    carried = jnp.where((carried > 0) & (carried < generous), carried, generous)
    trials = jnp.append(generous * _TRIALS.astype(turn.dtype), carried)

    # The least acceleration with which a double integrator makes up a miss in that time.
    times = trials[:, None]
    miss = 2 * loads.of_acceleration(turn - mean_rate * times)
    change = loads.of_acceleration(end.rate - start.rate) * times
    pushing = jnp.max(jnp.abs(miss) + jnp.sqrt(miss**2 + change**2), axis=-1) / trials**2
    coast_rate = _coast_rate(loads, turn, rates, trials)
    load = jnp.maximum(pushing, jnp.max(jnp.abs(loads.of_rate(coast_rate)), axis=-1))
    is_clear = _end_is_clear(posed, trials)

    def first(enough: Bool[Array, " trial"]) -> Float[Array, ""]:
        least = jnp.min(jnp.where(enough & is_clear, trials, jnp.inf))
        return jnp.where(least < jnp.inf, least, generous)

    likely = first(load <= _FULL_LOAD)
    ample = first(trials >= jnp.maximum(generous, _GENEROSITY * likely))
    return jnp.stack([likely, first(load <= _OPTIMISM), ample])


def _coast_rate(
    loads: Loads,
    turn: Float[Array, "3"],
    rates: Float[Array, "2 3"],
    times: Float[Array, " trial"],
) -> Float[Array, "trial 3"]:
    """The rate that makes the turn in each time, between the shortest ramps."""

    def improve(_: Array, rate: Float[Array, "trial 3"]) -> Float[Array, "trial 3"]:
        ramps = jnp.max(jnp.abs(loads.of_acceleration(rate - rates[:, None])), axis=-1)
        ramps *= times / jnp.maximum(times, ramps[0] + ramps[1])
        carried = (ramps[0, :, None] * rates[0] + ramps[1, :, None] * rates[1]) / 2
        return (turn - carried) / (times - (ramps[0] + ramps[1]) / 2)[:, None]

    return lax.fori_loop(0, _COAST_ITERATIONS, improve, turn / times[:, None])


def _end_is_clear(posed: Posed, times: Float[Array, " trial"]) -> Bool[Array, " trial"]:
    """Whether moving constraints allow the end at each time; true if they never do."""
    end = posed.request.end
    held = (end.attitude.xyzw, end.rate, jnp.zeros_like(end.rate))
    path = PathVariables(times, *(split(jnp.tile(x, (len(times), 1))) for x in held))
    is_clear = jnp.ones(len(times), bool)
    for condition in posed.conditions.values():
        if condition.depends_on_time:
            is_clear &= jnp.all(jnp.stack(values_along(condition, path)) >= 0, axis=0)
    return is_clear | ~jnp.any(is_clear)
