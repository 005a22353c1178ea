"""The `[disturbance]` table: torques from the surroundings."""

from collections.abc import Iterator
from typing import Annotated, Self, final

import equinox as eqx
import jax.numpy as jnp
from jaxtyping import Array, Float
from pydantic import model_validator

from jaxatt.environment import GravityGradient
from jaxatt.motion import State
from jaxatt.spacecraft import Disturbance

from ._fields import Numbers, quantity_in
from ._orbit import OrbitSection
from ._section import PlacedError, Section


@final
class Constant(eqx.Module):
    """A torque or a command, as a function of a time and a state that it ignores."""

    value: Float[Array, " n"]

    def __call__(self, time: Float[Array, ""], state: State) -> Float[Array, " n"]:
        return self.value


class DisturbanceSection(Section):
    """Its torques add up."""

    gravity_gradient: bool = False
    torque: Annotated[Numbers, quantity_in("N m", (3,))] = None
    """Constant in body axes."""


class DisturbedSection(Section):
    """The base class of a table that may have a `disturbance`, and an `orbit` for it."""

    disturbance: DisturbanceSection | None = None
    orbit: OrbitSection | None = None

    @model_validator(mode="after")
    def _check_orbit(self) -> Self:
        if self.feels_gravity and self.orbit is None:
            raise PlacedError(
                "orbit", "the gravity gradient needs this table; give it a semi_major_axis"
            )
        return self

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.orbit is not None and not self.feels_gravity:
            yield "orbit", "without disturbance.gravity_gradient"

    @property
    def feels_gravity(self) -> bool:
        return self.disturbance is not None and self.disturbance.gravity_gradient

    @property
    def is_disturbed(self) -> bool:
        has_torque = self.disturbance is not None and self.disturbance.torque is not None
        return self.feels_gravity or has_torque

    def build_disturbances(self) -> list[Disturbance]:
        disturbances: list[Disturbance] = []
        if self.orbit is not None and self.feels_gravity:
            disturbances.append(GravityGradient(self.orbit.build()))
        if self.disturbance is not None and self.disturbance.torque is not None:
            disturbances.append(Constant(jnp.asarray(self.disturbance.torque)))
        return disturbances
