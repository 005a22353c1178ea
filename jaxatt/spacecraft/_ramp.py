"""Limits on how fast the actuator's torque changes.

Under them the actuator's commands become the last states of the equations of motion, and
their rates of change become the commands.
"""

from typing import Self, final

import equinox as eqx
from jaxtyping import Array, Float

from jaxatt.numerics import Components
from jaxatt.numerics.optimal_control import Order

from ._body import Spacecraft
from ._part import Limit

# What a quantity's order becomes, when one more integration lies before it.
_SMOOTHER = {Order.control: Order.integral, Order.integral: Order.first}


@final
class Ramp(eqx.Module):
    """For an actuator whose torque is linear in its commands alone."""

    max_torque_rate: Float[Array, "*batch 3"] | None
    max_wheel_torque_rate: Float[Array, "*batch n"] | None

    @classmethod
    def of(cls, spacecraft: Spacecraft) -> Self | None:
        """None if the torque may jump."""
        wheels = spacecraft.wheels
        of_wheels = None if wheels is None else wheels.max_torque_rate
        if spacecraft.max_torque_rate is None and of_wheels is None:
            return None
        return cls(spacecraft.max_torque_rate, of_wheels)

    def added_to(self, limits: dict[str, Limit]) -> dict[str, Limit]:
        """All the limits, given those of the spacecraft without the ramp."""
        limits = {
            name: limit._replace(order=_SMOOTHER.get(limit.order, limit.order))
            for name, limit in limits.items()
        }
        if self.max_torque_rate is not None:
            limits["max_torque_rate"] = Limit(self.max_torque_rate, Order.control)
        if self.max_wheel_torque_rate is not None:
            limits["wheel_max_torque_rate"] = Limit(
                self.max_wheel_torque_rate, Order.control
            )
        return limits

    def limited(
        self, torque_rate: Components, command_rate: Components
    ) -> dict[str, Components]:
        return {"max_torque_rate": torque_rate, "wheel_max_torque_rate": command_rate}
