"""The arguments that all planners share, and their checks.

`checked_request` runs before a planner is compiled, and raises. `replace_if_invalid` runs
inside it, where values are traced, so that a bad problem becomes a `Result`.
"""

from typing import NamedTuple, TypeVar

import equinox as eqx
import jax
import jax.numpy as jnp
import optax
from jaxtyping import Array, Bool, Float

from jaxatt.motion import State, as_single_state
from jaxatt.numerics import (
    FloatLike,
    as_dtype,
    as_shaped,
    not_finite,
    not_positive,
    refuse_known,
    unit,
)
from jaxatt.rotations import AbstractRotation, as_direction
from jaxatt.spacecraft import Spacecraft, is_valid_spacecraft, limits_of

_Tree = TypeVar("_Tree")

# How far a quaternion's squared length may be from one. This is far above rounding: it
# is there to catch a zero or a NaN that was traced, and so could not be refused.
_SQUARED_LENGTH_TOLERANCE = 0.02


class Request(NamedTuple):
    """One slew to plan, in SI units."""

    start: State
    end: State
    duration: Float[Array, ""]
    spacecraft: Spacecraft | None
    roll_axis: Float[Array, "3"] | None = None
    """The unit body axis about which the end may be turned, if there is one."""


def checked_request(
    start: State | AbstractRotation,
    end: State | AbstractRotation,
    duration: FloatLike,
    spacecraft: Spacecraft | None,
    throw: bool,
) -> Request:
    """Check shapes and types, and if `throw` also the values that are known."""
    start = as_single_state(start, "start")
    end = as_single_state(end, "end")
    dtype = jnp.result_type(start.rate.dtype, end.rate.dtype)
    duration = as_shaped(duration, "duration", (), dtype)
    if spacecraft is not None:
        if not isinstance(spacecraft, Spacecraft):
            raise ValueError(
                f"spacecraft must be a jaxatt.Spacecraft, not {type(spacecraft).__name__}"
            )
        as_shaped(spacecraft.momentum, "the spacecraft's momentum", (3,))
    if throw:
        refuse_known(duration, not_positive, "duration must be positive and finite")
        refuse_known(start.rate, not_finite, "the start rate must be finite")
        refuse_known(end.rate, not_finite, "the end rate must be finite")
    request = Request(start, end, duration, spacecraft)
    return in_state_dtype(request, request)


def with_roll(request: Request, free_roll: FloatLike | None) -> Request:
    """The request with its end free to turn about a body axis, if one is given."""
    if free_roll is None:
        return request
    axis = as_shaped(free_roll, "free_roll", (3,), request.end.rate.dtype)
    axis = in_state_dtype(axis, request)
    return request._replace(roll_axis=unit(as_direction(axis, "free_roll")))


def is_limited(spacecraft: Spacecraft | None) -> bool:
    """Whether a spacecraft is more than a rigid body that can do anything."""
    if spacecraft is None:
        return False
    has_parts = spacecraft.wheels is not None or spacecraft.modes is not None
    return has_parts or bool(limits_of(spacecraft))


def refuse_limits(spacecraft: Spacecraft | None, planner: str) -> None:
    """Raise for a spacecraft whose limits or parts `planner` would ignore."""
    if is_limited(spacecraft):
        raise ValueError(
            f"{planner} cannot keep limits or use wheels, gyros or modes; give it a "
            "Spacecraft without them, or use optimal_slew"
        )


def in_state_dtype(tree: _Tree, request: Request) -> _Tree:
    """Cast to the precision of the end states, which sets that of a solve.

    Done before a planner is compiled, it lets any mix of precisions share one program.
    """
    dtype = jnp.result_type(request.start.rate.dtype, request.end.rate.dtype)
    return jax.tree.map(
        lambda leaf: as_dtype(leaf, dtype) if eqx.is_inexact_array(leaf) else leaf, tree
    )


def replace_if_invalid(request: Request) -> tuple[Request, Bool[Array, ""]]:
    """The request, or a harmless one in its place, and whether it is valid.

    The stand-in keeps a bad problem from stalling its batch, or spoiling its gradient.
    """
    valid = _is_valid(request)
    return optax.tree.where(valid, request, _harmless_like(request)), valid


def _is_valid(request: Request) -> Bool[Array, ""]:
    valid = ~not_positive(request.duration)
    for state in (request.start, request.end):
        squared_length = jnp.sum(state.attitude.xyzw**2)
        is_unit = jnp.abs(squared_length - 1) < _SQUARED_LENGTH_TOLERANCE
        valid &= is_unit & _all_finite(state.rate)
    if request.spacecraft is None:
        return valid
    return valid & is_valid_spacecraft(request.spacecraft)


def _all_finite(values: Float[Array, "..."]) -> Bool[Array, ""]:
    return jnp.all(jnp.isfinite(values))


def _harmless_like(request: Request) -> Request:
    """A request of the same structure, for a sphere that rests for a second."""
    dtype = request.duration.dtype
    rest = State(type(request.start.attitude).identity(dtype=dtype))
    duration = jnp.ones_like(request.duration)
    sphere = None
    if request.spacecraft is not None:
        sphere = eqx.tree_at(
            lambda spacecraft: (spacecraft.inertia, spacecraft.momentum),
            request.spacecraft,
            (jnp.eye(3, dtype=dtype), jnp.zeros(3, dtype)),
        )
    return Request(rest, rest, duration, sphere, request.roll_axis)
