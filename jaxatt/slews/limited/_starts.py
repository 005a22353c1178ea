"""From the routes to the solver's starts: their units, their order, and which to try."""

from typing import NamedTuple, final

import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float, Int

from jaxatt.numerics import dot, join, norm, split, transform
from jaxatt.numerics.optimal_control import Attempt, Starts, Trajectory
from jaxatt.numerics.xla import materialise
from jaxatt.spacecraft import HUB_STATES, Scales, Spacecraft

from ..constraints import PathVariables, values_along
from ._eigenaxis import ramp_shares
from ._eigenaxis_timing import EigenaxisTiming
from ._mesh import SHORTEST_RAMP
from ._posed import Posed, can_fill_wheels
from ._problem import SlewProblem, Units
from ._routes import Routes, route_paths, route_table
from ._stand_in import stand_in_for
from ._timing import likely_durations, loads_of
from ._unloading import momentum_push, unloading_time

_STARTS = 3
_STARTS_WITH_CONSTRAINTS = 6
_STARTS_ON_FULL_WHEELS = 8
_STARTS_ON_GYROS = 12
_STARTS_ON_GYROS_WITH_CONSTRAINTS = 24

# The wheels may fill if the eigenaxis slew's ramps are each less than this share of it.
_FILLING_RAMP = 0.45

# These many more are tried if none has succeeded, or if different optima tie.
_SPARE_STARTS = 3

# One in the solver's rates is this multiple of the slew's mean rate.
_RATE_UNIT = 4.0

# A ramped torque's rate is one if the torque builds up in this share of the speed-up.
_RAMP_UNIT = 0.25

# Multiples of the time to undo the ends' accelerations, for each of the `likely_durations`.
# A route ignores those, so its first step cuts the time, perhaps to where no slew exists.
_SETTLING_SLACK = np.array([2.0, 2.0, 4.0])

# A slew that moves less, in radians, has the units of one that moves this much.
_LEAST_EXTENT = 1e-12

# How a route's rank suffers for a radian of swing, squared, and for its mean depth inside
# the constraints.
_SWING_WEIGHT = 0.2
_SHORTFALL_WEIGHT = 10.0

# A chosen route multiplies the score of its twin by one more than this, and that of others
# by less as their swings differ by this many radians.
_TWIN_PENALTY = 3.0
_TWIN_DISTANCE = 0.8

# No slew is expected to cost less than this share of the cheapest route that goes its way.
_FLOOR_SHARE = 0.6

# Durations that differ by less than this share make the same start.
_SAME_DURATION = 0.01

# The times at which a moving constraint is asked whether it pushes the start aside.
_PUSH_CHECKS = 17


class Survey(NamedTuple):
    """Every route on the coarse mesh, in SI units."""

    routes: Routes
    fractions: Float[Array, " knot"]
    durations: Float[Array, " route"]
    states: Float[Array, "state knot route"]
    commands: Float[Array, "command piece route"]
    efforts: Float[Array, " route"]
    """The integrals of squared torque."""
    shortfalls: Float[Array, " route"]
    """The mean depths by which they break the conditions, in the solver's units."""
    repeats: Bool[Array, " route"]
    """Whether each is much the same as the first."""
    fills_wheels: Bool[Array, ""] | None
    """Whether the slew may coast on full wheels; None if it cannot."""
    units: Units


def survey_routes(
    posed: Posed,
    turn: Float[Array, "3"],
    fractions: Float[Array, " knot"],
    timing: EigenaxisTiming | None,
) -> Survey:
    request = posed.request
    routes = route_table(bool(posed.conditions), posed.fastest)
    ramp = jnp.full_like(request.duration, 0.5)
    if timing is not None:
        ramp = jnp.clip(jnp.mean(ramp_shares(posed, timing)), SHORTEST_RAMP, ramp)
    loads = None
    timings = request.duration[None]
    if posed.fastest:
        stand_in = stand_in_for(posed.spacecraft, request, turn, fastest=True)
        loads = loads_of(stand_in.spacecraft)
        timings = likely_durations(posed, loads, turn)
        if stand_in.settling_time is not None:
            timings = jnp.maximum(
                timings, stand_in.settling_time * _SETTLING_SLACK.astype(turn.dtype)
            )
    if posed.fastest and posed.end_momentum is not None:
        timings = jnp.maximum(timings, unloading_time(posed))
    push = _push(posed, timings[0])
    if posed.is_disturbed or posed.end_momentum is not None:
        push = jnp.maximum(push, momentum_push(posed, timings[0]))
    durations, attitude, rate = route_paths(
        request, routes, timings[routes.timing], fractions, ramp, push, loads
    )

    widths = jnp.diff(fractions)[:, None]
    # The last knot borrows the acceleration of the piece before it.
    acceleration = tuple(jnp.diff(x, axis=0) / (widths * durations) for x in rate)
    acceleration = tuple(jnp.concatenate([x, x[-1:]]) for x in acceleration)
    path = PathVariables(fractions[:, None] * durations, attitude, rate, acceleration)
    path = materialise(path)
    flown = posed.equations.following(request.start, *path[1:])
    states, commands = materialise((jnp.stack(flown.state), jnp.stack(flown.command)))
    direct = posed.equations.without_ramp()
    torque = direct.respond(path.time, tuple(states), tuple(commands)).torque
    if posed.gyros is not None:
        # Their gimbals are not steered yet.
        torque = transform(direct.inertia, path.acceleration)
    if posed.equations.ramp is not None:
        states, commands = _ramped(posed, states, commands, widths * durations)

    speed = jnp.maximum(norm(request.start.rate), norm(request.end.rate))
    extent = jnp.maximum(norm(turn), 2 * ramp * timings[0] * speed)
    if posed.equations.ramp is not None:
        # The turn for which the larger of the ends' accelerations would be one unit.
        ends = jnp.stack([request.start.acceleration, request.end.acceleration])
        extent = jnp.maximum(extent, jnp.max(norm(ends)) * ramp * timings[0] ** 2 / 2)
    extent = jnp.maximum(jnp.maximum(extent, push), _LEAST_EXTENT)
    value_units, shortfalls = _judge_conditions(posed, path, jnp.minimum(1, extent))
    gaps = jnp.abs(jnp.log(timings / timings[0]))[routes.timing]
    return Survey(
        routes,
        fractions,
        durations,
        states,
        commands[:, :-1],
        efforts=jnp.sum(dot(torque, torque)[:-1] * widths, axis=0) * durations,
        shortfalls=jnp.sum(shortfalls[:-1] * widths, axis=0),
        repeats=(gaps < _SAME_DURATION) & (routes.timing > 0),
        fills_wheels=ramp < _FILLING_RAMP if posed.can_fill_wheels else None,
        units=_units(posed, timings[0], extent, ramp, value_units),
    )


def _ramped(
    posed: Posed,
    states: Float[Array, "state knot route"],
    commands: Float[Array, "command knot route"],
    lengths: Float[Array, "piece route"],
) -> tuple[Float[Array, "all_state knot route"], Float[Array, "command knot route"]]:
    """The commands as states that change evenly between the knots, and their rates."""
    first = posed.equations.initial_state(posed.request.start)[len(states) :, None]
    at_knots = (commands + jnp.roll(commands, 1, axis=1)) / 2
    at_knots = at_knots.at[:, 0].set(first).at[:, -1].set(0)
    rates = jnp.pad(jnp.diff(at_knots, axis=1) / lengths, ((0, 0), (0, 1), (0, 0)))
    return jnp.concatenate([states, at_knots]), rates


def _push(posed: Posed, duration: Float[Array, ""]) -> Float[Array, ""]:
    """About how far, in radians, moving constraints force a body that would stay still."""
    push = jnp.zeros_like(duration)
    start = posed.request.start
    times = duration * np.linspace(0, 1, _PUSH_CHECKS).astype(duration.dtype)
    held = (start.attitude.xyzw, start.rate, start.acceleration)
    path = PathVariables(times, *(split(jnp.tile(x, (len(times), 1))) for x in held))
    for condition in posed.conditions.values():
        if condition.depends_on_time:
            depth = -jnp.min(jnp.stack(values_along(condition, path)))
            push = jnp.maximum(push, depth if condition.is_angle else depth > 0)
    return push


def _judge_conditions(
    posed: Posed, path: PathVariables, angle_unit: Float[Array, ""]
) -> tuple[tuple[Float[Array, " value"], ...], Float[Array, "knot route"]]:
    """The unit of each condition's values, and in those units their summed depth."""
    units = []
    shortfalls = jnp.zeros_like(path.time)
    for condition in posed.conditions.values():
        values = jnp.stack(values_along(condition, path))
        unit = angle_unit[None]
        if not condition.is_angle:
            # A user's function may be in any unit, so its spread the short way must tell.
            spread = jnp.ptp(values[:, :, : len(values[0, 0]) // 2], axis=(1, 2)) / 2
            unit = jnp.where((spread > 0) & (spread < jnp.inf), spread, 1)
        depths = jnp.abs(values) if condition.is_equality else jnp.maximum(-values, 0)
        shortfalls += sum(depths[i] / unit[i] for i in range(condition.count))
        units.append(unit)
    return tuple(units), shortfalls


def _units(
    posed: Posed,
    time: Float[Array, ""],
    extent: Float[Array, ""],
    ramp: Float[Array, ""],
    value_units: tuple[Float[Array, " value"], ...],
) -> Units:
    """Those of a slew through the angle `extent`, which ramps for a share of its time."""
    equations = posed.equations
    inertia = jnp.trace(equations.inertia) / 3
    rate = _RATE_UNIT * extent / time
    torque = inertia * extent / time**2
    state = [jnp.minimum(1, extent)] * 4 + [rate] * 3
    # What the wheels hold turns in the body, and can far exceed what the body takes.
    momentum = inertia * rate + norm(join(equations.stored_momentum)) * state[0]
    parts = equations.part_units(Scales(time, inertia, momentum, 2 * torque / ramp))
    state += parts.state
    command = jnp.stack(parts.command)
    if equations.ramp is not None:
        state += parts.command
        command /= _RAMP_UNIT * ramp * time
    return Units(
        time,
        state=jnp.stack(state),
        command=command,
        # A cubic turn's mean squared torque is twelve of these.
        torque=12**0.5 * torque,
        values=value_units,
    )


@final
class RouteStarts(Starts):
    """The most promising routes that differ from each other, the best first."""

    floors: Float[Array, " start"]
    """The least cost that is expected of each."""
    count: Int[Array, ""]
    """Of those that are not spare."""

    def choose(
        self, attempts: Attempt, tried: Bool[Array, " start"], desperate: Bool[Array, ""]
    ) -> Bool[Array, " start"]:
        place = np.arange(len(tried))
        solved = tried & attempts.progress.converged
        best = jnp.min(jnp.where(solved, attempts.progress.cost, jnp.inf))
        rescue = desperate | (jnp.all(tried | (place >= self.count)) & ~jnp.any(solved))
        # Where optima tie, there may well be more.
        is_best = solved & (attempts.progress.cost == best)
        rescue |= jnp.any(self.ties_with(attempts, is_best)) & (self.floors < best)
        later = ((place < self.count) & (self.floors < best)) | (
            rescue & (place < self.count + _SPARE_STARTS)
        )
        return jnp.where(jnp.any(tried), later, place == 0)


def default_starts(spacecraft: Spacecraft | None, has_constraints: bool) -> int | None:
    """The number of starts, or None where it depends on whether the wheels fill."""
    if spacecraft is not None and spacecraft.cmgs is not None:
        return _STARTS_ON_GYROS_WITH_CONSTRAINTS if has_constraints else _STARTS_ON_GYROS
    if can_fill_wheels(spacecraft):
        return None
    return _fewest_starts(has_constraints)


def _fewest_starts(has_constraints: bool) -> int:
    return _STARTS_WITH_CONSTRAINTS if has_constraints else _STARTS


def choose_starts(
    problem: SlewProblem, survey: Survey, to_beat: Float[Array, ""], count: int | None
) -> RouteStarts:
    """The `count` best routes, and some spare. A slew is known that takes `to_beat`."""
    routes = survey.routes
    units = survey.units
    most = count or _fewest_starts(bool(problem.conditions))
    wanted = jnp.array(most, jnp.int32)
    if count is None and survey.fills_wheels is not None:
        most = _STARTS_ON_FULL_WHEELS
        wanted = jnp.where(survey.fills_wheels, most, wanted)
    durations = survey.durations / units.time
    costs = survey.efforts / (units.torque**2 * units.time)
    if problem.free_duration:
        costs = durations
    swings = np.linalg.norm(routes.swing, axis=1).astype(costs.dtype)
    scores = costs * (1 + _SWING_WEIGHT * swings**2)
    scores *= 1 + _SHORTFALL_WEIGHT * survey.shortfalls
    worst = jnp.finfo(costs.dtype).max ** 0.5
    scores = jnp.where((scores < worst) & ~survey.repeats, scores, worst)
    order = _diverse_order(routes, scores, min(most + _SPARE_STARTS, len(scores)))
    same_way = routes.long_way[:, None] == routes.long_way
    floors = _FLOOR_SHARE * jnp.min(jnp.where(same_way, costs, jnp.inf), axis=1)

    states = (survey.states[..., order].T - problem.origin) / units.state
    if len(problem.start) > len(units.state):
        clock = durations[order, None] * survey.fractions
        states = jnp.concatenate([states, clock[..., None]], axis=-1)
    controls = jnp.tile(survey.commands[..., order].T / units.command, problem.degree + 1)
    known = to_beat / units.time if problem.free_duration else jnp.nan * to_beat
    return RouteStarts(
        Trajectory(states, controls, durations[order]),
        costs[order],
        known_cost=known,
        floors=floors[order],
        count=wanted,
        # A ramped torque differs between starts that end on the same path.
        telling_states=None if problem.equations.ramp is None else HUB_STATES,
    )


def _diverse_order(
    routes: Routes, scores: Float[Array, " route"], count: int
) -> Int[Array, " start"]:
    """The best routes in turn, where each choice counts against those near it."""
    gaps = np.linalg.norm(routes.swing[:, None] - routes.swing, axis=-1)
    is_alike = routes.long_way[:, None] == routes.long_way
    is_alike &= routes.timing[:, None] == routes.timing
    penalty = 1 + is_alike * _TWIN_PENALTY * np.exp(-((gaps / _TWIN_DISTANCE) ** 2))
    np.fill_diagonal(penalty, np.inf)

    def choose(scores: Array, _: None) -> tuple[Array, Array]:
        best = jnp.argmin(scores)
        return scores * jnp.asarray(penalty, scores.dtype)[best], best

    return lax.scan(choose, scores + jnp.finfo(scores.dtype).tiny, length=count)[1]
