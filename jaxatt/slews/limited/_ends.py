"""What the two ends of a slew decide by themselves."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.motion import State
from jaxatt.numerics import Components, add, join, norm, rotate, split, transform
from jaxatt.spacecraft import PartVariables, length_measure, nearest_angles

from .._turns import turn_to_go
from ..constraints import AbstractCondition, PathVariables
from ._posed import Posed
from ._problem import tolerance

# An end may break a bound by this share of the tolerance, so that one which was computed
# to lie on it is not refused.
_END_ALLOWANCE = 0.4

# A rate off an equality is taken to go uncorrected for this share of the duration.
_DRIFT_SHARE = 1e-3

# Gyros cannot hold a momentum if, from this many gimbal angles, none comes within this
# share of the rotors' sum.
_GIMBAL_TRIALS = 16
_GYRO_MISS_SHARE = 1e-3


def end_margins(posed: Posed) -> dict[str, Float[Array, "2 ..."]]:
    """Each bound's margin at the start and at the end, where the ends alone decide it."""
    request, equations = lax.stop_gradient((posed.request, posed.equations))
    ends = jax.tree.map(lambda *x: jnp.stack(x), request.start, request.end)
    settled = _settled_quantities(lax.stop_gradient(posed))
    margins = {}
    for name, limit in equations.limits.items():
        unknown = (jnp.zeros((), limit.bound.dtype),) * len(limit.bound)
        used = [join(known.get(name, unknown)) for known in settled]
        margins[name] = limit.bound - limit.size(jnp.stack(used))
    times = request.duration * np.array([0, 1], request.duration.dtype)
    for name, condition in lax.stop_gradient(posed.conditions).items():
        margin = condition.end_margins(_path(times, ends))
        if condition.is_equality and not posed.fastest:
            drift = _drift(condition, times, ends) * request.duration
            margin = jnp.minimum(margin, -_DRIFT_SHARE * jnp.abs(drift))
        # When a fastest slew ends, and with what roll a free one does, is not known yet.
        is_timed = posed.fastest and condition.has_function
        is_unknown = is_timed or request.roll_axis is not None
        margins[name] = jnp.where(np.array([False, is_unknown]), jnp.inf, margin)
    return margins


def _settled_quantities(posed: Posed) -> list[dict[str, Components]]:
    """The limited quantities that the start decides, and those that the end does."""
    request = posed.request
    equations = posed.equations
    actuator = equations.parts[0]
    ends = [request.start, request.end]
    settled = [{"max_rate": split(end.rate)} for end in ends]
    for known, stored in zip(
        settled, (actuator.initial_state, posed.end_momentum), strict=True
    ):
        if stored is not None:
            quantities = actuator.limited(PartVariables(split(stored), ()))
            known |= {name: values for name, values in quantities.items() if values}
    total_limit = equations.limits.get("wheel_max_total_momentum")
    is_end_known = not posed.is_disturbed and request.roll_axis is None
    if total_limit is not None and is_end_known:
        held, _ = end_momenta(posed)
        measure = length_measure(jnp.sum(held * held), total_limit.bound[0])
        settled[1]["wheel_max_total_momentum"] = (measure,)
    if equations.ramp is None:
        return settled

    # A torque that cannot jump is settled too, unless the end's time or roll matters.
    states = [split(equations.initial_state(request.start))]
    if is_end_known:
        rate = split(request.end.rate)
        acceleration = split(request.end.acceleration)
        state = equations.following(
            request.start, split(request.end.attitude.xyzw), rate, acceleration
        ).state
        states.append(
            state + equations.command_to_accelerate(request.duration, state, acceleration)
        )
    zero = jnp.zeros_like(request.duration)
    for known, state in zip(settled, states, strict=False):
        response = equations.respond(zero, state, (zero,) * equations.command_count)
        known["max_torque"] = response.torque
        # More than three wheels must end on their least-squares shares too.
        known["wheel_max_torque"] = response.parts[0].command
    return settled


def momentum_shortfall(posed: Posed) -> Float[Array, ""]:
    """How far, in N m s, the actuator must stay from the momentum that the end leaves it.

    That is for gyros, and for wheels with an `end_momentum`. It is zero if the two can
    agree, or if a disturbance may make up the difference.
    """
    posed = lax.stop_gradient(posed)
    request = posed.request
    actuator = posed.equations.parts[0]
    none = jnp.zeros_like(request.duration)
    if posed.is_disturbed or (posed.gyros is None and posed.end_momentum is None):
        return none
    needed, total = end_momenta(posed)
    across_roll = none
    if request.roll_axis is not None:
        across_roll = norm(jnp.cross(total, request.roll_axis))
    if posed.gyros is not None:
        guesses = np.random.default_rng(0).uniform(
            -np.pi, np.pi, (actuator.command_count, _GIMBAL_TRIALS)
        )
        miss = nearest_angles(
            posed.gyros, needed[:, None], jnp.asarray(guesses, none.dtype)
        ).miss
        # Some other roll might bring the momentum this much nearer.
        shortfall = jnp.min(miss) - 2 * across_roll
        allowed = _GYRO_MISS_SHARE * jnp.sum(posed.gyros.rotor_momentum)
    else:
        assert posed.end_momentum is not None
        given = actuator.momentum(split(posed.end_momentum))
        assert given is not None
        shortfall = norm(needed - join(given)) + across_roll
        size = norm(total) + norm(posed.end_momentum) + norm(actuator.initial_state)
        allowed = tolerance(none.dtype) * size
    return jnp.where(shortfall > allowed, shortfall, 0)


def end_momenta(posed: Posed) -> tuple[Float[Array, "3"], Float[Array, "3"]]:
    """The actuator's and the whole craft's, in the end's body axes, if none is lost."""
    request = posed.request
    inertia = posed.equations.inertia
    at_start = add(
        transform(inertia, split(request.start.rate)), posed.equations.stored_momentum
    )
    total = join(rotate(turn_to_go(request.end, request.start), at_start))
    body = join(transform(inertia, split(request.end.rate)))
    return total - body - posed.equations.momentum, total


def broken_ends(
    posed: Posed, margins: dict[str, Float[Array, "2 ..."]]
) -> dict[str, Bool[Array, "2 ..."]]:
    """Where the `end_margins` are too far below zero."""
    scales = {name: limit.bound for name, limit in posed.equations.limits.items()}
    allowance = _END_ALLOWANCE * tolerance(posed.request.duration.dtype)
    return {
        name: margin < -allowance * scales.get(name, 1) for name, margin in margins.items()
    }


def _path(times: Float[Array, "2"], ends: State) -> PathVariables:
    return PathVariables(
        times, split(ends.attitude.xyzw), split(ends.rate), split(ends.acceleration)
    )


def _drift(
    condition: AbstractCondition, times: Float[Array, "2"], ends: State
) -> Float[Array, "2"]:
    """How fast the ends' rates change an equality."""

    def value(time: Float[Array, ""], xyzw: Float[Array, "4"]) -> Float[Array, ""]:
        return condition.values(PathVariables(time, split(xyzw), (), ()))[0]

    tangents = (jnp.ones_like(times), ends.attitude.parameter_rates(ends.rate))
    return jax.jvp(jax.vmap(value), (times, ends.attitude.xyzw), tangents)[1]
