"""A table of positions and velocities."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ...segments import are_same_frame, frame_change, rotate_vectors
from ...text import Table, note, warn
from ...time import Epoch, Seconds
from ._columns import find_columns, rare_vector, vector_naming
from ._frames import only_frame
from ._options import open_table, table_options
from ._samples import read_times, timed_layout
from ._time_columns import find_time_columns

# A word that may name the frame, before or after a bare x, y or z.
_FRAME = r"(?:[a-z]{3,}\d*|j2000)"
_POSITION = vector_naming(
    "the position",
    "r",
    rf"{rare_vector('r|pos|position')}|(?:(?!vel){_FRAME}_)?([xyz])(?:_(?!vel|dot){_FRAME})?",
)._replace(plain=re.compile("r|pos|position|"))
_VELOCITY = vector_naming(
    "the velocity", "v", rf"{rare_vector('v|vel|velocity')}|([xyz])_?(?:dot|vel)"
)._replace(plain=re.compile("v|vel|velocity|dot"))


class OrbitRows(NamedTuple):
    """An ephemeris in SI."""

    times: Float[np.ndarray, " n"]
    positions: Float[np.ndarray, "n 3"]
    velocities: Float[np.ndarray, "n 3"]
    frame: str
    """ICRF, unless the table is in a frame that cannot be converted."""


def read_orbit_table(
    path: Path,
    given_options: Mapping[str, object] | None,
    epoch: Epoch,
    ut1_minus_utc: Seconds,
) -> OrbitRows:
    """An ephemeris in ICRF axes, timed from `epoch`. So are times that are not dates."""
    layout = timed_layout([_POSITION, _VELOCITY], attitudes=False)
    with (
        table_options(given_options, path) as options,
        open_table(path, layout, options) as table,
    ):
        time = find_time_columns(table)
        position = find_columns(table, [_POSITION], rare_too=True)
        velocity = find_columns(table, [_VELOCITY], rare_too=True)
        if position is None or velocity is None:
            problem = "an ephemeris needs the columns r_x, r_y, r_z, v_x, v_y and v_z"
            raise table.error(None, problem)
        (zero, times), _ = read_times(
            table, time.names, position.in_order() + velocity.in_order()
        )
        if zero is not None:
            times = times + (zero - epoch)
        table.check_rising(times)
        positions = table.vectors(position.in_order(), "m")
        velocities = table.vectors(velocity.in_order(), "m/s")
        length = table.unit_of(position.in_order()[0])
        first_speed = velocity.in_order()[0]
        if length not in ("", "m") and table.bare_numbers(first_speed, "m/s").size:
            warn(f"the position is in {length}, but the bare velocity was read in m/s")

        frame = _frame_of(table, position.in_order()[0])
        if are_same_frame(frame, "ICRF"):
            return OrbitRows(times, positions, velocities, "ICRF")
        motion = frame_change(frame, "ICRF", epoch, times, ut1_minus_utc)
        if motion is None:
            return OrbitRows(times, positions, velocities, frame)
        velocities = rotate_vectors(
            motion.xyzw, velocities + np.cross(motion.rates, positions)
        )
        return OrbitRows(times, rotate_vectors(motion.xyzw, positions), velocities, "ICRF")


def _frame_of(table: Table, column: str) -> str:
    frame = only_frame(table, column)
    if frame is None:
        note("no frame was found, so ICRF was assumed; see the option reference_frame")
    return frame or "ICRF"
