"""An attitude as the direction of a quaternion polynomial, which needs no chart."""

from typing import final

from jax import lax
from jaxtyping import Array, Float

from jaxatt.motion import AbstractProfile, State, clamp, coast, state_of
from jaxatt.numerics import (
    Components,
    _legendre,
    add,
    conjugate,
    dot,
    join,
    multiply,
    scale,
    split,
)
from jaxatt.rotations import Quaternion


def direction_motion(
    p: Components, velocity: Components, acceleration: Components
) -> tuple[Components, Components, Float[Array, "..."]]:
    """The body rate and acceleration of p / |p|, and (|p|^2)'' / |p|^2."""
    factor = 2 / dot(p, p)
    inverse = scale(factor, conjugate(p))
    first, second = multiply(inverse, velocity), multiply(inverse, acceleration)
    rate = first[:3]
    swelling = second[3] + factor * dot(velocity, velocity)
    return rate, add(second[:3], scale(-first[3], rate)), swelling


@final
class PolynomialProfile(AbstractProfile):
    """A smooth slew: `origin` turned by a normalised quaternion polynomial."""

    origin: Quaternion
    coefficients: Float[Array, "*batch term 4"]
    duration: Float[Array, "*batch"]

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """Outside the slew the body coasts at the nearer end's rate."""
        inside = clamp(time, self.duration)
        p, *derivatives = map(
            split, _legendre.evaluate(self.coefficients, inside / self.duration)
        )
        rate, acceleration, _ = direction_motion(p, *derivatives)
        turned = multiply(split(self.origin.xyzw), scale(lax.rsqrt(dot(p, p)), p))
        duration = self.duration[..., None]
        state = state_of(
            join(turned), join(rate) / duration, join(acceleration) / duration**2
        )
        return coast(state, time - inside, self.duration)
