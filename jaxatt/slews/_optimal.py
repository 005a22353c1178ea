"""The optimal slews: least acceleration, least torque, and least time."""

import optax

from jaxatt.motion import State
from jaxatt.numerics import FloatLike, IntLike
from jaxatt.numerics.xla import is_traced
from jaxatt.rotations import AbstractRotation
from jaxatt.spacecraft import DisturbanceLike, Spacecraft, limits_of

from ._extras import Effort, Extras, checked_extras
from ._options import Options, checked_options
from ._request import Request, checked_request, is_limited, with_roll
from ._slew import Slew, check_slew
from .constraints import AbstractConstraint, ConstraintsLike, named_constraints
from .free import PROJECTED_TERMS, free_slew
from .limited import (
    constrained_slew,
    raise_with_cause,
    refuse_bad_ends,
)

# The search needs one block of pieces.
MIN_PIECES = 8

# A free slew's polynomial must have room for the fast search's answer.
MIN_FREE_RESOLUTION = PROJECTED_TERMS


def optimal_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: FloatLike,
    spacecraft: Spacecraft | None = None,
    constraints: ConstraintsLike = (),
    optimizer: optax.GradientTransformation | None = None,
    throw: bool = True,
    *,
    free_roll: FloatLike | None = None,
    resolution: IntLike | None = None,
    starts: IntLike | None = None,
    max_steps: IntLike | None = None,
    thorough: bool = True,
    disturbance: DisturbanceLike = None,
    end_momentum: FloatLike | None = None,
    effort: Effort = "body torque",
) -> Slew:
    """The slew of least squared torque, or without a spacecraft of least acceleration.

    It takes any end rates, and finds the way round and the number of turns by itself.
    The result is the best optimum that several fixed starts reach, so it is the same
    every time, but is not proved to be the global one.

    A slew is *constrained* if it has constraints or a disturbance, or its spacecraft has
    limits, wheels, gyros or modes. It is then flown piece by piece, and its acceleration
    may jump at `slew.profile.times`. Modes are at rest at both ends. Any other slew is
    *free*, and is one smooth polynomial.

    This solves one problem, in the precision of `start` and `end`, and works under `jit`,
    `vmap`, `grad` and `jacfwd`; use `jaxatt.batch` for many. Derivatives come from the
    optimality conditions, and describe the optimum that was found. The first call takes
    seconds to compile, unless `cache_compiled` has kept it. So do new kinds of constraints
    and new options, but not new names, or new numbers for the ends, limits and cones.

    Args:
        start: The attitude and body rate at time zero. A bare rotation is at rest. The
            acceleration of a `State` is used only under a `max_torque_rate`.
        end: The attitude and body rate to reach, likewise.
        duration: The time that the slew takes, in seconds. One positive number.
        spacecraft: The body, whose torque is minimised with its gyroscopic term, and
            whose limits and wheels are respected. With None, the angular acceleration
            is minimised.
        constraints: What must hold throughout: any of `KeepOut`, `KeepIn`,
            `Perpendicular` and `PathConstraint`. A bare function of time and state
            stands for its `PathConstraint`.
        optimizer: Any optax optimiser, such as `optax.lbfgs()`. It minimises a free
            slew's cost, and computes each interior-point step of a constrained one.
            The default is the fastest.
        throw: Whether a failure raises. If False, it is only reported in `slew.result`,
            and the other problems of a batch are unharmed.
        free_roll: A body axis about which the end may be turned, by an angle that is
            optimised with the path. Shape (3,), of any length. By default the end is
            fixed.
        resolution: For a free slew, the terms of its polynomial beyond the cubic: from
            24 to 256, and 32 by default. For a constrained one, its
            pieces: from 8 to 256, and by default 24; 32 under a limit on the wheels'
            momentum or the torque's rate, 48 with modes, and 64 with a `Perpendicular`.
        starts: The most routes that a constrained search follows, from 1 to 50. The
            default is 8 for a coast on full wheels, 6 with constraints, and otherwise 3.
            Gyros have 12, or 24 with constraints. A few more are tried if none has
            succeeded. A free slew does not use it.
        max_steps: The most steps from each start. For a free slew the default is 320,
            or 8000 with your own `optimizer`. For a constrained one it is 120.
        thorough: Whether a free slew may go on from the fast search to the general one,
            which spinners and very lopsided bodies need. A plain call or `batch`
            compiles that only once a slew needs it. Under your own `jit`, False halves the
            time to compile. It reports a slew that needed more as `Result.unresolved`, and
            `resolution` then has no effect. It must be True for a constrained slew, and
            with `free_roll`.
        disturbance: A torque from outside: a `GravityGradient`, a twice differentiable
            `function(time, state)` that returns a body torque in N m, or a list of such.
            Time zero is the start of the slew.
        end_momentum: What the wheels must hold at the end, in N m s: one number for all,
            or one for each. By default it is free. Without a disturbance, their sum must
            be what the end state leaves them.
        effort: What is squared and minimised: "body torque", or "wheel torque" for each
            wheel's, summed.

    Returns:
        A `Slew`. Its `cost` is the integral of squared torque, in N^2 m^2 s, or without
        a spacecraft of squared acceleration, in rad^2/s^3. Outside the slew its
        `profile` coasts at the nearer end's rate. If `success` is true, no cone or
        equality is broken by more than 1e-6 rad, and no limit by more than 1e-6 of
        itself; in float32 both figures are 1e-3. Otherwise `result` is one of:

        - `Result.invalid_input`: a NaN, a duration or limit that is not positive, a bad
          inertia or part, or an orbit that ends too soon. The cost and the profile are NaN.
        - `Result.end_violates_constraint`: `margins` shows which, and by how much. The
          cost and the profile are NaN.
        - `Result.infeasible`: no slew was found that keeps every limit. Allow more time
          or more `starts`. `margins` describes the nearest attempt.
        - `Result.not_converged`: raise `max_steps`, or use the default optimiser.
        - `Result.unresolved`: the motion varies too fast for its basis. Raise
          `resolution`, or split the slew.

    Raises:
        ValueError: If a type, shape or option is wrong, or two constraints share a name.
            With `throw`, also if the input is invalid or an end breaks a constraint.
        RuntimeError: With `throw`, for the other failures. It names the wheels, limits or
            constraints that block the slew. Under `jit`, JAX raises the `result`'s
            general message when the program runs.

    Example:
        >>> import jaxatt as ja
        >>> start = ja.Quaternion.identity()
        >>> end = ja.RotationVector([0, 0, 1.0])
        >>> spacecraft = ja.Spacecraft([300, 200, 150])
        >>> slew = ja.optimal_slew(start, end, 60, spacecraft)
        >>> print(slew.success, f"{slew.cost:.3f}")
        True 1.250
        >>> print(slew.torque([0, 15, 60])[:, 2].round(3))
        [ 0.25   0.125 -0.25 ]
    """
    request = checked_request(start, end, duration, spacecraft, throw)
    request = with_roll(request, free_roll)
    named = named_constraints(constraints)
    extras = checked_extras(request, disturbance, end_momentum, effort, throw)
    constrained = bool(named or extras.disturbances) or is_limited(spacecraft)
    least = MIN_PIECES if constrained else MIN_FREE_RESOLUTION
    options = checked_options(
        optimizer, max_steps, resolution, starts, min_resolution=least
    )
    if not thorough and (constrained or free_roll is not None):
        raise ValueError(
            "thorough=False is for slews with no limits, wheels, constraints or free roll, "
            "and no gyros, modes or disturbance"
        )
    if constrained:
        return _solve_constrained(request, named, extras, options, throw, fastest=False)
    return check_slew(free_slew(request, options, None, bool(thorough)), throw)


def fastest_slew(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    spacecraft: Spacecraft,
    constraints: ConstraintsLike = (),
    optimizer: optax.GradientTransformation | None = None,
    throw: bool = True,
    *,
    free_roll: FloatLike | None = None,
    resolution: IntLike | None = None,
    starts: IntLike | None = None,
    max_steps: IntLike | None = None,
    disturbance: DisturbanceLike = None,
    end_momentum: FloatLike | None = None,
) -> Slew:
    """The slew that takes least time within the spacecraft's limits.

    It takes any end rates, and finds the way round by itself. The result is the best
    optimum that several fixed starts reach, so it is the same every time, but is not
    proved to be the global one. Its rate is continuous, and its torque may jump at
    `slew.profile.times`. `slew.eigenaxis_duration` is the time that it improves on.

    This solves one problem, in the precision of `start` and `end`, and works under `jit`,
    `vmap`, `grad` and `jacfwd`; use `jaxatt.batch` for many. Derivatives, the duration's
    among them, come from the optimality conditions. The first call takes seconds to
    compile, unless `cache_compiled` has kept it. So do new kinds of constraints and new
    options, but not new names, or new numbers for the ends, limits and cones.

    Args:
        start: The attitude and body rate at time zero. A bare rotation is at rest. The
            acceleration of a `State` is used only under a `max_torque_rate`.
        end: The attitude and body rate to reach, likewise.
        spacecraft: The body. It needs a `max_torque`, a `max_rate`, a `max_torque_rate`,
            wheels with a limit, or gyros. Its modes are at rest at both ends.
        constraints: What must hold throughout: any of `KeepOut`, `KeepIn`,
            `Perpendicular` and `PathConstraint`. A bare function of time and state
            stands for its `PathConstraint`.
        optimizer: Any optax optimiser, to compute each step of the interior-point
            method. The default, Newton's step, is the fastest.
        throw: Whether a failure raises. If False, it is only reported in `slew.result`,
            and the other problems of a batch are unharmed.
        free_roll: A body axis about which the end may be turned, by an angle that is
            optimised with the path. Shape (3,), of any length. By default the end is
            fixed.
        resolution: The pieces, from 8 to 256. The default is 40; 24 for gyros or for
            wheels with a `max_rate`, 32 under a limit on the torque's rate, 48 with modes,
            and 64 with a `Perpendicular`. More come nearer to the true minimum time.
        starts: The most routes to follow, from 1 to 50. The default is 8 for a coast on
            full wheels, 6 with constraints, and otherwise 3. Gyros have 12, or 24 with
            constraints. A few more are tried if none has succeeded.
        max_steps: The most steps from each start; 120 by default.
        disturbance: A torque from outside: a `GravityGradient`, a twice differentiable
            `function(time, state)` that returns a body torque in N m, or a list of such.
            Time zero is the start of the slew.
        end_momentum: What the wheels must hold at the end, in N m s: one number for all,
            or one for each. By default it is free. Without a disturbance, their sum must
            be what the end state leaves them.

    Returns:
        A `Slew`. Its `duration` is the least time, in seconds, and is zero between equal
        states. Its `cost` is the integral of squared torque, in N^2 m^2 s, and its
        `sensitivities` are those of the duration. If `success` is true, no cone or
        equality is broken by more than 1e-6 rad, and no limit by more than 1e-6 of
        itself; in float32 both figures are 1e-3. Otherwise `result` is one of:

        - `Result.invalid_input`: a NaN, a limit that is not positive, no finite limit, a
          bad inertia or part, or an orbit that ends too soon. The duration, cost and
          profile are NaN.
        - `Result.end_violates_constraint`: `margins` shows which, and by how much. The
          duration, cost and profile are NaN.
        - `Result.infeasible`: no slew was found that keeps every limit. Allow more
          `starts`. `margins` describes the nearest attempt.
        - `Result.not_converged`: raise `max_steps`, or use the default optimiser.
        - `Result.unresolved`: the motion varies too fast for its pieces. Raise
          `resolution`, or split the slew.

    Raises:
        ValueError: If a type, shape or option is wrong, two constraints share a name, or
            the spacecraft has no limit. With `throw`, also if the input is invalid or an
            end breaks a constraint.
        RuntimeError: With `throw`, for the other failures. It names the wheels, limits or
            constraints that block the slew. Under `jit`, JAX raises the `result`'s
            general message when the program runs.

    Example:
        A quarter turn of a sphere. About a fixed axis it would take 2.51 s.

        >>> import math
        >>> import jaxatt as ja
        >>> start = ja.Quaternion.identity()
        >>> end = ja.RotationVector([0, 0, math.pi / 2])
        >>> sphere = ja.Spacecraft([1, 1, 1], max_torque=1, max_rate=2)
        >>> slew = ja.fastest_slew(start, end, sphere)
        >>> print(slew.success, f"{slew.duration:.2f} s")
        True 2.42 s
    """
    # The solver chooses the duration, so any valid one will do here.
    request = checked_request(start, end, 1.0, spacecraft, throw)
    request = with_roll(request, free_roll)
    if not limits_of(spacecraft):
        raise ValueError(
            "nothing limits a fastest slew: give the Spacecraft a max_torque, a max_rate, "
            "a max_torque_rate, wheels with limits, or cmgs"
        )
    options = checked_options(
        optimizer, max_steps, resolution, starts, min_resolution=MIN_PIECES
    )
    named = named_constraints(constraints)
    extras = checked_extras(request, disturbance, end_momentum, "body torque", throw)
    return _solve_constrained(request, named, extras, options, throw, fastest=True)


def _solve_constrained(
    request: Request,
    constraints: dict[str, AbstractConstraint],
    extras: Extras,
    options: Options,
    throw: bool,
    *,
    fastest: bool,
) -> Slew:
    for name in constraints.keys() & limits_of(request.spacecraft).keys():
        raise ValueError(f"the constraint name {name!r} is that of a limit; choose another")
    if throw:
        refuse_bad_ends(request, constraints, extras, fastest)
    slew = constrained_slew(request, constraints, extras, fastest, options)
    if throw and not is_traced(slew):
        raise_with_cause(request, extras, slew, fastest)
    return check_slew(slew, throw)
