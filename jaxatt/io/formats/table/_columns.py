"""Finding a timed table's columns by the names that telemetry usually has."""

import re
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ...text import Table, read_table
from ...time import TIME_SYSTEMS
from ._options import TableOptions

_SYSTEMS = "|".join(TIME_SYSTEMS).lower()
# Such as time, utc, gps_time, time_tai or elapsed_ms. Every part is optional.
TIME = re.compile(
    rf"(?:(?P<leading_system>{_SYSTEMS})_?)?"
    r"(?:(?P<word>t|time|times|timestamp|date|date_?time|epoch|elapsed|seconds|met"
    r"|unix|posix|jd|mjd)(?:_?time)?)?"
    rf"(?:_?(?P<trailing_system>{_SYSTEMS}))?"
    r"(?:_(?P<unit>s|sec|ms|us|ns|min))?"
)

# Each of these patterns captures the component. A name may have a prefix: adcs_q_x.
_PREFIX = r"(?:\w+_)?"
QUATERNION = re.compile(rf"{_PREFIX}(?:q|quat|quaternion)_?([xyzwijkcsr0-4]|scalar|real)")
BARE_QUATERNION = re.compile("([xyzw])")
ANGLE = re.compile(rf"{_PREFIX}(?:(roll|pitch|yaw)(?:_angle)?|(?:angle|euler)_?([123]))")

RATE_NAMES = "w|omega|rate|rates|gyr|gyro|angvel|ang_vel|angular_velocity|angular_rate|av"

_UNIT_SUFFIXES = {
    "deg_s": "deg/s", "deg_per_s": "deg/s", "deg/s": "deg/s", "degs": "deg/s",
    "rad_s": "rad/s", "rad_per_s": "rad/s", "rad/s": "rad/s", "rads": "rad/s",
    "dps": "deg/s", "rps": "rad/s", "rpm": "rpm", "deg": "deg", "rad": "rad",
}  # fmt: skip


class MatchedColumn(NamedTuple):
    name: str
    unit: str
    """The unit that the name itself ends in, as in roll_deg, or ""."""


def open_timed_table(path: Path, options: TableOptions, names: str = RATE_NAMES) -> Table:
    """Read a table of times, with attitudes or with vectors.

    `names` are those that its vectors may have, separated by bars as in "r|v".
    """
    patterns = (QUATERNION, BARE_QUATERNION, ANGLE, _vector_pattern(names))

    def is_text(name: str) -> bool:
        stem, _ = _split_unit(name)
        return not any(pattern.fullmatch(stem) for pattern in patterns)

    def is_known(name: str) -> bool:
        return is_time(name) or not is_text(name)

    return read_table(path, is_known, is_text, options.decimal)


def is_time(name: str) -> bool:
    return bool(name and TIME.fullmatch(name))


def match_columns(table: Table, pattern: re.Pattern[str]) -> dict[str, MatchedColumn]:
    """The columns that fit a pattern, by the component that it captures."""
    found: dict[str, MatchedColumn] = {}
    for name in table.columns:
        stem, unit = _split_unit(name)
        match = pattern.fullmatch(stem)
        if match is None:
            continue
        component = next(group for group in match.groups() if group)
        if component in found:
            problem = (
                f"both {found[component].name} and {name} could be the same value; "
                "remove or rename one"
            )
            raise table.error(None, problem)
        found[component] = MatchedColumn(name, unit)
    return found


def table_vectors(
    table: Table, names: str, si: str, unit: str | None = None, blank: float | None = None
) -> Float[np.ndarray, "rows 3"] | None:
    """Three columns such as gyr_x, gyr_y and gyr_z, or None if there are none.

    Args:
        table: One from `open_timed_table`.
        names: Those that the vector may have, separated by bars.
        si: The unit of the result.
        unit: That of a column which gives none. By default it is `si`.
        blank: The value of a blank cell. By default one is an error.
    """
    found = match_columns(table, _vector_pattern(names))
    if not found:
        return None
    axes = sorted(found)
    if axes not in (["x", "y", "z"], ["1", "2", "3"]):
        listed = ", ".join(column.name for column in found.values())
        raise table.error(
            None, f"found {listed}, but not one column for each of x, y and z"
        )

    components = []
    for axis in axes:
        column = found[axis]
        column_unit = column.unit or unit or ""
        components.append(table.numbers(column.name, si, unit=column_unit, blank=blank))
    return np.column_stack(components)


def _vector_pattern(names: str) -> re.Pattern[str]:
    return re.compile(rf"{_PREFIX}(?:{names})_?([xyz123])")


def _split_unit(name: str) -> tuple[str, str]:
    """A name without the unit that it may end in, and that unit or ""."""
    for suffix, unit in _UNIT_SUFFIXES.items():
        if name.endswith(f"_{suffix}"):
            return name.removesuffix(f"_{suffix}"), unit
    return name, ""
