"""A table that gives an attitude and a rate, such as the start of a slew."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, NamedTuple, Self

import numpy as np
from jaxtyping import Float
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from jaxatt.io import Segment, to_frame
from jaxatt.io.formats import read_file
from jaxatt.io.segments import locate, states_between
from jaxatt.io.text import about_file, notes_about
from jaxatt.io.time import parse_date, split_clock
from jaxatt.rotations import UNIT_TOLERANCE

from ._fields import File, Numbers, Rate, ReadOptions, as_date_text, in_si, quantity_in
from ._section import PlacedError, Section

# These options of `read` name further files, which a run would not copy or fingerprint.
_FILE_OPTIONS = {"rates", "kernels"}


class EndState(NamedTuple):
    xyzw: Float[np.ndarray, "4"]
    rate: Float[np.ndarray, "3"]
    """In body axes, if it comes from a file."""
    frame: str | None
    """The one that was asked for, or else the file's, which could not be converted."""


def _check_unit(quaternion: tuple[float, ...]) -> tuple[float, ...]:
    if not abs(math.hypot(*quaternion) - 1) <= UNIT_TOLERANCE:
        raise ValueError(
            "the quaternion is zero or far from unit length; check its four components"
        )
    return quaternion


def _as_seconds_or_date(value: object) -> Numbers | str:
    try:
        return in_si(value, "s")
    except ValueError:
        return as_date_text(value)


_UnitQuaternion = Annotated[Numbers, quantity_in("", (4,)), AfterValidator(_check_unit)]
_Instant = Annotated[str | float, BeforeValidator(_as_seconds_or_date)]


class StateSection(Section):
    """An attitude with its component order named and a body rate, or a time in a file."""

    xyzw: _UnitQuaternion = None
    wxyz: _UnitQuaternion = None
    rate: Rate = None
    """By default the file's rate, or else zero."""
    file: File | None = None
    at: _Instant | None = None
    """A date, or seconds on the file's clock."""
    options: ReadOptions | None = None
    ut1_minus_utc: Annotated[float, quantity_in("s"), Field(ge=-1, le=1)] | None = None
    """For a file in the ITRF."""

    @model_validator(mode="after")
    def _check_one_attitude(self) -> Self:
        self.exactly_one_of("xyzw", "wxyz", "file")
        if (self.file is None) != (self.at is None):
            raise PlacedError(
                "at",
                "file and at go together: at is a date, or seconds on the file's clock",
            )
        if self.options and _FILE_OPTIONS & self.options.keys():
            raise PlacedError(
                "options",
                "a config names one file; join the others to it with jaxatt convert",
            )
        return self

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.file is None:
            for key in self.changed_keys("options", "ut1_minus_utc"):
                yield key, "without a file"

    def state(self, frame: str | None) -> EndState:
        """The state in a reference frame, or with None as it is. This reads any file."""
        if self.file is not None and self.at is not None:
            xyzw, rate, frame = self._read(self.file, self.at, frame)
        else:
            xyzw = np.array(self.xyzw) if self.wxyz is None else np.roll(self.wxyz, -1)
            rate = np.zeros(3)
        if self.rate is not None:
            rate = np.array(self.rate)
        return EndState(xyzw / np.linalg.norm(xyzw), rate, frame)

    def _read(self, path: Path, at: str | float, frame: str | None) -> EndState:
        segments = read_file(path, self.options or {})
        with about_file(path), notes_about(path):
            # A date that names no time system stays text, and so is in the file's own.
            names_clock = isinstance(at, str) and split_clock(at)[1] is not None
            stretch, time = locate(segments, parse_date(str(at)) if names_clock else at)
            state = states_between(stretch, time)
            record = Segment(
                time,
                state.attitude.xyzw,
                state.rate,
                stretch.epoch,
                stretch.reference_frame,
                metadata=stretch.metadata,
            )
            if frame is not None:
                (record,) = to_frame([record], frame, ut1_minus_utc=self.ut1_minus_utc)
        assert record.rates is not None
        return EndState(record.xyzw[0], record.rates[0], record.reference_frame)
