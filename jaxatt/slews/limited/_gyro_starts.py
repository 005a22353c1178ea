"""The starts of a slew on gyros, which has many local optima.

A rotor can reach the direction in which it is needed by turning either way, and can then go
on to any of many states that hold the end's momentum. Each choice leads to its own optimum,
so the starts try many of them.
"""

from typing import final

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool

from jaxatt.numerics import join, split, transform
from jaxatt.numerics.optimal_control import Attempt, Starts, Trajectory
from jaxatt.spacecraft import CMGsPart, angles_towards, nearest_angles

from ._ends import end_momenta
from ._posed import Posed
from ._problem import SlewProblem
from ._starts import Survey, choose_starts

STARTS = 32
_FIRST_ROUND = 4
_SHORT_WAY = 0.75
_SCATTER = 1.0


@final
class GyroStarts(Starts):
    def choose(
        self, attempts: Attempt, tried: Bool[Array, " start"], desperate: Bool[Array, ""]
    ) -> Bool[Array, " start"]:
        return jnp.any(tried) | (np.arange(len(tried)) < _FIRST_ROUND)


def gyro_starts(
    posed: Posed, gyros: CMGsPart, problem: SlewProblem, survey: Survey, count: int
) -> GyroStarts:
    dtype = survey.fractions.dtype
    routes = choose_starts(problem, survey, jnp.array(jnp.nan, dtype), 1)
    which = np.arange(count) % (4 if posed.conditions else 1)
    states, controls, durations = (x[which] for x in routes.trajectories)
    units = problem.units
    place = problem.equations.places[0]
    n = gyros.command_count
    random = np.random.default_rng(0)
    middle = states.shape[1] // 2
    rate = problem.origin[4:7] + units.state[4:7] * states[:, middle, 4:7]
    needed = join(posed.equations.stored_momentum) + join(
        transform(posed.equations.inertia, split(problem.origin[4:7] - rate))
    )
    first = gyros.initial_state[:, None]
    swing = (angles_towards(gyros, needed.T) - first + np.pi) % (2 * np.pi) - np.pi
    other = swing - 2 * np.pi * jnp.sign(swing)
    other = jnp.where(swing == 0, 2 * np.pi, other)
    chance = jnp.abs(other) ** 2 / (jnp.abs(other) ** 2 + swing**2)
    swing = jnp.where(random.uniform(size=(n, count)) < chance, swing, other)
    time = durations * units.time
    reach = gyros.max_gimbal_rate[:, None] * time / 2
    swing = jnp.clip(swing, -reach, reach)
    peak = first + swing
    onward = random.uniform(-1, 1, size=(n, count)) * jnp.minimum(np.pi, reach) * _SCATTER
    held, _ = end_momenta(posed)
    last = nearest_angles(gyros, held[:, None], peak + onward).angles
    f = survey.fractions[:, None, None]
    up = jnp.clip(jnp.abs(swing) / (2 * reach), 0.05, 0.5)
    down = jnp.clip(jnp.abs(last - peak) / (2 * reach), 0.05, 0.5)
    angles = swing * jnp.minimum(f / up, 1) + (last - peak) * jnp.maximum(
        1 - (1 - f) / down, 0
    )
    rates = jnp.diff(angles, axis=0) / (jnp.diff(f, axis=0) * time)
    limit = 0.9 * gyros.max_gimbal_rate[:, None]
    rates = jnp.clip(rates, -limit, limit)
    states = states.at[:, :, place].set(angles.transpose(2, 0, 1) / units.state[place])
    controls = jnp.tile(rates.transpose(2, 0, 1) / units.command, problem.degree + 1)
    return GyroStarts(
        Trajectory(states, controls, durations),
        routes.costs[which],
        routes.known_cost,
        telling_states=0,
    )
