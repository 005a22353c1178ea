"""Cones that a body axis must keep out of, or stay in."""

from typing import ClassVar, final

import equinox as eqx
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float

from jaxatt.motion import State
from jaxatt.numerics import (
    Components,
    FloatLike,
    as_float,
    as_shaped,
    not_positive,
    refuse_known,
    split,
)
from jaxatt.pointing import DirectionFunction
from jaxatt.rotations import as_direction

from ._base import AbstractCondition, PathVariables
from ._pointing import AbstractPointing, Cosine, InertialDirection


class _AbstractCone(AbstractPointing):
    boresight: eqx.AbstractVar[Float[Array, "*batch 3"]]
    half_angle: eqx.AbstractVar[Float[Array, "*batch"]]
    leave_within: eqx.AbstractVar[Float[Array, "*batch"] | None]
    # One if the boresight belongs outside the cone, and minus one if inside.
    _side: eqx.AbstractClassVar[int]

    @property
    def _body_axis(self) -> Float[Array, "*batch 3"]:
        return self.boresight

    def _margins(self, path: PathVariables) -> Components:
        return (self._side * (self._angle(path) - self.half_angle),)

    def _condition(self, start: State) -> AbstractCondition:
        half_angle = as_shaped(self.half_angle, "half_angle", ())
        # Dividing by the sine makes the value equal the margin near the cone's edge.
        gain = self._side / jnp.sin(half_angle)
        edge = jnp.stack([half_angle, jnp.cos(half_angle), gain])
        cone = _ConeCondition(self._cosine(start), edge, self._side)
        if self.leave_within is None:
            return cone
        deadline = as_shaped(self.leave_within, "leave_within", ())
        at_start = PathVariables(
            jnp.zeros_like(deadline), split(start.attitude.xyzw), (), ()
        )
        (value,) = cone.values(at_start)
        # A NaN marks the problem as not valid.
        deadline = jnp.where(not_positive(deadline), jnp.nan, deadline)
        return _LeavingCondition(cone, jnp.maximum(-value, 0), deadline)


@final
class _ConeCondition(AbstractCondition):
    cosine: Cosine
    edge: Float[Array, "3"]
    """The half angle, its cosine, and the gain from a change of cosine to the value."""
    side: int = eqx.field(static=True)
    is_angle: ClassVar[bool] = True

    @property
    def tightening(self) -> int:
        return self.side

    @property
    def has_function(self) -> bool:
        return self.cosine.moves

    def values(self, path: PathVariables) -> Components:
        return (self.edge[2] * (self.edge[1] - self.cosine(path)),)

    def margin(
        self, lowest: Float[Array, " value"], highest: Float[Array, " value"]
    ) -> Float[Array, ""]:
        half_angle, edge_cosine, gain = self.edge
        cosine = jnp.clip(edge_cosine - lowest[0] / gain, -1, 1)
        return self.side * (jnp.arccos(cosine) - half_angle)


@final
class _LeavingCondition(AbstractCondition):
    """A cone whose edge begins at the start, and has moved to its place by a deadline."""

    cone: _ConeCondition
    depth: Float[Array, ""]
    """The start's, in the unit of the cone's value. It is zero if the start is clear."""
    deadline: Float[Array, ""]
    is_angle: ClassVar[bool] = True

    @property
    def depends_on_time(self) -> bool:
        return True

    @property
    def has_function(self) -> bool:
        return self.cone.has_function

    @property
    def tightening(self) -> int:
        return self.cone.tightening

    def values(self, path: PathVariables) -> Components:
        # With no rate or acceleration at either end, a body at rest can follow the edge.
        left = jnp.where(path.time < self.deadline, 1 - path.time / self.deadline, 0)
        allowed = left**4 * (35 - 84 * left + 70 * left**2 - 20 * left**3)
        return (self.cone.values(path)[0] + allowed * self.depth,)

    def margin(
        self, lowest: Float[Array, " value"], highest: Float[Array, " value"]
    ) -> Float[Array, ""]:
        return self.cone.margin(lowest - self.depth, highest)

    def end_margins(self, ends: PathVariables) -> Float[Array, "2"]:
        margins = self.cone.end_margins(ends)
        return jnp.where(np.array([True, False]), jnp.maximum(margins, 0), margins)


def _as_deadline(seconds: FloatLike | None) -> Float[Array, "*batch"] | None:
    if seconds is None:
        return None
    return refuse_known(
        as_float(seconds, "leave_within"),
        not_positive,
        "leave_within must be a positive and finite number of seconds",
    )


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
        leave_within: With this many seconds, a slew may start on the wrong side of the
            cone's edge. It then goes no deeper, and is across the edge by that time. In
            between, the depth allowed falls smoothly from the start's. Its margin still
            counts from the true edge. By default such a start is refused.

    Raises:
        ValueError: If a vector is zero or not finite, or a number is out of range.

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
    leave_within: Float[Array, "*batch"] | None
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
        leave_within: FloatLike | None = None,
    ):
        self.half_angle = _as_half_angle(half_angle)
        self.leave_within = _as_deadline(leave_within)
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
        leave_within: With this many seconds, a slew may start on the wrong side of the
            cone's edge. It then goes no deeper, and is across the edge by that time. In
            between, the depth allowed falls smoothly from the start's. Its margin still
            counts from the true edge. By default such a start is refused.

    Raises:
        ValueError: If a vector is zero or not finite, or a number is out of range.
    """

    boresight: Float[Array, "*batch 3"]
    _direction: InertialDirection
    half_angle: Float[Array, "*batch"]
    leave_within: Float[Array, "*batch"] | None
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
        leave_within: FloatLike | None = None,
    ):
        self.half_angle = _as_half_angle(half_angle)
        self.leave_within = _as_deadline(leave_within)
        self.boresight = as_direction(boresight, "boresight")
        self._direction = InertialDirection(direction)
        self.name = name
