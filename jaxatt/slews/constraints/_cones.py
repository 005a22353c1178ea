"""Cones that a body axis must keep out of, or stay in."""

from typing import ClassVar, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.numerics import Components, FloatLike, as_float, as_shaped, refuse_known
from jaxatt.pointing import DirectionFunction
from jaxatt.rotations import as_direction

from ._base import PathVariables
from ._pointing import AbstractPointing, InertialDirection


class _AbstractCone(AbstractPointing):
    boresight: eqx.AbstractVar[Float[Array, "*batch 3"]]
    half_angle: eqx.AbstractVar[Float[Array, "*batch"]]
    # One if the boresight belongs outside the cone, and minus one if inside.
    _side: eqx.AbstractClassVar[int]

    @property
    def _body_axis(self) -> Float[Array, "*batch 3"]:
        return self.boresight

    def _margins(self, path: PathVariables) -> Components:
        return (self._side * (self._angle(path) - self.half_angle),)

    def _rows(self, path: PathVariables, shift: Float[Array, ""]) -> Components:
        half_angle = as_shaped(self.half_angle, "half_angle", ()) + shift
        gap = jnp.cos(half_angle) - self._cosine(path)
        # Dividing by the sine makes the row equal the margin near the cone's edge.
        return (self._side / jnp.sin(half_angle) * gap,)


def _as_half_angle(half_angle: FloatLike) -> Float[Array, "*batch"]:
    return refuse_known(
        as_float(half_angle, "half_angle"),
        lambda angle: ~((angle > 0) & (angle < jnp.pi)),
        "half_angle must be between 0 and pi, in radians",
    )


@final
class KeepOut(_AbstractCone):
    """Keep a body axis out of a cone, as a telescope must be kept from the Sun.

    Pass it in the `constraints` of `optimal_slew` or `fastest_slew`. Its margin is the
    angle from the cone's edge, and its sensitivity is with respect to `half_angle`.

    Args:
        boresight: The axis to protect, in body axes, of any length. Shape (3,).
        direction: The cone's axis in reference axes, of any length. Shape (3,). If it
            moves, a JAX function from the seconds since the slew began to that vector.
        half_angle: The least angle between the two, in radians, above 0 and below pi.
        name: Its key in a slew's `margins` and `sensitivities`. By default it is
            "keep_out_" and its place in the list.

    Raises:
        ValueError: If a vector is zero or not finite, or `half_angle` is out of range.

    Example:
        >>> import jax.numpy as jnp
        >>> import jaxatt as ja
        >>> sun = ja.KeepOut([0, 0, 1], [1, 0, 0], jnp.radians(30), name="sun")
        >>> tilted = ja.State(ja.RotationVector([0, jnp.radians(50), 0]))
        >>> print(f"{jnp.degrees(sun.margin(0, tilted)):.1f} degrees to spare")
        10.0 degrees to spare
    """

    boresight: Float[Array, "*batch 3"]
    _direction: InertialDirection
    half_angle: Float[Array, "*batch"]
    name: str | None = eqx.field(static=True)
    _kind: ClassVar[str] = "keep_out"
    _side: ClassVar[int] = 1

    def __init__(
        self,
        boresight: FloatLike,
        direction: FloatLike | DirectionFunction,
        half_angle: FloatLike,
        *,
        name: str | None = None,
    ):
        self.half_angle = _as_half_angle(half_angle)
        self.boresight = as_direction(boresight, "boresight")
        self._direction = InertialDirection(direction)
        self.name = name


@final
class KeepIn(_AbstractCone):
    """Keep a body axis inside a cone, as an antenna must be kept towards the Earth.

    Pass it in the `constraints` of `optimal_slew` or `fastest_slew`. Its margin is the
    angle from the cone's edge, and its sensitivity is with respect to `half_angle`.

    Args:
        boresight: The axis to confine, in body axes, of any length. Shape (3,).
        direction: The cone's axis in reference axes, of any length. Shape (3,). If it
            moves, a JAX function from the seconds since the slew began to that vector.
        half_angle: The largest angle between the two, in radians, above 0 and below pi.
        name: Its key in a slew's `margins` and `sensitivities`. By default it is
            "keep_in_" and its place in the list.

    Raises:
        ValueError: If a vector is zero or not finite, or `half_angle` is out of range.
    """

    boresight: Float[Array, "*batch 3"]
    _direction: InertialDirection
    half_angle: Float[Array, "*batch"]
    name: str | None = eqx.field(static=True)
    _kind: ClassVar[str] = "keep_in"
    _side: ClassVar[int] = -1

    def __init__(
        self,
        boresight: FloatLike,
        direction: FloatLike | DirectionFunction,
        half_angle: FloatLike,
        *,
        name: str | None = None,
    ):
        self.half_angle = _as_half_angle(half_angle)
        self.boresight = as_direction(boresight, "boresight")
        self._direction = InertialDirection(direction)
        self.name = name
