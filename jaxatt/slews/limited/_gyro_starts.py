"""The starts of a slew on gyros, which has many local optima.

A rotor can reach the direction in which it is needed by turning either way, and can then go
on to any of many states that hold the end's momentum. Each choice leads to its own optimum.
So many gimbal paths are drawn, and those that give most momentum and differ most are tried.
"""

from typing import NamedTuple, final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxatt.numerics import join, norm, split, stored_cos_sin, transform, unit
from jaxatt.numerics.optimal_control import Attempt, Starts, Trajectory
from jaxatt.spacecraft import CMGsPart, angles_towards, nearest_angles

from ._ends import end_momenta
from ._posed import Posed
from ._problem import SlewProblem
from ._starts import Survey, choose_starts

_CANDIDATES = 128

# The candidates take the hub's best routes in this order, again and again.
_ROUTE_CYCLE = np.array([0, 1, 0, 2, 0, 3])

# This many starts go first, so that the others can be given up early.
_FIRST_ROUND = 3

# These many more are tried if none has succeeded.
_SPARE_STARTS = 8

# A candidate's score is its mean momentum along the turn, as a share of the best. It loses
# these multiples of its momentum across the turn, of the share by which a gimbal is too
# fast, and of its route's rank.
_ACROSS_PENALTY = 0.3
_OVERRUN_PENALTY = 0.2
_ROUTE_PENALTY = 0.03

# A chosen candidate takes this much off the score of its twin, and less off one whose last
# gimbal angles differ by this many radians.
_TWIN_PENALTY = 0.3
_TWIN_ANGLE = 2.0

# Or whose attitudes halfway differ by this much in the solver's units, which must be less
# where a route may be blocked.
_TWIN_ATTITUDE = 1.0
_TWIN_ATTITUDE_WITH_CONSTRAINTS = 0.3

# A gimbal's swing takes at least this share of the slew, which the coarse mesh can show.
_SHORTEST_SWING = 0.05

# A guess keeps within this share of the gimbal's limit, or the first steps would jam.
_RATE_SHARE = 0.9


@final
class GyroStarts(Starts):
    """The best first."""

    count: int = eqx.field(static=True)
    """Of those that are not spare."""

    def choose(
        self, attempts: Attempt, tried: Bool[Array, " start"], desperate: Bool[Array, ""]
    ) -> Bool[Array, " start"]:
        place = np.arange(len(tried))
        is_usual = place < self.count
        has_failed = jnp.all(tried | ~is_usual) & ~jnp.any(
            tried & attempts.progress.converged
        )
        later = is_usual | desperate | has_failed
        return jnp.where(jnp.any(tried), later, is_usual & (place < _FIRST_ROUND))


class _Swings(NamedTuple):
    """Each gimbal turns out, waits, and turns on to its last angle. All are in radians."""

    out: Float[Array, "gyro candidate"]
    onward: Float[Array, "gyro candidate"]
    reach: Float[Array, "gyro candidate"]
    """How far it can turn in half of the slew."""

    def at(self, fractions: Float[Array, " knot"]) -> Float[Array, "knot gyro candidate"]:
        """The change of the angles since the start."""
        turns = jnp.stack([self.out, self.onward])
        shares = jnp.clip(jnp.abs(turns) / (2 * self.reach), _SHORTEST_SWING, 0.5)
        elapsed = fractions[:, None, None]
        first = jnp.minimum(elapsed / shares[0], 1)
        second = jnp.maximum(1 - (1 - elapsed) / shares[1], 0)
        return first * self.out + second * self.onward


def gyro_starts(
    posed: Posed, gyros: CMGsPart, problem: SlewProblem, survey: Survey, count: int
) -> GyroStarts:
    """`count` starts, and some spare."""
    units = problem.units
    fractions = survey.fractions
    routes = choose_starts(problem, survey, jnp.full_like(units.time, jnp.nan), 1)
    states, _, durations = routes.trajectories
    halfway = states[:, len(fractions) // 2]
    rate_change = units.state[4:7] * states[..., 4:7]
    needed_along = join(gyros.momentum(split(gyros.initial_state)))
    needed_along -= join(transform(posed.equations.inertia, split(rate_change)))
    needed = needed_along[:, len(fractions) // 2]

    route = np.resize(_ROUTE_CYCLE, _CANDIDATES)
    times = durations[route] * units.time
    swings = _draw_swings(posed, gyros, needed[route], times)
    turns = swings.at(fractions)
    if posed.fastest:
        scores = _scores(gyros, swings, turns, fractions, unit(needed)[route])
    else:
        scores = _calm_scores(swings)
    scores = scores * durations[0] / durations[route] - _ROUTE_PENALTY * route.astype(
        scores.dtype
    )
    twin_attitude = _TWIN_ATTITUDE_WITH_CONSTRAINTS if posed.conditions else _TWIN_ATTITUDE
    traits = jnp.concatenate(
        [turns[-1] / _TWIN_ANGLE, halfway[route, :4].T / twin_attitude]
    )
    order = _diverse_order(scores, traits, count + _SPARE_STARTS)

    chosen = jnp.asarray(route)[order]
    turns = turns[..., order].transpose(2, 0, 1)
    if not posed.fastest:
        turns = _tracking(gyros, turns, needed_along[chosen])
    lengths = times[order, None, None] * jnp.diff(fractions)[:, None]
    limit = _RATE_SHARE * gyros.max_gimbal_rate
    rates = jnp.clip(jnp.diff(turns, axis=1) / lengths, -limit, limit)
    place = problem.equations.places[0]
    guesses = Trajectory(
        states[chosen].at[:, :, place].set(turns / units.state[place]),
        jnp.tile(rates / units.command, problem.degree + 1),
        durations[chosen],
    )
    # Ties abound, and the coarse mesh ranks them well enough.
    return GyroStarts(
        guesses, routes.costs[chosen], routes.known_cost, count, telling_states=0
    )


def _draw_swings(
    posed: Posed,
    gyros: CMGsPart,
    needed: Float[Array, "candidate 3"],
    times: Float[Array, " candidate"],
) -> _Swings:
    """Towards the momentum that is `needed` halfway, and on to the end's."""
    shape = (3, gyros.command_count, len(times))
    draws = np.random.default_rng(0).uniform(size=shape).astype(times.dtype)
    first = gyros.initial_state[:, None]
    near_way = (angles_towards(gyros, needed.T) - first + np.pi) % (2 * np.pi) - np.pi
    far_way = near_way - 2 * np.pi * jnp.where(near_way < 0, -1, 1)
    near_chance = far_way**2 / (far_way**2 + near_way**2)
    reach = gyros.max_gimbal_rate[:, None] * times / 2
    farthest = reach
    if not posed.fastest:
        # With time to spare, a gimbal need go only part of the way.
        load = norm(needed) / jnp.sum(gyros.rotor_momentum)
        farthest = jnp.minimum(reach, 2 * np.pi * load * draws[2])
    out = jnp.clip(
        jnp.where(draws[0] < near_chance, near_way, far_way), -farthest, farthest
    )
    scatter = (2 * draws[1] - 1) * jnp.minimum(np.pi, farthest)
    held, _ = end_momenta(posed)
    last = nearest_angles(gyros, held[:, None], first + out + scatter).angles
    return _Swings(out, last - first - out, reach)


def _scores(
    gyros: CMGsPart,
    swings: _Swings,
    turns: Float[Array, "knot gyro candidate"],
    fractions: Float[Array, " knot"],
    direction: Float[Array, "candidate 3"],
) -> Float[Array, " candidate"]:
    """Higher is better, and the best is about one."""
    # The trapezoidal rule.
    widths = jnp.pad(jnp.diff(fractions), 1)
    weights = (widths[1:] + widths[:-1])[:, None, None] / 2
    cosines, sines = stored_cos_sin(gyros.initial_state[:, None] + turns)
    mean = gyros.at_zero[:, :, None] * jnp.sum(weights * cosines, axis=0)
    mean += gyros.at_right_angle[:, :, None] * jnp.sum(weights * sines, axis=0)
    mean = jnp.sum(mean, axis=1).T
    along = jnp.sum(mean * direction, axis=1)
    across = norm(mean - along[:, None] * direction)
    travel = (jnp.abs(swings.out) + jnp.abs(swings.onward)) / (2 * swings.reach)
    overrun = jnp.maximum(jnp.max(travel, axis=0) - 1, 0)
    best = jnp.max(jnp.abs(along)) + jnp.finfo(along.dtype).tiny
    return (along - _ACROSS_PENALTY * across) / best - _OVERRUN_PENALTY * overrun


def _calm_scores(swings: _Swings) -> Float[Array, " candidate"]:
    """For a slew with time to spare, in which the gimbals should move least."""
    travel = jnp.sum(jnp.abs(swings.out) + jnp.abs(swings.onward), axis=0)
    return 1 - travel / (jnp.max(travel) + jnp.finfo(travel.dtype).tiny)


def _tracking(
    gyros: CMGsPart,
    turns: Float[Array, "start knot gyro"],
    needed: Float[Array, "start knot 3"],
) -> Float[Array, "start knot gyro"]:
    """The nearest turns of the gimbals that give the momentum needed at each knot."""
    guesses = (gyros.initial_state + turns).reshape(-1, gyros.command_count)
    angles = nearest_angles(gyros, needed.reshape(-1, 3).T, guesses.T).angles
    return angles.T.reshape(turns.shape) - gyros.initial_state


def _diverse_order(
    scores: Float[Array, " candidate"], traits: Float[Array, "trait candidate"], count: int
) -> Int[Array, " start"]:
    """The best in turn, where each choice counts against those with like traits."""

    def choose(scores: Array, _: None) -> tuple[Array, Array]:
        best = jnp.argmax(scores)
        distances = jnp.sum((traits - traits[:, best, None]) ** 2, axis=0)
        return (scores - _TWIN_PENALTY * jnp.exp(-distances)).at[best].set(-jnp.inf), best

    return lax.scan(choose, scores, length=count)[1]
