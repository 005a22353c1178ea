"""The ephemeris and the targets of an imaging config."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxatt.environment import TabulatedOrbit
from jaxatt.io import Epoch
from jaxatt.io.formats import (
    NAME,
    ListColumn,
    open_list,
    read_names,
    read_orbit_table,
    read_places,
)
from jaxatt.io.text import Table, about_file, file_error

from ._config import ANGLE_RANGES, MAX_TARGETS, ImagingConfig, ImagingSection

_COLUMNS = {
    "name": NAME,
    "latitude": ListColumn(("lat", "geodetic_latitude"), is_required=True),
    "longitude": ListColumn(("lon", "lng", "long", "geodetic_longitude"), is_required=True),
    "height": ListColumn(("altitude", "alt")),
    "dwell": ListColumn(("dwell_time",)),
}


class Targets(NamedTuple):
    """The targets of a pass in order, in SI."""

    names: list[str]
    places: Float[np.ndarray, "target 3"]
    """Latitude, longitude and height."""
    dwells: Float[np.ndarray, " target"]


def read_ephemeris(
    path: Path, config: ImagingConfig, epoch: Epoch
) -> tuple[TabulatedOrbit, str]:
    """An orbit that covers the pass, and its frame: ICRF, if it can be converted."""
    duration = config.imaging.duration
    times, positions, velocities, frame = read_orbit_table(
        path, config.orbit.options, epoch, config.imaging.ut1_minus_utc
    )
    if times[0] > 0 or times[-1] < duration:
        problem = f"it covers {times[0]:g} to {times[-1]:g} s of a pass of {duration:g} s"
        raise file_error(path, None, problem)
    with about_file(path):
        return TabulatedOrbit(times, positions, velocities), frame


def load_targets(section: ImagingSection) -> Targets:
    """The targets that a config lists, or those of its table."""
    targets = section.targets
    if targets is None:
        assert section.table is not None
        with open_list(section.table, _COLUMNS, section.options) as table:
            return _read_targets(table, section.dwell)
    return Targets(
        [target.name for target in targets],
        np.array(
            [(target.latitude, target.longitude, target.height) for target in targets]
        ),
        np.array([target.dwell or section.dwell for target in targets]),
    )


def _read_targets(table: Table, default_dwell: float) -> Targets:
    angles = read_places(table, {"latitude": "latitude", "longitude": "longitude"})
    heights = _read_optional(table, "height", "m", 0.0)
    dwells = _read_optional(table, "dwell", "s", default_dwell)
    for column, allowed in zip(angles.T, ANGLE_RANGES.values(), strict=True):
        table.refuse(
            np.abs(column) > allowed.largest,
            f"{allowed.problem}, or set the option angle_unit",
        )
    table.refuse(dwells <= 0, "the dwell must be positive")
    is_surplus = np.arange(len(table)) >= MAX_TARGETS
    table.refuse(is_surplus, f"over the limit of {MAX_TARGETS:,} targets")
    names = [name or f"target {row}" for row, name in enumerate(read_names(table), 1)]
    return Targets(names, np.column_stack([angles, heights]), dwells)


def _read_optional(
    table: Table, name: str, unit: str, default: float
) -> Float[np.ndarray, " target"]:
    """A column that may be missing, or blank in places."""
    if name in table:
        return table.numbers(name, unit, blank=default)
    return np.full(len(table), default)
