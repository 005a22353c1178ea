"""The `[orbit]` table."""

from collections.abc import Iterator
from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from jaxatt.environment import AbstractOrbit, KeplerOrbit, TabulatedOrbit
from jaxatt.io import Epoch
from jaxatt.io.formats import read_orbit_table
from jaxatt.io.segments import are_same_frame
from jaxatt.io.text import about_file, file_error

from ._fields import Angle, File, Numbers, ReadOptions, quantity_in
from ._section import Section

# The allowance lets 180 degrees through, however its conversion to radians rounds.
_HALF_TURN = np.pi + 1e-12

EPHEMERIS_KEYS = ("orbit.times", "orbit.positions", "orbit.velocities")
"""The numbers of an `Ephemeris`, which no config names."""


class OrbitSection(Section):
    """Mean elements at the epoch, or the file of an ephemeris."""

    semi_major_axis: Annotated[Numbers, quantity_in("m")] = None
    eccentricity: Annotated[float, quantity_in("")] = 0.0
    inclination: Annotated[float, quantity_in("rad", largest_angle=_HALF_TURN)] = 0.0
    raan: Angle = 0.0
    argument_of_perigee: Angle = 0.0
    mean_anomaly: Angle = 0.0
    j2: bool = True
    table: File | None = None
    options: ReadOptions | None = None

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.table is None:
            for key in self.changed_keys("options"):
                yield key, "without a table"
        else:
            elements = type(self).model_fields.keys() - {"table", "options"}
            for key in self.changed_keys(*sorted(elements)):
                yield key, "beside a table"

    @model_validator(mode="after")
    def _check_elements(self) -> Self:
        self.exactly_one_of("semi_major_axis", "table")
        if self.table is None:
            self.build()
        return self

    def build(self) -> AbstractOrbit:
        return KeplerOrbit(
            self.semi_major_axis,
            self.eccentricity,
            self.inclination,
            self.raan,
            self.argument_of_perigee,
            self.mean_anomaly,
            j2=self.j2,
        )


class Ephemeris(OrbitSection):
    """An orbit whose table has been read, so that its rows are settings like any other."""

    times: Numbers = None
    positions: Numbers = None
    velocities: Numbers = None

    @classmethod
    def read(cls, section: OrbitSection, epoch: Epoch, frame: str) -> Self:
        """The section's table, which must cover time zero and come out in `frame`."""
        path = section.table
        assert path is not None
        rows = read_orbit_table(path, section.options, epoch, 0.0)
        if not rows.times[0] <= 0 < rows.times[-1]:
            span = f"{rows.times[0]:g} to {rows.times[-1]:g} s from the epoch"
            raise file_error(path, None, f"it covers {span}, but slews start at the epoch")
        if not are_same_frame(rows.frame, frame):
            problem = f"it is read in {rows.frame}, but the attitudes are in {frame}"
            raise file_error(path, None, f"{problem}; change output.reference_frame")
        with about_file(path):
            TabulatedOrbit(rows.times, rows.positions, rows.velocities)
        # The elements are blanked, or they would count as settings too.
        return cls.model_construct(
            **dict.fromkeys(OrbitSection.model_fields),
            times=tuple(rows.times.tolist()),
            positions=tuple(map(tuple, rows.positions.tolist())),
            velocities=tuple(map(tuple, rows.velocities.tolist())),
        )

    def build(self) -> AbstractOrbit:
        return TabulatedOrbit(self.times, self.positions, self.velocities)
