"""The `[spacecraft]` table and its wheels."""

from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from jaxatt.spacecraft import Spacecraft, Wheels, is_bad_inertia

from ._fields import Numbers, quantity_in
from ._section import Section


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


class WheelsSection(Section):
    """Reaction wheels, on given axes or in a pyramid of four.

    Each limit, and the momentum, is one number for all the wheels or one for each.
    """

    axes: Annotated[Numbers, quantity_in("", (-1, 3))] = None
    pyramid_angle: Annotated[Numbers, quantity_in("rad", largest_angle=np.pi)] = None
    max_torque: Annotated[Numbers, quantity_in("N m", (), (-1,), positive=True)] = None
    max_momentum: Annotated[Numbers, quantity_in("N m s", (), (-1,), positive=True)] = None
    momentum: Annotated[Numbers, quantity_in("N m s", (), (-1,))] = 0.0

    @model_validator(mode="after")
    def _check_can_be_built(self) -> Self:
        self.exactly_one_of("axes", "pyramid_angle")
        self.build()
        return self

    def build(self) -> Wheels:
        if self.axes is None:
            return Wheels.pyramid(
                self.pyramid_angle, self.max_torque, self.max_momentum, self.momentum
            )
        return Wheels(self.axes, self.max_torque, self.max_momentum, self.momentum)


class SpacecraftSection(Section):
    """The arguments of `Spacecraft`."""

    inertia: Inertia
    momentum: Annotated[Numbers, quantity_in("N m s", (3,))] = (0.0, 0.0, 0.0)
    max_torque: Annotated[Numbers, quantity_in("N m", (), (3,), positive=True)] = None
    max_rate: Annotated[Numbers, quantity_in("rad/s", (), (3,), positive=True)] = None
    wheels: WheelsSection | None = None

    @property
    def has_limits(self) -> bool:
        """Whether the body or its wheels have any limit."""
        limits = [self.max_torque, self.max_rate]
        if self.wheels is not None:
            limits += [self.wheels.max_torque, self.wheels.max_momentum]
        return any(limit is not None for limit in limits)

    def build(self) -> Spacecraft:
        wheels = None if self.wheels is None else self.wheels.build()
        return Spacecraft(
            self.inertia, self.max_torque, self.max_rate, self.momentum, wheels
        )

    def rigid(self) -> Spacecraft:
        """The body alone, without its limits and wheels."""
        return Spacecraft(self.inertia, momentum=self.momentum)
