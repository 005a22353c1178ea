"""What a parameterisation supplies, and the compiled operations that are built on it.

The operations are compiled so that a small call outside `jit` is one dispatch and not
dozens. They trust their arguments, which `AbstractRotation` has checked.
"""

import abc
import dataclasses
from collections.abc import Hashable
from functools import partial
from typing import Any, Literal, Protocol, Self, TypeAlias, TypeVar, runtime_checkable

import equinox as eqx
import jax
import numpy as np
from jaxtyping import Array, Float

from jaxatt.numerics import (
    AnyArray,
    Components,
    conjugate,
    dot,
    join,
    multiply,
    normalise,
    rotate,
    safe_sqrt,
    split,
)
from jaxatt.numerics.xla import interleave

from ._exponential import log
from ._inputs import Frame

ParameterRates: TypeAlias = Array | tuple[Array, ...]
"""An array shaped like a class's one array field, or a tuple with one for each field."""

StaticOptions: TypeAlias = tuple[tuple[str, Hashable], ...]
"""The names and values of static fields, in a form that `jit` can hash."""

_Order: TypeAlias = Literal["xyzw", "wxyz"]
_Rotation = TypeVar("_Rotation", bound="AbstractParameterisation")
_Rates_co = TypeVar("_Rates_co", covariant=True)


class AbstractParameterisation(eqx.Module):
    """The conversions and the kinematic equation, on tuples of component arrays."""

    @abc.abstractmethod
    def _quaternion(self) -> Components:
        """The unit quaternion's x, y, z and w."""

    @classmethod
    @abc.abstractmethod
    def _from_quaternion(cls, q: Components, **options: Hashable) -> Self:
        """Convert a unit quaternion. The options are the static fields."""

    @abc.abstractmethod
    def _parameter_rates(self, rate: Components) -> ParameterRates:
        """The time derivative of the parameters under a body rate."""

    @abc.abstractmethod
    def _body_rate(self, parameter_rates: Any) -> Components:
        """The inverse of `_parameter_rates`, which takes whatever that returns."""

    def _options(self) -> dict[str, Hashable]:
        """The static fields, such as an Euler sequence."""
        return {
            field.name: getattr(self, field.name)
            for field in dataclasses.fields(self)
            if field.metadata.get("static")
        }

    @classmethod
    def _as_options(cls, options: dict[str, Hashable]) -> StaticOptions:
        """A caller's options, which must name exactly the static fields."""
        fields = dataclasses.fields(cls)
        wanted = {field.name for field in fields if field.metadata.get("static")}
        if set(options) != wanted:
            raise ValueError(
                f"{cls.__name__} takes the options {sorted(wanted)}, not {sorted(options)}"
            )
        return tuple(options.items())

    def _with_quaternion(self, q: Components) -> Self:
        """Another rotation, with the class and the options of this one."""
        return self._from_quaternion(q, **self._options())


@runtime_checkable
class HasRates(Protocol[_Rates_co]):
    """Lets a type checker see whether a class's rates are one array or a tuple."""

    @property
    def dtype(self) -> np.dtype[np.floating]: ...

    def _parameter_rates(self, rate: Components) -> _Rates_co: ...


@partial(jax.jit, static_argnums=1)
def to_array(rotation: AbstractParameterisation, order: _Order) -> Float[Array, "*batch 4"]:
    """The unit quaternion, with its components in `order`."""
    x, y, z, w = rotation._quaternion()
    return interleave((w, x, y, z) if order == "wxyz" else (x, y, z, w))


@partial(jax.jit, static_argnums=(0, 2, 3))
def from_array(
    cls: type[_Rotation],
    array: Float[AnyArray, "*batch 4"],
    order: _Order,
    options: StaticOptions,
) -> _Rotation:
    """The rotation of a quaternion of any length, whose components are in `order`."""
    q = split(array)
    if order == "wxyz":
        q = (*q[1:], q[0])
    return cls._from_quaternion(normalise(q), **dict(options))


@partial(jax.jit, static_argnums=(0, 2))
def reparameterise(
    cls: type[_Rotation], rotation: AbstractParameterisation, options: StaticOptions
) -> _Rotation:
    return cls._from_quaternion(rotation._quaternion(), **dict(options))


@jax.jit
def compose(left: _Rotation, right: AbstractParameterisation) -> _Rotation:
    return left._with_quaternion(multiply(left._quaternion(), right._quaternion()))


@jax.jit
def rotate_vector(
    rotation: AbstractParameterisation, vector: Float[Array, "*#batch 3"]
) -> Float[Array, "*#batch 3"]:
    return interleave(rotate(rotation._quaternion(), split(vector)))


@jax.jit
def angle_between(
    start: AbstractParameterisation, end: AbstractParameterisation
) -> Float[Array, "*batch"]:
    turn = log(multiply(conjugate(start._quaternion()), end._quaternion()))
    return safe_sqrt(dot(turn, turn))


@partial(jax.jit, static_argnums=2)
def to_parameter_rates(
    rotation: AbstractParameterisation, rate: Float[Array, "*batch 3"], frame: Frame
) -> ParameterRates:
    body_rate = split(rate)
    if frame == "inertial":
        body_rate = rotate(conjugate(rotation._quaternion()), body_rate)
    return rotation._parameter_rates(body_rate)


@partial(jax.jit, static_argnums=2)
def to_angular_velocity(
    rotation: AbstractParameterisation, parameter_rates: ParameterRates, frame: Frame
) -> Float[Array, "*batch 3"]:
    rate = rotation._body_rate(parameter_rates)
    if frame == "inertial":
        rate = rotate(rotation._quaternion(), rate)
    return join(rate)
