"""Torques from the surroundings, as parts with no state and no command."""

from collections.abc import Callable, Sequence
from typing import ClassVar, TypeAlias, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.environment import AbstractOrbit, GravityGradient, gradient_torque, tidal_vector
from jaxatt.motion import State, unchecked_state
from jaxatt.numerics import Components, FloatLike, as_shaped, join, normalise, split
from jaxatt.numerics.xla import as_portable, materialise

from ._part import AbstractPart, Hub, PartVariables

Disturbance: TypeAlias = GravityGradient | Callable[[Float[Array, ""], State], FloatLike]
"""A function takes one time and one state, and returns the torque in body axes."""

DisturbanceLike: TypeAlias = Disturbance | Sequence[Disturbance] | None
"""Several add up."""


def as_disturbances(disturbance: DisturbanceLike) -> tuple[Disturbance, ...]:
    """What a caller passed, as a tuple."""
    if disturbance is None:
        return ()
    several = (
        tuple(disturbance) if isinstance(disturbance, list | tuple) else (disturbance,)
    )
    for one in several:
        if not (isinstance(one, GravityGradient) or callable(one)):
            raise ValueError(
                "a disturbance must be a jaxatt.GravityGradient or a function of time and "
                f"state, not {type(one).__name__}"
            )
    return several  # pyright: ignore[reportReturnType]


def disturbance_parts(
    disturbances: tuple[Disturbance, ...], inertia: Float[Array, "3 3"], example: State
) -> tuple[AbstractPart, ...]:
    """Their leaves are all arrays. A function will be called with states like `example`."""
    time = jnp.zeros((), example.rate.dtype)
    nothing = jnp.zeros(0, time.dtype)
    parts = []
    for disturbance in disturbances:
        if isinstance(disturbance, GravityGradient):
            position = as_portable(_Position(disturbance.orbit), "orbit", time)
            parts.append(GravityPart(position, inertia, nothing))
        else:
            function = as_portable(disturbance, "disturbance", time, example)
            parts.append(FunctionPart(function, nothing))
    return tuple(parts)


@final
class _Position(eqx.Module):
    orbit: AbstractOrbit

    def __call__(self, time: Float[Array, ""]) -> Float[Array, "3"]:
        return self.orbit.position(time).astype(time.dtype)


@final
class GravityPart(AbstractPart):
    """The gravity gradient."""

    position: Callable[[Float[Array, ""]], Float[Array, "3"]]
    inertia: Float[Array, "*batch 3 3"]
    initial_state: Float[Array, "*batch 0"]
    command_count: ClassVar[int] = 0

    def torque(self, hub: Hub, own: PartVariables) -> Components:
        return gradient_torque(self._tidal(hub.time), hub.attitude, self.inertia)

    def _tidal(self, time: Float[Array, "..."]) -> Components:
        position = jnp.vectorize(self.position, signature="()->(3)")(time)
        return materialise(tidal_vector(split(position)))


@final
class FunctionPart(AbstractPart):
    """A user's torque."""

    function: Callable[[Float[Array, ""], State], FloatLike]
    initial_state: Float[Array, "*batch 0"]
    command_count: ClassVar[int] = 0

    def torque(self, hub: Hub, own: PartVariables) -> Components:
        def at_instant(time: Array, xyzw: Array, rate: Array) -> Array:
            torque = self.function(time, unchecked_state(xyzw, rate, jnp.zeros_like(rate)))
            torque = as_shaped(torque, "disturbance(t, state)", (3,), time.dtype)
            return torque.astype(time.dtype)

        at_instants = jnp.vectorize(at_instant, signature="(),(4),(3)->(3)")
        return split(at_instants(hub.time, join(normalise(hub.attitude)), join(hub.rate)))
