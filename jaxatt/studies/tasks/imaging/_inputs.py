"""The ephemeris and the targets of an imaging config."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxatt.environment import TabulatedOrbit
from jaxatt.io import Epoch
from jaxatt.io.formats import TableOptions, open_timed_table, table_times, table_vectors
from jaxatt.io.text import Table, about_file, read_table

from ._config import ANGLE_RANGES, MAX_TARGETS, ImagingSection

_COLUMNS = ("name", "latitude", "longitude", "height", "dwell", "notes")
_TEXT_COLUMNS = ("name", "notes")


class Targets(NamedTuple):
    """The targets of a pass in order, in SI."""

    names: list[str]
    places: Float[np.ndarray, "target 3"]
    """Latitude, longitude and height."""
    dwells: Float[np.ndarray, " target"]


def read_ephemeris(path: Path, epoch: Epoch, duration: float) -> TabulatedOrbit:
    """An orbit that covers the pass. Times are dates, or seconds from `epoch`."""
    table = open_timed_table(path, TableOptions(), "r|v")
    first_date, times = table_times(table, TableOptions())
    if first_date is not None:
        times = times + (first_date - epoch)
    table.check_rising(times)
    positions = table_vectors(table, "r", "m")
    velocities = table_vectors(table, "v", "m/s")
    if positions is None or velocities is None:
        problem = "an ephemeris needs the columns r_x, r_y, r_z, v_x, v_y and v_z"
        raise table.error(None, problem)
    if times[0] > 0 or times[-1] < duration:
        problem = f"it covers {times[0]:g} to {times[-1]:g} s of a pass of {duration:g} s"
        raise table.error(None, problem)
    with about_file(path):
        return TabulatedOrbit(times, positions, velocities)


def load_targets(section: ImagingSection) -> Targets:
    """The targets that a config lists, or those of its table."""
    targets = section.targets
    if targets is None:
        assert section.table is not None
        return _read_targets(section.table, section.dwell)
    return Targets(
        [target.name for target in targets],
        np.array(
            [(target.latitude, target.longitude, target.height) for target in targets]
        ),
        np.array([target.dwell or section.dwell for target in targets]),
    )


def _read_targets(path: Path, default_dwell: float) -> Targets:
    table = read_table(path, _COLUMNS.__contains__, _TEXT_COLUMNS.__contains__)
    table.allow_only(_COLUMNS)
    angles = table.vectors(tuple(ANGLE_RANGES), "rad")
    heights = _read_optional(table, "height", "m", 0.0)
    dwells = _read_optional(table, "dwell", "s", default_dwell)
    for column, allowed in zip(angles.T, ANGLE_RANGES.values(), strict=True):
        table.refuse(np.abs(column) > allowed.largest, allowed.problem)
    table.refuse(dwells <= 0, "the dwell must be positive")
    is_surplus = np.arange(len(table)) >= MAX_TARGETS
    table.refuse(is_surplus, f"over the limit of {MAX_TARGETS:,} targets")
    names = [name or f"target {row}" for row, name in enumerate(table.text("name"), 1)]
    return Targets(names, np.column_stack([angles, heights]), dwells)


def _read_optional(
    table: Table, name: str, unit: str, default: float
) -> Float[np.ndarray, " target"]:
    """A column that may be missing, or blank in places."""
    if name in table:
        return table.numbers(name, unit, blank=default)
    return np.full(len(table), default)
