"""The cause of a failure, in words. This runs on the host, on values that are known."""

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.environment import GravityGradient
from jaxatt.numerics import Result
from jaxatt.numerics.xla import compiled_quickly, is_traced
from jaxatt.rotations import RotationVector
from jaxatt.spacecraft import EquationsOfMotion, is_valid_spacecraft, momentum_margin

from .._extras import Extras
from .._request import Request, in_state_dtype
from .._slew import Slew
from ..constraints import AbstractConstraint, with_names, without_names
from ._ends import broken_ends, end_margins, momentum_shortfall
from ._posed import pose

_LIMIT_UNITS = {
    "max_rate": " rad/s",
    "max_torque": " N m",
    "wheel_max_torque": " N m",
    "wheel_max_momentum": " N m s",
    "wheel_max_total_momentum": " N m s",
}

# The end rolls at which the wheels' load is tried, when the roll is free.
_ROLLS = np.linspace(0, 2 * np.pi, 360, endpoint=False)

# A bound is named if it holds the nearest attempt back by this share of what the
# foremost does.
_BLAME_SHARE = 0.1


@compiled_quickly
def _end_shortfalls(
    request: Request,
    constraints: dict[str, AbstractConstraint],
    extras: Extras,
    fastest: bool,
) -> tuple[dict[str, Float[Array, "2 ..."]], Float[Array, ""]]:
    """By how much the ends break each bound, and the `momentum_shortfall`."""
    posed, valid = pose(request, constraints, extras, fastest)
    margins = end_margins(posed)
    broken = broken_ends(posed, margins)
    excess = {name: jnp.where(valid & broken[name], -margins[name], 0) for name in margins}
    return excess, jnp.where(valid, momentum_shortfall(posed), 0)


def refuse_bad_ends(
    request: Request,
    constraints: dict[str, AbstractConstraint],
    extras: Extras,
    fastest: bool,
) -> None:
    """Name a bound that known ends break, without the wait for the solver to compile."""
    if is_traced((request, constraints, extras)):
        return
    unnamed, names = without_names(in_state_dtype(constraints, request))
    shortfalls, momentum = _end_shortfalls(request, unnamed, extras, fastest)
    if is_traced((shortfalls, momentum)):
        return
    for name, shortfall in with_names(shortfalls, names).items():
        at_start, at_end = np.asarray(shortfall).reshape(2, -1).max(axis=1)
        if not (at_start or at_end):
            continue
        unit = _LIMIT_UNITS.get(name, "")
        note = ""
        constraint = constraints.get(name)
        if constraint is not None and constraint._margin_unit:
            unit = f" {constraint._margin_unit}"
            if constraint._is_equality:
                note = ", counting the drift that its rate causes"
            elif at_start:
                note = "; give it `leave_within` for a slew that leaves the cone"
        end = "start" if at_start else "end"
        raise ValueError(f"the {end} breaks {name} by {at_start or at_end:.4g}{unit}{note}")
    if momentum > 0:
        raise ValueError(_explain_momentum(request, extras, float(momentum)))


def _explain_momentum(request: Request, extras: Extras, shortfall: float) -> str:
    if extras.end_momentum is None:
        return (
            f"the gyros cannot hold the end state: at any gimbal angles they stay "
            f"{shortfall:.4g} N m s from the momentum that it leaves them. Lower the end "
            "rate, or start with less momentum"
        )
    roll = (
        "" if request.roll_axis is None else " at some of the rolls that free_roll allows"
    )
    return (
        f"end_momentum is {shortfall:.4g} N m s from what the wheels must hold in the end "
        f"state{roll}. Only a disturbance can change the total momentum"
    )


def raise_with_cause(request: Request, extras: Extras, slew: Slew, fastest: bool) -> None:
    """Raise a failure of which more can be said than its `result` does."""
    if slew.result == Result.infeasible:
        raise RuntimeError(_explain_infeasible(request, extras, slew, fastest))
    spacecraft = request.spacecraft
    if spacecraft is None:
        return
    if slew.result == Result.invalid_input and is_valid_spacecraft(spacecraft):
        _refuse_short_orbits(extras, slew.duration)
    if slew.result == Result.unresolved and spacecraft.modes is not None:
        frequency = jnp.max(spacecraft.modes.frequencies)
        raise RuntimeError(
            f"The mode at {frequency:.4g} Hz is too fast for the mesh. Raise `resolution` "
            "to its number of periods in the slew, or plan without that mode and check it "
            "with `residual_vibration`."
        )


def _refuse_short_orbits(extras: Extras, duration: Float[Array, ""]) -> None:
    """A fastest slew that was not attempted has a NaN duration."""
    for disturbance in extras.disturbances:
        span = disturbance.orbit._span if isinstance(disturbance, GravityGradient) else None
        if span is not None and (span[0] > 0 or not duration <= span[1]):
            raise ValueError(
                f"the orbit is known from {span[0]:g} to {span[1]:g} s, which does not "
                "cover the slew from its start at 0 s"
            )


def _explain_infeasible(request: Request, extras: Extras, slew: Slew, fastest: bool) -> str:
    """Why no slew was found that keeps every limit."""
    load = 0.0 if extras.disturbances else _end_load(request)
    if load > 1:
        return (
            f"The wheels cannot hold the end state: it needs {load:.4g} times their "
            "max_momentum, however they share it. Unload them first, or lower the end rate."
        )
    names = _blocking_bounds(slew)
    if not names:
        return Result[slew.result]
    listed = " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))
    cause = (
        "the path is blocked"
        if fastest
        else "the duration is too short, or the path is blocked"
    )
    if request.spacecraft is not None and request.spacecraft.modes is not None:
        cause += ", or a mode is too slow to be stilled"
    return (
        f"No slew was found that keeps {listed}: {cause}. With `throw=False`, `margins` "
        "describes the nearest attempt."
    )


def _end_load(request: Request) -> float:
    """The least share of their momentum that the wheels must use at the end."""
    spacecraft = request.spacecraft
    if spacecraft is None or spacecraft.wheels is None:
        return 0.0
    wheels = spacecraft.wheels
    start = request.start
    inside = spacecraft.momentum + wheels.momentum @ wheels.axes
    total = start.attitude.apply(spacecraft.inertia @ start.rate + inside)
    totals = request.end.attitude.inverse().apply(total)[None]
    if request.roll_axis is not None:
        rolls = _ROLLS.astype(total.dtype)[:, None] * request.roll_axis
        totals = RotationVector(rolls).apply(totals)
    held = totals - spacecraft.inertia @ request.end.rate - spacecraft.momentum
    return 1 - float(jnp.max(jax.vmap(momentum_margin, (None, 0))(wheels, held)))


def _blocking_bounds(slew: Slew) -> list[str]:
    """The bounds that hold the nearest attempt back, the foremost first.

    Where no slew exists, the multipliers of the bounds that conflict grow without end.
    """
    bounds = {}
    if slew.spacecraft is not None:
        bounds = EquationsOfMotion.of(slew.spacecraft).limits
    blame = {}
    for name, slope in slew.sensitivities.items():
        # A whole limit counts as much as a radian.
        size = np.nan_to_num(bounds[name].bound, posinf=0) if name in bounds else 1
        blame[name] = np.nan_to_num(np.sum(np.abs(slope) * size))
    foremost = max(blame.values(), default=0)
    names = sorted(blame, key=lambda name: -blame[name])
    return [name for name in names if blame[name] > _BLAME_SHARE * foremost]
