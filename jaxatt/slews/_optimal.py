"""The optimal slews: least acceleration, least torque, and least time."""

from collections.abc import Callable, Sequence
from typing import Any

import equinox as eqx
import jax
import optax
from jaxtyping import Array

from jaxatt.motion import State
from jaxatt.numerics import as_shaped, not_positive, refuse_known, unit
from jaxatt.numerics.solve import check_optimizer
from jaxatt.rotations import AbstractRotation, as_direction
from jaxatt.spacecraft import Spacecraft

from ._slew import (
    Options,
    Request,
    Slew,
    checked_request,
    finished,
    is_limited,
    refuse_limits,
)
from .constraints import named_constraints
from .free import PROJECTED_BUMPS, free_slew
from .limited import constrained_slew, refuse_bad_ends

_free_slew = eqx.filter_jit(free_slew)
_constrained_slew = eqx.filter_jit(constrained_slew)


def optimal_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: Any,
    spacecraft: Spacecraft | None = None,
    constraints: Sequence[Any] = (),
    optimizer: optax.GradientTransformation | None = None,
    throw: bool = True,
    *,
    free_roll: Any = None,
    resolution: int | None = None,
    starts: int | None = None,
    max_steps: int | None = None,
    thorough: bool = True,
) -> Slew:
    """The slew of least squared torque, or without a spacecraft of least acceleration.

    It keeps the spacecraft's limits and the `constraints` throughout. `optimizer` is any
    optax optimiser; the default is the fastest. With `throw=False` a failure is reported
    in `result` and not raised. `free_roll` is a body axis about which the end may be
    turned. `resolution` is the number of terms or pieces, `starts` the most routes to
    follow under constraints, and `max_steps` the most steps from each start.
    `thorough=False` compiles the fast search alone, in half the time, and reports a slew
    that needs the general one as `unresolved`.
    """
    request = with_roll(checked_request(start, end, duration, spacecraft, throw), free_roll)
    options, named = (
        Options(optimizer, max_steps, resolution, starts),
        named_constraints(constraints),
    )
    constrained = bool(named) or is_limited(spacecraft)
    if not thorough and (constrained or free_roll is not None):
        raise ValueError(
            "thorough=False is for slews with no limits, wheels, constraints or free roll"
        )
    if constrained:
        return _solve_constrained(request, named, False, options, throw)
    _check_options(options, PROJECTED_BUMPS)
    return finished(
        _free_slew(request, options._replace(starts=None), None, thorough), throw
    )


def fastest_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    spacecraft: Spacecraft,
    constraints: Sequence[Any] = (),
    optimizer: optax.GradientTransformation | None = None,
    throw: bool = True,
    *,
    free_roll: Any = None,
    resolution: int | None = None,
    starts: int | None = None,
    max_steps: int | None = None,
) -> Slew:
    """The shortest slew within the spacecraft's limits. See `optimal_slew` for the rest."""
    request = with_roll(checked_request(start, end, 1.0, spacecraft, throw), free_roll)
    wheels = spacecraft and spacecraft.wheels
    limits = (
        spacecraft and (spacecraft.max_torque, spacecraft.max_rate),
        wheels and (wheels.max_torque, wheels.max_momentum),
    )
    if not jax.tree.leaves(limits):
        raise ValueError(
            "nothing limits a fastest slew: give the Spacecraft a max_torque, a max_rate, "
            "or wheels with limits"
        )
    options = Options(optimizer, max_steps, resolution, starts)
    return _solve_constrained(request, named_constraints(constraints), True, options, throw)


def penalty_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: Any,
    error: Callable[[Array, State], Any],
    weight: Any = 1.0,
    spacecraft: Spacecraft | None = None,
    optimizer: optax.GradientTransformation | None = None,
    throw: bool = True,
    *,
    resolution: int | None = None,
    max_steps: int | None = None,
) -> Slew:
    """Rigger's penalty form, which discourages a pointing error but does not forbid it.

    `cost` gains `weight` times the integral of z^2, where z starts at zero and has the
    slope `error(time, state)`.
    """
    request = checked_request(start, end, duration, spacecraft, throw)
    refuse_limits(spacecraft, "a penalty slew")
    options = Options(optimizer, max_steps, resolution or 48)
    _check_options(options, PROJECTED_BUMPS)
    if not callable(error):
        raise ValueError("error must be a function of time and state")
    dtype = request.start.rate.dtype
    weight = refuse_known(
        as_shaped(weight, "weight", (), dtype), not_positive, "weight must be positive"
    )
    return finished(_free_slew(request, options, (error, weight.astype(dtype))), throw)


def with_roll(request: Request, axis: Any) -> Request:
    if axis is None:
        return request
    axis = as_shaped(axis, "free_roll", (3,), request.end.rate.dtype)
    return request._replace(roll_axis=unit(as_direction(axis, "free_roll")))


def _solve_constrained(
    request: Request,
    constraints: dict[str, Any],
    fastest: bool,
    options: Options,
    throw: bool,
) -> Slew:
    _check_options(options, 8)
    if throw:
        refuse_bad_ends(request, constraints, fastest)
    return finished(_constrained_slew(request, constraints, fastest, options), throw)


def _check_options(options: Options, least_resolution: int) -> None:
    check_optimizer(options.optimizer, options.max_steps)
    for name, value, least, most in (
        ("resolution", options.resolution, least_resolution, 256),
        ("starts", options.starts, 1, 50),
    ):
        if not (value is None or (isinstance(value, int) and least <= value <= most)):
            raise ValueError(
                f"{name} must be an integer from {least} to {most}, not {value!r}"
            )
