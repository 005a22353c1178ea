"""The config of the imaging task, and its orbit and targets."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from jaxatt.environment import KeplerOrbit, TabulatedOrbit
from jaxatt.io import Epoch
from jaxatt.io.formats import TableOptions, open_timed_table, table_times, table_vectors
from jaxatt.io.text import about_file, read_table
from jaxatt.rotations import are_parallel

from ...config import (
    Angle,
    Count,
    Direction,
    Duration,
    File,
    Numbers,
    OutputSection,
    PlacedError,
    Section,
    measured,
)
from ..slew import PlanningConfig

MAX_TARGETS = 1000
MAX_STARTS = 100_000
_COLUMNS = ("name", "latitude", "longitude", "height", "dwell", "notes")
_NEEDS_UNIT = 'a bare number is in radians, so add the unit "deg"'
_RANGES = {
    "latitude": (np.pi / 2 + 1e-12, f"the latitude is beyond a pole; {_NEEDS_UNIT}"),
    "longitude": (2 * np.pi + 1e-12, f"the longitude is over a whole turn; {_NEEDS_UNIT}"),
}


class OrbitSection(Section):
    semi_major_axis: Annotated[Numbers, measured("m")] = None
    eccentricity: Annotated[float, measured("")] = 0.0
    inclination: Angle = 0.0
    raan: Angle = 0.0
    argument_of_perigee: Angle = 0.0
    mean_anomaly: Angle = 0.0
    j2: bool = True
    table: File | None = None

    @model_validator(mode="after")
    def _valid(self) -> Self:
        if self.exactly_one_of("semi_major_axis", "table").table is None:
            self.kepler()
        return self

    def kepler(self) -> KeplerOrbit:
        angles = self.inclination, self.raan, self.argument_of_perigee, self.mean_anomaly
        return KeplerOrbit(self.semi_major_axis, self.eccentricity, *angles, j2=self.j2)


def read_ephemeris(path: Path, epoch: Epoch, duration: float) -> TabulatedOrbit:
    """Times are dates, or seconds from `epoch`."""
    table = open_timed_table(path, TableOptions(), "r|v")
    first, times = table_times(table, TableOptions())
    times = times + (first - epoch if first else 0)
    table.check_rising(times)
    positions, velocities = table_vectors(table, "r", "m"), table_vectors(table, "v", "m/s")
    if positions is None or velocities is None:
        raise table.error(
            None, "an ephemeris needs the columns r_x, r_y, r_z, v_x, v_y and v_z"
        )
    if times[0] > 0 or times[-1] < duration:
        raise table.error(
            None,
            f"it covers {times[0]:g} to {times[-1]:g} s of a pass of {duration:g} s",
        )
    with about_file(path):
        return TabulatedOrbit(times, positions, velocities)


class GroundTarget(Section):
    name: str
    latitude: Angle
    longitude: Angle
    height: Annotated[float, measured("m")] = 0.0
    dwell: Duration | None = None

    @model_validator(mode="after")
    def _on_the_earth(self) -> Self:
        for key, (largest, problem) in _RANGES.items():
            if abs(getattr(self, key)) > largest:
                raise PlacedError(key, problem)
        return self


class Targets(NamedTuple):
    names: list[str]
    places: np.ndarray
    """Latitude, longitude and height."""
    dwells: np.ndarray


class ImagingSection(Section):
    duration: Duration
    targets: (
        Annotated[list[GroundTarget], Field(min_length=1, max_length=MAX_TARGETS)] | None
    ) = None
    table: File | None = None
    dwell: Duration = 10.0
    min_elevation: Angle = Field(np.pi / 6, ge=0, lt=np.pi / 2)
    step: Duration = 1.0
    boresight: Direction = (0.0, 0.0, 1.0)
    second_axis: Direction = (1.0, 0.0, 0.0)
    toward: Literal["velocity", "orbit normal", "sun"] = "velocity"
    ut1_minus_utc: Annotated[float, measured("s")] = Field(0.0, ge=-1, le=1)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if are_parallel(np.array([self.boresight, self.second_axis])):
            raise PlacedError("second_axis", "must not be parallel to the boresight")
        if not 2 <= self.duration / self.step <= MAX_STARTS:
            raise PlacedError(
                "step", f"the duration must hold from 2 to {MAX_STARTS:,} steps"
            )
        return self.exactly_one_of("targets", "table")

    def load_targets(self) -> Targets:
        if self.targets is not None:
            rows = np.array(
                [
                    (t.latitude, t.longitude, t.height, t.dwell or self.dwell)
                    for t in self.targets
                ]
            )
            return Targets(
                [target.name for target in self.targets], rows[:, :3], rows[:, 3]
            )
        assert self.table is not None
        table = read_table(
            self.table, _COLUMNS.__contains__, ("name", "notes").__contains__
        )
        table.allow_only(_COLUMNS)
        angles = table.vectors(("latitude", "longitude"), "rad")
        height, dwell = (
            table.numbers(name, si, blank=default)
            if name in table
            else np.full(len(table), default)
            for name, si, default in (("height", "m", 0.0), ("dwell", "s", self.dwell))
        )
        for column, (largest, problem) in zip(angles.T, _RANGES.values(), strict=True):
            table.refuse(np.abs(column) > largest, problem)
        table.refuse(dwell <= 0, "the dwell must be positive")
        table.refuse(
            np.arange(len(table)) >= MAX_TARGETS,
            f"over the limit of {MAX_TARGETS:,} targets",
        )
        names = [name or f"target {i}" for i, name in enumerate(table.text("name"), 1)]
        return Targets(names, np.column_stack([angles, height]), dwell)


class ImagingOutput(OutputSection):
    samples: Annotated[Count, Field(ge=2, le=10_001)] = 101
    """For each slew and each track."""
    format: Literal["aem", "aem-xml", "aem-1", "stk"] = "aem"


class ImagingConfig(PlanningConfig):
    orbit: OrbitSection
    imaging: ImagingSection
    output: ImagingOutput = Field(default_factory=ImagingOutput)

    @model_validator(mode="after")
    def _can_be_planned(self) -> Self:
        if self.epoch is None:
            raise PlacedError(
                "epoch", "this key is required, as it sets how the Earth is turned"
            )
        if not (self.spacecraft and self.spacecraft.has_limits):
            raise PlacedError(
                "spacecraft",
                "give it an inertia, and a max_torque, a max_rate or wheels with limits",
            )
        return self
