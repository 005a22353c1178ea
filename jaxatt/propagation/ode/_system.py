"""What an equation of motion gives the integrator, and helpers for writing one."""

import abc
from typing import TypeVar

import equinox as eqx
import jax
from jaxtyping import Array, Float, PyTree

from jaxatt.motion import State
from jaxatt.numerics import join, normalise
from jaxatt.rotations import AbstractRotation, Frame

_Rotation = TypeVar("_Rotation", bound=AbstractRotation)


class AbstractSystem(eqx.Module):
    """An ordinary differential equation whose solution is an attitude motion.

    Its variables `y` are any tree of arrays.
    """

    @abc.abstractmethod
    def derivative(self, time: Float[Array, ""], y: PyTree[Array]) -> PyTree[Array]:
        """The time derivative of the variables, in a tree like theirs."""

    @abc.abstractmethod
    def state(self, time: Float[Array, ""], y: PyTree[Array]) -> State:
        """The state that the variables stand for."""

    def part_state(self, name: str, y: PyTree[Array]) -> Float[Array, " n"] | None:
        """The states of the spacecraft's part of that name, if there is one."""
        return None


def unit_xyzw(rotation: AbstractRotation) -> Float[Array, "4"]:
    """The quaternion of integrated parameters, rid of their drift from unit length."""
    return join(normalise(rotation._quaternion()))


def as_rotation_rate(
    rotation: _Rotation, rate: Float[Array, "3"], frame: Frame = "body"
) -> _Rotation:
    """The parameters' rates, in a tree like the rotation's. It is no valid rotation."""
    rates = jax.tree.leaves(rotation.parameter_rates(rate, frame))
    return jax.tree.unflatten(jax.tree.structure(rotation), rates)
