"""What the constraints on the angle between a body axis and a direction share."""

import abc
from typing import ClassVar, Self, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import State
from jaxatt.numerics import (
    Components,
    FloatLike,
    as_shaped,
    cross,
    dot,
    normalise,
    rotate,
    safe_sqrt,
    split,
    unit,
)
from jaxatt.numerics.xla import Traced
from jaxatt.pointing import DirectionFunction
from jaxatt.rotations import as_direction

from ._base import AbstractConstraint, PathVariables, ShiftedInTime


@final
class InertialDirection(eqx.Module):
    """A direction in reference axes that is fixed, or a function of time."""

    source: Float[Array, "*batch 3"] | DirectionFunction

    def __init__(self, direction: FloatLike | DirectionFunction):
        if callable(direction):
            self.source = direction
        else:
            self.source = as_direction(direction, "direction")

    def at(self, time: Float[Array, "..."]) -> Components:
        """The unit vector, in components that broadcast against `time`."""
        source = self.source
        if not callable(source):
            return split(unit(as_shaped(source, "direction", (3,))))

        def vector_at(time: Float[Array, ""]) -> Float[Array, "3"]:
            return as_shaped(source(time), "direction(t)", (3,))

        vectors = jax.vmap(vector_at)(time.ravel())
        vectors = vectors.reshape(*time.shape, 3).astype(time.dtype)
        return normalise(split(vectors))


@final
class Cosine(eqx.Module):
    """Of the angle from a body axis to a direction. Unlike the angle, it is smooth."""

    axis: Float[Array, "3"]
    direction: Float[Array, "3"] | Traced
    """A unit vector, or the function of time that gives its components."""

    @property
    def moves(self) -> bool:
        return isinstance(self.direction, Traced)

    def __call__(self, path: PathVariables) -> Float[Array, ""]:
        source = self.direction
        direction = source(path.time) if isinstance(source, Traced) else split(source)
        return dot(rotate(path.attitude, split(self.axis)), direction)


class AbstractPointing(AbstractConstraint):
    """A bound on the angle between a body axis and an inertial direction."""

    _direction: eqx.AbstractVar[InertialDirection]
    _margin_unit: ClassVar[str] = "rad"

    @property
    @abc.abstractmethod
    def _body_axis(self) -> Float[Array, "*batch 3"]: ...

    @property
    def direction(self) -> Float[Array, "*batch 3"] | DirectionFunction:
        """The direction in reference axes as it was given: a vector, or its function."""
        return self._direction.source

    @property
    def _depends_on_time(self) -> bool:
        return callable(self.direction)

    def _inertial_axis(self, path: PathVariables) -> Components:
        """The body axis as a unit vector in reference axes."""
        axis = as_shaped(self._body_axis, "a constraint's body axis", (3,))
        return rotate(path.attitude, split(unit(axis)))

    def _angle(self, path: PathVariables) -> Float[Array, "..."]:
        axis = self._inertial_axis(path)
        direction = self._direction.at(path.time)
        normal = cross(axis, direction)
        return jnp.arctan2(safe_sqrt(dot(normal, normal)), dot(axis, direction))

    def _cosine(self, start: State) -> Cosine:
        axis = unit(as_shaped(self._body_axis, "a constraint's body axis", (3,)))
        if not callable(self.direction):
            return Cosine(axis, unit(as_shaped(self.direction, "direction", (3,))))
        return Cosine(axis, Traced.of(self._direction.at, jnp.zeros((), start.rate.dtype)))

    def _timed_from(self, origin: Float[Array, ""]) -> Self:
        if not callable(self.direction):
            return self
        return self._with_direction(ShiftedInTime(self.direction, origin))

    def _with_direction(self, function: DirectionFunction) -> Self:
        direction = InertialDirection(function)
        return eqx.tree_at(lambda constraint: constraint._direction, self, direction)
