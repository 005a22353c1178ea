"""The options for reading a timed table."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

from jaxatt.rotations import Frame

from ...text import DecimalMark
from ..common import (
    OptionParser,
    as_given,
    as_name,
    as_positive_number,
    one_of,
    parse_options,
)


@dataclasses.dataclass(frozen=True)
class TableOptions:
    """What a table does not say of itself. The docstring of `read` explains each."""

    order: Literal["xyzw", "wxyz"] | None = None
    direction: Literal["body to reference", "reference to body"] = "body to reference"
    sequence: str | None = None
    angle_unit: str | None = None
    rate_unit: str | None = None
    rate_frame: Frame = "body"
    rates: str | Path | None = None
    scale: float | None = None
    normalize: bool = False
    time_system: str | None = None
    day_first: bool | None = None
    decimal: DecimalMark | None = None
    sort: bool = False


OPTION_PARSERS: dict[str, OptionParser] = {
    "order": one_of(None, "xyzw", "wxyz"),
    "direction": one_of("body to reference", "reference to body"),
    "sequence": as_name,
    "angle_unit": as_name,
    "rate_unit": as_name,
    "rate_frame": one_of("body", "inertial"),
    "rates": as_given,
    "scale": as_positive_number,
    "normalize": one_of(True, False),
    "time_system": as_name,
    "day_first": one_of(None, True, False),
    "decimal": one_of(None, ".", ","),
    "sort": one_of(True, False),
}


def table_options(options: Mapping[str, object], path: Path) -> TableOptions:
    """Check the options that a user gave for the table at `path`."""
    return TableOptions(**parse_options(path, options, OPTION_PARSERS))
