"""An attitude as the direction of a quaternion polynomial p, which needs no chart.

The polynomial has four *end terms*, which are a cubic's and fix its values and slopes at
the ends. Its *interior terms* vanish there with their slopes, so they are what a search
may vary.
"""

from typing import NamedTuple, final

from jax import lax
from jaxtyping import Array, Float

from jaxatt.motion import AbstractProfile, State, clamp, coast, unchecked_state
from jaxatt.numerics import (
    Components,
    add,
    conjugate,
    dot,
    evaluate_with_derivatives,
    join,
    multiply,
    scale,
    split,
)
from jaxatt.rotations import Quaternion


class DirectionMotion(NamedTuple):
    """The body rate and acceleration of p / |p|, and how the length of p bends."""

    rate: Components
    acceleration: Components
    length_curvature: Float[Array, "..."]
    """(|p|^2)'' / |p|^2."""


def direction_motion(
    p: Components, p_dot: Components, p_ddot: Components
) -> DirectionMotion:
    # The rate is the vector part of 2 p^-1 p'.
    factor = 2 / dot(p, p)
    twice_inverse = scale(factor, conjugate(p))
    first = multiply(twice_inverse, p_dot)
    second = multiply(twice_inverse, p_ddot)
    rate = first[:3]
    length_curvature = second[3] + factor * dot(p_dot, p_dot)
    acceleration = add(second[:3], scale(-first[3], rate))
    return DirectionMotion(rate, acceleration, length_curvature)


@final
class PolynomialProfile(AbstractProfile):
    """A smooth slew: an attitude turned by a normalised quaternion polynomial.

    Attributes:
        origin: The attitude at time zero.
        coefficients: The polynomial's terms in the fraction of the slew, each a
            quaternion with its scalar last.
        duration: The time that the slew takes, in seconds.
    """

    origin: Quaternion
    coefficients: Float[Array, "*batch term 4"]
    duration: Float[Array, "*batch"]

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """The state at some times. Outside the slew it coasts at the nearer end's rate."""
        inside = clamp(time, self.duration)
        derivatives = evaluate_with_derivatives(self.coefficients, inside / self.duration)
        p, p_dot, p_ddot = map(split, derivatives)
        motion = direction_motion(p, p_dot, p_ddot)
        attitude = multiply(split(self.origin.xyzw), scale(lax.rsqrt(dot(p, p)), p))
        duration = self.duration[..., None]
        state = unchecked_state(
            join(attitude),
            join(motion.rate) / duration,
            join(motion.acceleration) / duration**2,
        )
        return coast(state, time - inside, self.duration)
