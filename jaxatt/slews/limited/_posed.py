"""A request for a constrained slew, made safe and put in the solver's terms."""

from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Bool

from jaxatt.spacecraft import EquationsOfMotion, Spacecraft

from .._request import Request, limits_of, replace_if_invalid
from ..analytic import guess_end_roll
from ..constraints import AbstractCondition, AbstractConstraint


@final
class Posed(eqx.Module):
    request: Request
    """In one dtype, and with a harmless stand-in if it was not valid."""
    spacecraft: Spacecraft
    """With none in the request, a unit sphere, whose torque is its acceleration."""
    equations: EquationsOfMotion
    conditions: dict[str, AbstractCondition]
    """Sorted by name, as JAX would leave them."""
    fastest: bool = eqx.field(static=True)

    @property
    def has_equality(self) -> bool:
        return any(condition.is_equality for condition in self.conditions.values())

    @property
    def can_fill_wheels(self) -> bool:
        return can_fill_wheels(self.spacecraft)

    @property
    def has_clock(self) -> bool:
        return any(condition.depends_on_time for condition in self.conditions.values())

    @property
    def has_functions(self) -> bool:
        """Whether a user's code is among the constraints."""
        return any(condition.has_function for condition in self.conditions.values())


def is_compensated(spacecraft: Spacecraft | None) -> bool:
    """Whether the wheels' commands leave the gyroscopic torque to the equations of motion.

    At a steady rate the momentum in the wheels turns, so their torque must vary. Commands
    that only approximated it would set off a nutation, which breaks the rate's limit.
    """
    if spacecraft is None:
        return False
    return spacecraft.wheels is not None and spacecraft.max_rate is not None


def can_fill_wheels(spacecraft: Spacecraft | None) -> bool:
    """A coast on full wheels can zigzag in many ways, so it needs a wider search."""
    if spacecraft is None or spacecraft.wheels is None:
        return False
    return spacecraft.wheels.max_momentum is not None


def pose(
    request: Request, constraints: dict[str, AbstractConstraint], fastest: bool
) -> tuple[Posed, Bool[Array, ""]]:
    """The problem, and whether it is valid."""
    request, valid = replace_if_invalid(request)
    request = guess_end_roll(request, fastest)
    spacecraft = request.spacecraft
    if spacecraft is None:
        spacecraft = Spacecraft(jnp.ones(3, request.duration.dtype))
    if fastest:
        valid &= jnp.any(jnp.isfinite(jnp.concatenate(limits_of(spacecraft))))
    constraints = dict(sorted(constraints.items()))
    conditions = {
        name: constraint._condition(request.start)
        for name, constraint in constraints.items()
    }
    for leaf in jax.tree.leaves(conditions):
        valid &= ~jnp.any(jnp.isnan(leaf))
    equations = EquationsOfMotion.of(spacecraft, compensated=is_compensated(spacecraft))
    return Posed(request, spacecraft, equations, conditions, fastest), valid
