"""Config sections that several tasks share."""

from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
import optax
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from jaxatt.io import read, state_at
from jaxatt.io.text import about_file
from jaxatt.io.time import TIME_SYSTEMS
from jaxatt.rotations import UNIT_TOLERANCE
from jaxatt.spacecraft import Spacecraft, Wheels, is_bad_inertia

from ._config import OutputSection, as_date, parse_date
from ._fields import (
    Count,
    File,
    Numbers,
    PlacedError,
    Positive,
    Rate,
    Section,
    in_si,
    measured,
)

NOT_UNIT = "the quaternion is zero or far from unit length; check its four components"


def _physical(inertia: Numbers) -> Numbers:
    matrix = np.diag(inertia) if np.ndim(inertia) == 1 else np.array(inertia)
    with np.errstate(all="ignore"):
        if is_bad_inertia(matrix):
            raise ValueError("the inertia must be symmetric and positive definite")
    return inertia


def far_from_unit(quaternions: Any) -> Any:
    with np.errstate(over="ignore"):
        return ~(np.abs(np.linalg.norm(quaternions, axis=-1) - 1) <= UNIT_TOLERANCE)


def _unit(quaternion: Numbers) -> Numbers:
    if far_from_unit(quaternion):
        raise ValueError(NOT_UNIT)
    return quaternion


def _as_instant(value: Any) -> str | float:
    try:
        return in_si(value, "s")
    except ValueError:
        return as_date(value)


Inertia = Annotated[Numbers, measured("kg m^2", (3,), (3, 3)), AfterValidator(_physical)]
UnitQuaternion = Annotated[Numbers, measured("", (4,)), AfterValidator(_unit)]

Samples = Annotated[Count, Field(ge=2, le=1_000_001)]
ReadOptions = dict[str, str | bool | int | float]


class WheelsSection(Section):
    axes: Annotated[Numbers, measured("", (-1, 3))] = None
    pyramid_angle: Annotated[Numbers, measured("rad")] = None
    max_torque: Annotated[Numbers, measured("N m", (), (-1,), positive=True)] = None
    max_momentum: Annotated[Numbers, measured("N m s", (), (-1,), positive=True)] = None
    momentum: Annotated[Numbers, measured("N m s", (), (-1,))] = 0.0

    @model_validator(mode="after")
    def _valid(self) -> Self:
        self.exactly_one_of("axes", "pyramid_angle").build()
        return self

    def build(self) -> Wheels:
        settings = self.max_torque, self.max_momentum, self.momentum
        if self.axes is None:
            return Wheels.pyramid(self.pyramid_angle, *settings)
        return Wheels(self.axes, *settings)


class SpacecraftSection(Section):
    inertia: Inertia
    momentum: Annotated[Numbers, measured("N m s", (3,))] = (0.0, 0.0, 0.0)
    max_torque: Annotated[Numbers, measured("N m", (), (3,), positive=True)] = None
    max_rate: Annotated[Numbers, measured("rad/s", (), (3,), positive=True)] = None
    wheels: WheelsSection | None = None

    @property
    def has_limits(self) -> bool:
        wheels = self.wheels and (self.wheels.max_torque, self.wheels.max_momentum)
        return any(x is not None for x in (self.max_torque, self.max_rate, *(wheels or ())))

    def build(self) -> Spacecraft:
        wheels = self.wheels and self.wheels.build()
        return Spacecraft(
            self.inertia, self.max_torque, self.max_rate, self.momentum, wheels
        )

    def rigid(self) -> Spacecraft:
        """The body alone, without its limits and wheels."""
        return Spacecraft(self.inertia, momentum=self.momentum)


class StateSection(Section):
    """An attitude with its component order named and a body rate, or a time in a file."""

    xyzw: UnitQuaternion = None
    wxyz: UnitQuaternion = None
    rate: Rate = None
    file: File | None = None
    at: Annotated[str | float, BeforeValidator(_as_instant)] | None = None
    options: ReadOptions | None = None

    @model_validator(mode="after")
    def _one_attitude(self) -> Self:
        self.exactly_one_of("xyzw", "wxyz", "file")
        if (self.file is None) != (self.at is None):
            raise PlacedError(
                "at",
                "file and at go together: at is a date, or seconds on the file's clock",
            )
        if self.options and {"rates", "kernels"} & set(self.options):
            raise PlacedError(
                "options",
                "a config names one file; join the others to it with jaxatt convert",
            )
        return self

    def arrays(self) -> tuple[np.ndarray, np.ndarray]:
        """The unit quaternion, scalar last, and the body rate."""
        rate = np.zeros(3)
        if self.file is not None and self.at is not None:
            with about_file(self.file):
                when = (
                    parse_date(self.at)
                    if isinstance(self.at, str) and self.at.upper().endswith(TIME_SYSTEMS)
                    else self.at
                )
                state = state_at(read(self.file, **(self.options or {})), when)
            xyzw, rate = np.asarray(state.attitude.xyzw), np.asarray(state.rate)
        else:
            xyzw = np.array(self.xyzw) if self.wxyz is None else np.roll(self.wxyz, -1)
        return xyzw / np.linalg.norm(xyzw), rate if self.rate is None else np.array(
            self.rate
        )


class SolverSection(Section):
    optimizer: Literal["default", "lbfgs", "adam"] = "default"
    learning_rate: Positive = 0.02
    max_steps: Annotated[Count, Field(le=10**6)] | None = None
    resolution: Annotated[Count, Field(ge=8, le=256)] | None = None
    starts: Annotated[Count, Field(le=50)] | None = None

    @cached_property
    def transformation(self) -> optax.GradientTransformation | None:
        if self.optimizer == "default":
            return None
        return (
            optax.lbfgs() if self.optimizer == "lbfgs" else optax.adam(self.learning_rate)
        )


class TrajectoryOutput(OutputSection):
    """`trajectories` asks for each case's motion, sampled evenly."""

    trajectories: bool = False
    samples: Samples = 101
    format: Literal["csv", "aem", "aem-xml", "aem-1", "stk"] = "csv"
    reference_frame: str = "ICRF"
