"""The path of a free body's momentum, in the principal axes that suit it."""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import Components, norm, split
from jaxatt.numerics.xla import materialise, sign_of

# A gap between inverse moments of fewer epsilons than this is the eigensolver's rounding.
# It is taken as zero, or it would set a modulus from noise.
_ROUNDING_UNITS = 16


class Polhode(NamedTuple):
    """The momentum's path, in principal axes of which it circles the third."""

    axes: Float[Array, "3 3"]
    """Columns, right-handed, with the first and third momentum components not negative."""
    inverse_moments: Float[Array, "3"]
    direction: Components
    """The momentum's direction at time zero: m1, m2 and m3 in the formulas."""
    magnitude: Float[Array, ""]
    """The momentum's length."""
    first_gap: Float[Array, ""]
    """The gap in inverse moment between the first axis and the second, unsigned."""
    second_gap: Float[Array, ""]
    """And between the second and the third."""


def find_polhode(inertia: Float[Array, "3 3"], rate: Float[Array, "3"]) -> Polhode:
    """The polhode that passes through a body rate."""
    moments, axes = jnp.linalg.eigh(inertia)
    inverse_moments = 1 / moments
    momentum = moments * (rate @ axes)
    gaps = inverse_moments[:2] - inverse_moments[1:]
    rounding = _ROUNDING_UNITS * jnp.finfo(gaps.dtype).eps * inverse_moments[0]
    gaps = jnp.where(gaps < rounding, 0, gaps)
    magnitude = norm(momentum)
    direction = momentum / jnp.where(magnitude == 0, 1, magnitude)

    # The moments rise, so the third axis is the major one. Reverse them if the momentum
    # circles the minor one. On the separatrix, the wider gap decides.
    side = gaps[1] * direction[2] ** 2 - gaps[0] * direction[0] ** 2
    circles_minor_axis = sign_of(jnp.where(side == 0, gaps[1] - gaps[0], side)) < 0

    def reorder(array: Array) -> Array:
        return materialise(jnp.where(circles_minor_axis, array[..., ::-1], array))

    inverse_moments = reorder(inverse_moments)
    direction = reorder(direction)
    gaps = reorder(gaps)
    axes = reorder(axes)

    signs = _axis_signs(axes, direction)
    return Polhode(
        axes=axes * signs,
        inverse_moments=inverse_moments,
        direction=split(direction * signs),
        magnitude=magnitude,
        first_gap=gaps[0],
        second_gap=gaps[1],
    )


def _axis_signs(
    axes: Float[Array, "3 3"], direction: Float[Array, "3"]
) -> Float[Array, "3"]:
    """Turn the first and third axes to the momentum, and the second to be right-handed."""
    first = sign_of(direction[0])
    third = sign_of(direction[2])
    handedness = sign_of(jnp.cross(axes[:, 0], axes[:, 1]) @ axes[:, 2])
    return jnp.stack([first, first * third * handedness, third])


def is_nearly_singular(polhode: Polhode, closeness: float) -> Bool[Array, ""]:
    """Whether the momentum is within `closeness` of a principal axis or the separatrix."""
    m1, m2, m3 = polhode.direction
    on_axis = jnp.minimum(m1**2 + m2**2, m1**2 + m3**2) < closeness**2
    # These two are equal on the separatrix.
    circling = polhode.second_gap * m3**2
    crossing = polhode.first_gap * m1**2
    return on_axis | (circling - crossing < closeness * circling)
