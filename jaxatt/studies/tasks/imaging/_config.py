"""The config of the imaging task."""

from collections.abc import Iterator
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from jaxatt.rotations import are_parallel

from ...config import (
    Angle,
    AttitudeFormat,
    Count,
    Direction,
    Duration,
    File,
    Latitude,
    Name,
    OrbitSection,
    OutputSection,
    PlacedError,
    ReadOptions,
    Section,
    quantity_in,
)
from ..slew import PlanningConfig

# Far above real use. Every start of every target is screened, and every sample is held.
MAX_TARGETS = 1000
_MAX_STARTS = 100_000
_MAX_SAMPLES = 10_001

# This lets the largest angles through, however their conversion to radians rounds.
_ROUNDING = 1e-12
_NEEDS_UNIT = 'a bare number is in radians, so add the unit "deg"'
_FOR_SLEWS_ONLY = "an imaging pass cannot use this; remove it, or use the slew task"


class AngleRange(NamedTuple):
    """The largest size of an angle, and what to say of a larger one."""

    largest: float
    problem: str


ANGLE_RANGES = {
    "latitude": AngleRange(
        np.pi / 2 + _ROUNDING, f"the latitude is beyond a pole; {_NEEDS_UNIT}"
    ),
    "longitude": AngleRange(
        2 * np.pi + _ROUNDING, f"the longitude is over a whole turn; {_NEEDS_UNIT}"
    ),
}


class GroundTarget(Section):
    """An entry of `imaging.targets`."""

    name: Name
    latitude: Latitude
    longitude: Annotated[float, quantity_in("rad", angle="longitude")]
    height: Annotated[float, quantity_in("m")] = 0.0
    dwell: Duration | None = None

    @model_validator(mode="after")
    def _check_angles(self) -> Self:
        for key, allowed in ANGLE_RANGES.items():
            if abs(getattr(self, key)) > allowed.largest:
                raise PlacedError(key, allowed.problem)
        return self


class ImagingSection(Section):
    """The targets, and how and when they may be tracked."""

    duration: Duration
    targets: (
        Annotated[list[GroundTarget], Field(min_length=1, max_length=MAX_TARGETS)] | None
    ) = None
    table: File | None = None
    options: ReadOptions | None = None
    dwell: Duration = 10.0
    min_elevation: Angle = Field(np.pi / 6, ge=0, lt=np.pi / 2)
    step: Duration = 1.0
    boresight: Direction = (0.0, 0.0, 1.0)
    second_axis: Direction = (1.0, 0.0, 0.0)
    toward: Literal["velocity", "orbit normal", "sun"] = "velocity"
    ut1_minus_utc: Annotated[float, quantity_in("s")] = Field(0.0, ge=-1, le=1)

    @model_validator(mode="after")
    def _check_pass(self) -> Self:
        if self.has_parallel_axes:
            raise PlacedError("second_axis", "must not be parallel to the boresight")
        if not 2 <= self.duration / self.step <= _MAX_STARTS:
            raise PlacedError(
                "step", f"the duration must hold from 2 to {_MAX_STARTS:,} steps"
            )
        return self.exactly_one_of("targets", "table")

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.table is None and self.options is not None:
            yield "options", "without a table"

    @property
    def has_parallel_axes(self) -> bool:
        return bool(are_parallel(np.array([self.boresight, self.second_axis])))


class ImagingOutput(OutputSection):
    """How finely to sample the profile, and the format of its attitude file."""

    samples: Annotated[Count, Field(ge=2, le=_MAX_SAMPLES)] = 101
    """For each slew and each track."""
    format: AttitudeFormat = "aem"


class ImagingConfig(PlanningConfig):
    """The config of the imaging task."""

    orbit: OrbitSection
    imaging: ImagingSection
    output: ImagingOutput = Field(default_factory=ImagingOutput)

    @model_validator(mode="before")
    @classmethod
    def _refuse_slew_tables(cls, table: object) -> object:
        for key in ("disturbance", "vibration"):
            if isinstance(table, dict) and key in table:
                raise PlacedError(key, _FOR_SLEWS_ONLY)
        return table

    @model_validator(mode="after")
    def _check_epoch_and_limits(self) -> Self:
        if self.spacecraft is not None and (keys := self.spacecraft.advanced_keys()):
            raise PlacedError(f"spacecraft.{keys[0]}", _FOR_SLEWS_ONLY)
        if self.epoch is None:
            raise PlacedError(
                "epoch", "this key is required, as it sets how the Earth is turned"
            )
        if any(section.leave_within is not None for section in self.constraints):
            raise PlacedError(
                "constraints",
                "an imaging pass starts clear of its cones; remove leave_within",
            )
        if not self.has_limits:
            raise PlacedError(
                "spacecraft",
                "give it an inertia, and a max_torque, a max_rate or wheels with limits",
            )
        return self
