"""A request for a constrained slew, made safe and put in the solver's terms."""

from typing import final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.numerics import join, multiply, norm, split
from jaxatt.spacecraft import (
    CMGsPart,
    EquationsOfMotion,
    Hub,
    Ramp,
    Spacecraft,
    disturbance_parts,
    is_plain,
    limits_of,
)

from .._extras import Effort, Extras
from .._request import Request, replace_if_invalid
from ..analytic import guess_end_roll
from ..constraints import AbstractCondition, AbstractConstraint

# A disturbance is sampled at these shares of the duration, and at the start's attitude
# turned by 45 degrees about each axis, where gravity is strong, and not at all.
_SAMPLES = np.linspace(0, 1, 5)
_TILTS = np.vstack(
    [np.c_[np.sin(np.pi / 8) * np.eye(3), [np.cos(np.pi / 8)] * 3], [0, 0, 0, 1]]
)


@final
class Posed(eqx.Module):
    request: Request
    """In one dtype, and with a harmless stand-in if it was not valid."""
    spacecraft: Spacecraft
    """With none in the request, a unit sphere, whose torque is its acceleration."""
    equations: EquationsOfMotion
    conditions: dict[str, AbstractCondition]
    """Sorted by name, as JAX would leave them."""
    disturbance_size: Float[Array, ""] | None
    """About the strongest outside torque, in N m; None if there is no disturbance."""
    end_momentum: Float[Array, " wheel"] | None
    fastest: bool = eqx.field(static=True)
    effort: Effort = eqx.field(static=True)

    @property
    def is_disturbed(self) -> bool:
        return self.disturbance_size is not None

    @property
    def gyros(self) -> CMGsPart | None:
        actuator = self.equations.parts[0]
        return actuator if isinstance(actuator, CMGsPart) else None

    @property
    def is_plain(self) -> bool:
        """Whether an eigenaxis slew knows all that this one must respect."""
        has_more = self.is_disturbed or self.end_momentum is not None
        return is_plain(self.spacecraft) and not has_more

    @property
    def has_equality(self) -> bool:
        return any(condition.is_equality for condition in self.conditions.values())

    @property
    def can_fill_wheels(self) -> bool:
        return can_fill_wheels(self.spacecraft)

    @property
    def has_clock(self) -> bool:
        is_timed = any(condition.depends_on_time for condition in self.conditions.values())
        return is_timed or self.is_disturbed

    @property
    def has_functions(self) -> bool:
        """Whether a user's code is among the constraints."""
        return any(condition.has_function for condition in self.conditions.values())


def _is_compensated(spacecraft: Spacecraft, extras: Extras) -> bool:
    """Whether the wheels' commands leave the gyroscopic torque to the equations of motion.

    At a steady rate the momentum in the wheels turns, so their torque must vary. Commands
    that only approximated it would set off a nutation, which breaks the rate's limit.
    It rests on a rigid body that keeps its momentum, and on a torque that may jump.
    """
    is_simple = spacecraft.modes is None and Ramp.of(spacecraft) is None
    return coasts_on_wheels(spacecraft) and is_simple and not extras.disturbances


def coasts_on_wheels(spacecraft: Spacecraft) -> bool:
    """Whether wheels may have to hold the body at its rate's limit."""
    return spacecraft.wheels is not None and spacecraft.max_rate is not None


def can_fill_wheels(spacecraft: Spacecraft | None) -> bool:
    """A coast on full wheels can zigzag in many ways, so it needs a wider search."""
    if spacecraft is None or spacecraft.wheels is None:
        return False
    wheels = spacecraft.wheels
    return wheels.max_momentum is not None or wheels.max_total_momentum is not None


def has_finite_limit(spacecraft: Spacecraft) -> Bool[Array, ""]:
    limits = [jnp.ravel(limit) for limit in limits_of(spacecraft).values()]
    return jnp.any(jnp.isfinite(jnp.concatenate(limits)))


def pose(
    request: Request,
    constraints: dict[str, AbstractConstraint],
    extras: Extras,
    fastest: bool,
) -> tuple[Posed, Bool[Array, ""]]:
    """The problem, and whether it is valid."""
    request, valid = replace_if_invalid(request)
    request = guess_end_roll(request, fastest)
    spacecraft = request.spacecraft
    if spacecraft is None:
        spacecraft = Spacecraft(jnp.ones(3, request.duration.dtype))
    if fastest:
        valid &= has_finite_limit(spacecraft)
    constraints = dict(sorted(constraints.items()))
    conditions = {
        name: constraint._condition(request.start)
        for name, constraint in constraints.items()
    }
    disturbances = disturbance_parts(
        extras.disturbances, spacecraft.inertia, request.start, held=True
    )
    for leaf in jax.tree.leaves((conditions, disturbances)):
        valid &= ~jnp.any(jnp.isnan(leaf))
    equations = EquationsOfMotion.of(
        spacecraft, *disturbances, compensated=_is_compensated(spacecraft, extras)
    )
    if extras.end_momentum is not None:
        valid &= jnp.all(jnp.isfinite(extras.end_momentum))
    if equations.ramp is not None:
        valid &= jnp.all(
            jnp.isfinite(request.start.acceleration + request.end.acceleration)
        )
    size = None
    if disturbances:
        size = _strongest_torque(*lax.stop_gradient((equations, request)))
        valid &= jnp.isfinite(size)
    posed = Posed(
        request,
        spacecraft,
        equations,
        conditions,
        size,
        extras.end_momentum,
        fastest,
        extras.effort,
    )
    return posed, valid


def _strongest_torque(equations: EquationsOfMotion, request: Request) -> Float[Array, ""]:
    """That of the disturbances, on a body that stays near the start's attitude."""
    start = request.start
    dtype = request.duration.dtype
    tilts = jnp.asarray(np.repeat(_TILTS, len(_SAMPLES), axis=0), dtype)
    times = request.duration * np.tile(_SAMPLES, len(_TILTS)).astype(dtype)
    hub = Hub(times, multiply(split(start.attitude.xyzw), split(tilts)), split(start.rate))
    return jnp.max(norm(join(equations.outside_torque(hub))))
