"""The tables of a spacecraft's parts: wheels, flexible modes and control moment gyros."""

import operator
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from jaxatt.spacecraft import CMGs, Modes, Wheels

from ._fields import Count, Numbers, quantity_in
from ._section import PlacedError, Section

# What the `pyramid` constructors take by default.
_PYRAMID_COUNT = 4
# Far above real use. Each gyro adds a state and a command to the compiled solver.
_MAX_PYRAMID_GYROS = 64

_Axes = Annotated[Numbers, quantity_in("", (-1, 3))]


def check_one_or_each(section: Section, count: int, part: str, *keys: str) -> None:
    """Refuse a list, at any of some dotted keys, that is not as long as there are parts."""
    for key in keys:
        value = operator.attrgetter(key)(section)
        if isinstance(value, tuple) and len(value) != count:
            raise PlacedError(
                key, f"give one number, or {count}: one for each {part}, not {len(value)}"
            )


class WheelsSection(Section):
    """Reaction wheels, on given axes or in a pyramid of four.

    Each limit of a wheel, and the momentum, is one number for all or one for each.
    """

    axes: _Axes = None
    pyramid_angle: Annotated[Numbers, quantity_in("rad", largest_angle=np.pi)] = None
    max_torque: Annotated[Numbers, quantity_in("N m", (), (-1,), positive=True)] = None
    max_momentum: Annotated[Numbers, quantity_in("N m s", (), (-1,), positive=True)] = None
    momentum: Annotated[Numbers, quantity_in("N m s", (), (-1,))] = 0.0
    max_torque_rate: Annotated[Numbers, quantity_in("N m/s", (), (-1,), positive=True)] = (
        None
    )
    max_total_momentum: Annotated[Numbers, quantity_in("N m s", positive=True)] = None

    @model_validator(mode="after")
    def _check_can_be_built(self) -> Self:
        self.exactly_one_of("axes", "pyramid_angle")
        check_one_or_each(self, self.count, "wheel", "max_torque_rate")
        self.build()
        return self

    @property
    def count(self) -> int:
        return _PYRAMID_COUNT if self.axes is None else len(self.axes)

    def build(self) -> Wheels:
        options = {
            "max_torque": self.max_torque,
            "max_momentum": self.max_momentum,
            "momentum": self.momentum,
            "max_torque_rate": self.max_torque_rate,
            "max_total_momentum": self.max_total_momentum,
        }
        if self.axes is None:
            return Wheels.pyramid(self.pyramid_angle, **options)
        return Wheels(self.axes, **options)


class ModesSection(Section):
    """The arguments of `Modes`."""

    coupling: Annotated[Numbers, quantity_in("kg^0.5 m", (3, -1))]
    frequencies: Annotated[Numbers, quantity_in("Hz", (), (-1,), positive=True)]
    damping: Annotated[Numbers, quantity_in("", (), (-1,))] = 0.0

    @model_validator(mode="after")
    def _check_values(self) -> Self:
        check_one_or_each(self, self.count, "column of coupling", "frequencies", "damping")
        if np.min(self.damping) < 0:
            raise PlacedError("damping", "must not be negative")
        return self

    @property
    def count(self) -> int:
        return len(self.coupling[0])

    def build(self) -> Modes:
        return Modes(self.coupling, self.frequencies, self.damping)


class CMGsSection(Section):
    """Control moment gyros, on given axes or in a pyramid.

    The momentum, the limit and the angles are one number for all or one for each.
    """

    gimbal_axes: _Axes = None
    spin_axes: _Axes = None
    skew: Annotated[Numbers, quantity_in("rad", largest_angle=np.pi)] = None
    count: Annotated[Count, Field(ge=3, le=_MAX_PYRAMID_GYROS)] | None = None
    """Of a pyramid."""
    momentum: Annotated[Numbers, quantity_in("N m s", (), (-1,), positive=True)]
    max_gimbal_rate: Annotated[Numbers, quantity_in("rad/s", (), (-1,), positive=True)]
    angles: Annotated[Numbers, quantity_in("rad", (), (-1,))] = 0.0

    @model_validator(mode="after")
    def _check_can_be_built(self) -> Self:
        self.exactly_one_of("gimbal_axes", "skew")
        if np.shape(self.spin_axes) != np.shape(self.gimbal_axes):
            raise PlacedError(
                "spin_axes", "give one for each of gimbal_axes, and none beside skew"
            )
        if self.skew is None and self.count is not None:
            raise PlacedError("count", "only a pyramid takes this key; remove it")
        for key in self.changed_keys("gimbal_axes", "spin_axes"):
            if not all(map(any, getattr(self, key))):
                raise PlacedError(key, "an axis must not be zero")
        each = ("momentum", "max_gimbal_rate", "angles")
        check_one_or_each(self, self.gyro_count, "gyro", *each)
        try:
            self.build()
        except ValueError as error:
            # All else has been checked, so a spin axis is oblique to its gimbal.
            raise PlacedError("spin_axes", str(error)) from None
        return self

    @property
    def gyro_count(self) -> int:
        if self.skew is None:
            return len(self.gimbal_axes)
        return self.count or _PYRAMID_COUNT

    def build(self) -> CMGs:
        rotors = (self.momentum, self.max_gimbal_rate, self.angles)
        if self.skew is None:
            return CMGs(self.gimbal_axes, self.spin_axes, *rotors)
        return CMGs.pyramid(self.skew, *rotors, count=self.gyro_count)
