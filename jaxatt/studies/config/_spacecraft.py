"""The `[spacecraft]` table."""

from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from jaxatt.spacecraft import Spacecraft, is_bad_inertia

from ._fields import Numbers, quantity_in
from ._parts import CMGsSection, ModesSection, WheelsSection
from ._section import PlacedError, Section


def _check_inertia(inertia: Numbers) -> Numbers:
    matrix = np.diag(inertia) if np.ndim(inertia) == 1 else np.array(inertia)
    # The test divides by the largest entry, which may be zero.
    with np.errstate(all="ignore"):
        if is_bad_inertia(matrix):
            raise ValueError("the inertia must be symmetric and positive definite")
    return inertia


Inertia = Annotated[
    Numbers, quantity_in("kg m^2", (3,), (3, 3)), AfterValidator(_check_inertia)
]
"""The principal moments, or the whole matrix in body axes."""


class SpacecraftSection(Section):
    """The arguments of `Spacecraft`."""

    inertia: Inertia
    momentum: Annotated[Numbers, quantity_in("N m s", (3,))] = (0.0, 0.0, 0.0)
    max_torque: Annotated[Numbers, quantity_in("N m", (), (3,), positive=True)] = None
    max_rate: Annotated[Numbers, quantity_in("rad/s", (), (3,), positive=True)] = None
    max_torque_rate: Annotated[Numbers, quantity_in("N m/s", (), (3,), positive=True)] = (
        None
    )
    wheels: WheelsSection | None = None
    modes: ModesSection | None = None
    cmgs: CMGsSection | None = None

    @model_validator(mode="after")
    def _check_parts(self) -> Self:
        if self.cmgs is not None and self.wheels is not None:
            raise PlacedError("cmgs", "a spacecraft has wheels or cmgs; remove one table")
        if self.cmgs is not None and self.max_torque_rate is not None:
            raise PlacedError(
                "max_torque_rate", "the gimbal rates of cmgs may jump; remove this key"
            )
        if self.modes is not None:
            try:
                self.build()
            except ValueError as error:
                # All else has been checked, so the modes take more than the whole inertia.
                raise PlacedError("modes.coupling", str(error)) from None
        return self

    def limits(self) -> dict[str, Numbers]:
        """The limits that are set, by their dotted keys in this table."""
        tables = {"": self, "wheels.": self.wheels or (), "cmgs.": self.cmgs or ()}
        return {
            prefix + key: value
            for prefix, table in tables.items()
            for key, value in table
            if key.startswith("max_") and value is not None
        }

    def advanced_keys(self) -> list[str]:
        """Those that go beyond a rigid body with bounded torques, rates and wheels."""
        keys = self.changed_keys("max_torque_rate", "modes", "cmgs")
        if self.wheels is not None:
            of_wheels = self.wheels.changed_keys("max_torque_rate", "max_total_momentum")
            keys += [f"wheels.{key}" for key in of_wheels]
        return keys

    def build(self) -> Spacecraft:
        return Spacecraft(
            self.inertia,
            self.max_torque,
            self.max_rate,
            self.momentum,
            None if self.wheels is None else self.wheels.build(),
            max_torque_rate=self.max_torque_rate,
            modes=None if self.modes is None else self.modes.build(),
            cmgs=None if self.cmgs is None else self.cmgs.build(),
        )

    def rigid(self) -> Spacecraft:
        """The body alone, without its limits and parts."""
        return Spacecraft(self.inertia, momentum=self.momentum)
