"""A table that gives an attitude and a rate, such as the start of a slew."""

from pathlib import Path
from typing import Annotated, Self

import numpy as np
from jaxtyping import Bool, Float
from pydantic import AfterValidator, BeforeValidator, model_validator

from jaxatt.io import read, state_at
from jaxatt.io.text import about_file
from jaxatt.io.time import TIME_SYSTEMS
from jaxatt.motion import State
from jaxatt.rotations import UNIT_TOLERANCE

from ._fields import (
    File,
    Numbers,
    Rate,
    ReadOptions,
    as_date_text,
    in_si,
    parse_date,
    quantity_in,
)
from ._section import PlacedError, Section

NOT_UNIT = "the quaternion is zero or far from unit length; check its four components"

# These options of `read` name further files, which a run would not copy or fingerprint.
_FILE_OPTIONS = {"rates", "kernels"}


def far_from_unit(quaternions: Float[np.ndarray, "*batch 4"]) -> Bool[np.ndarray, "*batch"]:
    """Which quaternions are too far from unit length to normalise, or are not finite."""
    with np.errstate(over="ignore"):
        length = np.linalg.norm(quaternions, axis=-1)
    is_near = np.abs(length - 1) <= UNIT_TOLERANCE
    return np.asarray(~is_near)


def _check_unit(quaternion: tuple[float, ...]) -> tuple[float, ...]:
    if far_from_unit(np.array(quaternion)):
        raise ValueError(NOT_UNIT)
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

    def arrays(self) -> tuple[Float[np.ndarray, "4"], Float[np.ndarray, "3"]]:
        """The unit quaternion, scalar last, and the body rate. This reads any file."""
        rate = np.zeros(3)
        if self.file is not None and self.at is not None:
            state = _read_state(self.file, self.at, self.options or {})
            xyzw = np.asarray(state.attitude.xyzw)
            rate = np.asarray(state.rate)
        elif self.wxyz is not None:
            xyzw = np.roll(self.wxyz, -1)
        else:
            xyzw = np.array(self.xyzw)
        if self.rate is not None:
            rate = np.array(self.rate)
        return xyzw / np.linalg.norm(xyzw), rate


def _read_state(path: Path, at: str | float, options: ReadOptions) -> State:
    with about_file(path):
        when = at
        # A date that names no time system stays text, and so is in the file's own.
        if isinstance(at, str) and at.upper().endswith(TIME_SYSTEMS):
            when = parse_date(at)
        return state_at(read(path, **options), when)
