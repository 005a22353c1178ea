"""Torques from the surroundings, as parts with no state and no command."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import ClassVar, Self, TypeAlias, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from jaxatt.environment import AbstractOrbit, GravityGradient, gradient_torque, tidal_vector
from jaxatt.motion import State, unchecked_state
from jaxatt.numerics import Components, FloatLike, Table, as_float, join, normalise, split
from jaxatt.numerics.xla import as_portable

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
                f"state, not {type(one).__name__}; for a constant torque, give "
                "`lambda time, state: torque`"
            )
    return several  # pyright: ignore[reportReturnType]


def disturbance_parts(
    disturbances: tuple[Disturbance, ...],
    inertia: Float[Array, "3 3"],
    example: State,
    *,
    held: bool,
) -> tuple[AbstractPart, ...]:
    """Their leaves are all arrays. A function will be called with states like `example`.

    If `held`, an orbit stops at the ends of its span, where otherwise it would raise. That
    is for a search, which may try any duration.
    """
    time = jnp.zeros((), example.rate.dtype)
    nothing = jnp.zeros(0, time.dtype)
    parts = []
    for disturbance in disturbances:
        if isinstance(disturbance, GravityGradient):
            orbit = disturbance.orbit
            tidal = as_portable(_TidalVector(orbit, held), "orbit", time)
            span = orbit._span
            last_time = jnp.inf if span is None else jnp.where(span[0] > 0, 0, span[1])
            parts.append(
                GravityPart(nothing, tidal, jnp.full_like(time, last_time), inertia)
            )
        else:
            function = as_portable(disturbance, "disturbance", time, example)
            parts.append(FunctionPart(nothing, function))
    return tuple(parts)


@final
class _TidalVector(eqx.Module):
    orbit: AbstractOrbit
    held: bool = eqx.field(static=True)

    def __call__(self, time: Float[Array, ""]) -> Components:
        span = self.orbit._span
        within = jnp.clip(time, *span) if self.held and span is not None else time
        return tidal_vector(split(self.orbit.position(within).astype(time.dtype)))


@final
class GravityPart(AbstractPart):
    """The gravity gradient."""

    initial_state: Float[Array, "*batch 0"]
    tidal: Callable[[Float[Array, ""]], Components]
    last_time: Float[Array, "*batch"]
    """The orbit is known from time zero to this."""
    inertia: Float[Array, "*batch 3 3"]
    command_count: ClassVar[int] = 0

    def torque(self, hub: Hub, own: PartVariables) -> Components:
        tidal = self.tidal
        for _ in hub.time.shape:
            tidal = jax.vmap(tidal)
        return gradient_torque(tidal(hub.time), hub.attitude, self.inertia)

    def tabulated(self, horizon: Float[Array, ""], spans: int) -> Self:
        """A copy that is far cheaper to call, up to the time `horizon`."""
        last_time = lax.stop_gradient(jnp.minimum(horizon, self.last_time))
        table = Table.of(lambda time: jnp.stack(self.tidal(time)), last_time, spans)
        return dataclasses.replace(self, tidal=table, last_time=last_time)


@final
class FunctionPart(AbstractPart):
    """A user's torque."""

    initial_state: Float[Array, "*batch 0"]
    function: Callable[[Float[Array, ""], State], FloatLike]
    command_count: ClassVar[int] = 0

    def torque(self, hub: Hub, own: PartVariables) -> Components:
        def at_instant(time: Array, xyzw: Array, rate: Array) -> Array:
            torque = self.function(time, unchecked_state(xyzw, rate, jnp.zeros_like(rate)))
            torque = as_float(torque, "disturbance(t, state)", like=time.dtype)
            if torque.shape != (3,):
                raise ValueError(
                    f"disturbance(t, state) must have shape (3,), not {torque.shape}"
                )
            return torque.astype(time.dtype)

        at_instants = jnp.vectorize(at_instant, signature="(),(4),(3)->(3)")
        return split(at_instants(hub.time, join(normalise(hub.attitude)), join(hub.rate)))
