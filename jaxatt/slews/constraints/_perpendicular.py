"""A body axis that must stay at a right angle to a direction."""

from typing import ClassVar, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State
from jaxatt.numerics import Components, FloatLike
from jaxatt.pointing import DirectionFunction
from jaxatt.rotations import as_direction

from ._base import AbstractCondition, PathVariables
from ._pointing import AbstractPointing, Cosine, InertialDirection


@final
class Perpendicular(AbstractPointing):
    """Keep a body axis at a right angle to a direction, as for a solar array's drive.

    Pass it in the `constraints` of `optimal_slew` or `fastest_slew`. Both ends must
    satisfy it in rate as well as in attitude. Its margin is minus the error from a right
    angle, in radians, and its sensitivity is with respect to that right angle.

    Args:
        axis: The axis, in body axes, of any length. Shape (3,).
        direction: The direction in reference axes, of any length. Shape (3,). If it
            moves, a JAX function from the seconds since the slew began to that vector.
        name: Its key in a slew's `margins` and `sensitivities`. By default it is
            "perpendicular_" and its place in the list.

    Raises:
        ValueError: If a vector is zero or not finite.
    """

    axis: Float[Array, "*batch 3"]
    _direction: InertialDirection
    name: str | None = eqx.field(static=True)
    _kind: ClassVar[str] = "perpendicular"
    _is_equality: ClassVar[bool] = True

    def __init__(
        self,
        axis: FloatLike,
        direction: FloatLike | DirectionFunction,
        *,
        name: str | None = None,
    ):
        self.axis = as_direction(axis, "axis")
        self._direction = InertialDirection(direction)
        self.name = name

    @property
    def _body_axis(self) -> Float[Array, "*batch 3"]:
        return self.axis

    def _margins(self, path: PathVariables) -> Components:
        return (-jnp.abs(self._angle(path) - jnp.pi / 2),)

    def _condition(self, start: State) -> AbstractCondition:
        return _RightAngle(self._cosine(start))


@final
class _RightAngle(AbstractCondition):
    cosine: Cosine
    is_angle: ClassVar[bool] = True
    is_equality: ClassVar[bool] = True

    @property
    def tightening(self) -> int:
        return -1

    @property
    def has_function(self) -> bool:
        return self.cosine.moves

    def values(self, path: PathVariables) -> Components:
        return (self.cosine(path),)

    def margin(
        self, lowest: Float[Array, " value"], highest: Float[Array, " value"]
    ) -> Float[Array, ""]:
        worst = jnp.maximum(-lowest[0], highest[0])
        return -jnp.arcsin(jnp.minimum(worst, 1))
