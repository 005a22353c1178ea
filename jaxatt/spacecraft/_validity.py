"""What a planner asks about a spacecraft: its limits, its kind, and whether it is valid."""

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ._body import Spacecraft, hub_inertia
from ._cmgs import are_bad_cmgs
from ._inertia import is_bad_inertia
from ._modes import are_bad_modes
from ._wheels import are_coplanar

_PLAIN_LIMITS = {"max_torque", "max_rate", "wheel_max_torque", "wheel_max_momentum"}


def limits_of(spacecraft: Spacecraft | None) -> dict[str, Float[Array, "..."]]:
    """The bounds that are set, by the names under which a slew reports them."""
    if spacecraft is None:
        return {}
    limits = {
        "max_torque": spacecraft.max_torque,
        "max_rate": spacecraft.max_rate,
        "max_torque_rate": spacecraft.max_torque_rate,
    }
    if (wheels := spacecraft.wheels) is not None:
        limits["wheel_max_torque"] = wheels.max_torque
        limits["wheel_max_momentum"] = wheels.max_momentum
        limits["wheel_max_torque_rate"] = wheels.max_torque_rate
        limits["wheel_max_total_momentum"] = wheels.max_total_momentum
    if spacecraft.cmgs is not None:
        limits["max_gimbal_rate"] = spacecraft.cmgs.max_gimbal_rate
    return {name: limit for name, limit in limits.items() if limit is not None}


def is_plain(spacecraft: Spacecraft) -> bool:
    """Whether it is rigid, and limited only in torque, rate and each wheel's momentum."""
    return spacecraft.modes is None and limits_of(spacecraft).keys() <= _PLAIN_LIMITS


def is_valid_spacecraft(spacecraft: Spacecraft) -> Bool[Array, ""]:
    """What the constructors check, for traced values that they could not."""
    valid = ~is_bad_inertia(spacecraft.inertia) & jnp.all(jnp.isfinite(spacecraft.momentum))
    if (wheels := spacecraft.wheels) is not None:
        valid &= ~are_coplanar(wheels.axes) & jnp.all(jnp.isfinite(wheels.momentum))
    if spacecraft.modes is not None:
        valid &= ~are_bad_modes(spacecraft.modes) & ~is_bad_inertia(hub_inertia(spacecraft))
    if spacecraft.cmgs is not None:
        valid &= ~are_bad_cmgs(spacecraft.cmgs)
    for limit in limits_of(spacecraft).values():
        valid &= jnp.all(limit > 0)
    return valid
