"""A slew as a chain of Tanygin's cubics between knots of attitude and rate.

The rate is continuous and the acceleration may jump at a knot, as bang-bang torque
needs. Wheels add nothing to integrate: their total follows from the conservation of
momentum, and what they can trade among themselves is a spline of its own.
"""

import math
from typing import Any, NamedTuple, final

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.interpolation import hermite
from jaxatt.motion import (
    AbstractProfile,
    State,
    clamp,
    coast,
    over_leading_axes,
    unchecked_state,
)
from jaxatt.numerics import (
    Components,
    add,
    conjugate,
    cross,
    dot,
    horner,
    join,
    multiply,
    scale,
    split,
)
from jaxatt.numerics.xla import materialise
from jaxatt.rotations import JacobianTerms, Quaternion, body_motion

MAX_PIECE_ANGLE = 1.2
"""The short series below are good to 1e-10 for a piece that turns no further."""


class Knots(NamedTuple):
    """`spare` is the wheels' cancelling momentum, and `spare_area` its integral."""

    attitude: Components
    rate: Components
    spare_area: Components
    spare: Components


class Sample(NamedTuple):
    attitude: Components
    rate: Components
    acceleration: Components
    spare: Components
    spare_rate: Components


def _series(order: int, z: Array, terms: int) -> Array:
    return horner([(-1) ** n / math.factorial(2 * n + order) for n in range(terms)], z)


def piece_turn(left: Knots, right: Knots) -> Components:
    """The rotation vector across a piece."""
    q = multiply(conjugate(left.attitude), right.attitude)
    mrp = tuple(part / (1 + q[3]) for part in q[:3])
    return scale(
        horner([4 * (-1) ** n / (2 * n + 1) for n in range(9)], dot(mrp, mrp)), mrp
    )


@jax.jit
def sample_piece(left: Knots, right: Knots, width: Array, s: Any) -> Sample:
    """The motion at the fraction `s` of a piece."""
    turn = materialise(piece_turn(left, right))
    once = cross(turn, right.rate)
    defect = horner(
        [1 / 12, 1 / 720, 1 / 30240, 1 / 1209600, 1 / 47900160, 691 / 1307674368000],
        dot(turn, turn),
    )
    last = materialise(add(right.rate, scale(0.5, once), scale(defect, cross(turn, once))))
    phi, slope, bend = hermite(turn, left.rate, last, width, s)
    z = dot(phi, phi)
    c4, c5 = materialise((_series(4, z, 6), _series(5, z, 5)))
    terms = JacobianTerms.from_stumpff(1 / 2 - z * c4, 1 / 6 - z * c5, c4, c5)
    turned = (*scale(0.5 * _series(1, 0.25 * z, 6), phi), _series(0, 0.25 * z, 7))
    gained = tuple(b - a for a, b in zip(left.spare_area, right.spare_area, strict=True))
    _, *spare = hermite(gained, left.spare, right.spare, width, s)
    return Sample(
        multiply(left.attitude, turned), *body_motion(phi, slope, bend, terms), *spare
    )


@final
class SplineProfile(AbstractProfile):
    """A constrained slew. Its acceleration may jump at `times`."""

    origin: Quaternion
    duration: Float[Array, "*batch"]
    _fractions: Float[Array, "*batch knot"]
    _knots: Knots
    """In units of the duration, and relative to `origin`."""

    @property
    def times(self) -> Float[Array, "*batch knot"]:
        """The times of the knots."""
        return self._fractions * self.duration[..., None]

    def evaluate(self, time: Float[Array, "..."]) -> State:
        """Outside the slew the body coasts at the nearer end's rate."""
        inside, duration = clamp(time, self.duration), self.duration[..., None]
        sample = self._sample(inside)
        attitude = join(multiply(split(self.origin.xyzw), sample.attitude))
        state = unchecked_state(
            attitude, join(sample.rate) / duration, join(sample.acceleration) / duration**2
        )
        return coast(state, time - inside, self.duration)

    def _sample(self, time: Float[Array, "..."]) -> Sample:
        def one(spline: tuple[Array, Knots], fraction: Float[Array, ""]) -> Sample:
            fractions, knots = spline
            index = jnp.sum(fractions[1:-1] <= fraction)
            left, right = (
                jax.tree.map(lambda x, i=i: x[i], knots) for i in (index, index + 1)
            )
            width = fractions[index + 1] - fractions[index]
            return sample_piece(left, right, width, (fraction - fractions[index]) / width)

        spline = self._fractions, self._knots
        return over_leading_axes(one, spline, self.duration.shape, time / self.duration)
