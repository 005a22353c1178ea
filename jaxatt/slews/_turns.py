"""The turn between two states, and the two ways round.

A quaternion and its negative are one attitude. A path that keeps its quaternion
continuous reaches one by the short way, and the other by the long way.
"""

from jaxtyping import Array, Float

from jaxatt.motion import State, unchecked_state
from jaxatt.numerics import Components, conjugate, join, multiply, split
from jaxatt.numerics.xla import sign_of


def turn_to_go(state: State, target: State) -> Components:
    """The quaternion from one attitude to another, in the body axes of the first."""
    return multiply(conjugate(split(state.attitude.xyzw)), split(target.attitude.xyzw))


def short_turn(start: State, end: State) -> Float[Array, "*batch 4"]:
    """The quaternion of the short way from one attitude to the other."""
    turn = turn_to_go(start, end)
    return join(turn) * sign_of(turn[3])[..., None]


def signed_target(start: State, end: State, *, long_way: bool) -> State:
    """The end, with the sign that makes following the quaternion go the chosen way."""
    sign = sign_of(turn_to_go(start, end)[3]) * (-1 if long_way else 1)
    return unchecked_state(sign * end.attitude.xyzw, end.rate, end.acceleration)
