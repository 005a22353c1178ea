"""The times, attitudes and rates of a table: telemetry, a gyro's log or a recording."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

import numpy as np
from jaxtyping import Float, Int

from ...text import ColumnKind, Layout, Table, listing, note
from ...time import Epoch
from ._attitudes import read_attitudes
from ._columns import ANGLES, BARE_QUATERNION, QUATERNION, RATES, Naming, find_columns
from ._frames import DOUBTFUL_FRAME_COLUMNS
from ._time_columns import find_time_columns, is_time, is_time_part
from ._time_headings import CLOCK_COLUMNS
from ._times import TableTimes, table_times

_ATTITUDES = (QUATERNION, BARE_QUATERNION, ANGLES)
_LABEL_COLUMNS = ("segment", "row", "reference_frame", "body_frame")


class Samples(NamedTuple):
    """A row for each that the table keeps."""

    epoch: Epoch | None
    seconds: Float[np.ndarray, " rows"]
    xyzw: Float[np.ndarray, "rows 4"] | None
    """Body to reference."""
    attitude_column: str | None
    """One of the attitude's, whose heading may name its frame."""
    rate_columns: list[str]
    """Those of x, y and z, or none. Readers differ in what they do with them."""
    stretches: Int[np.ndarray, " rows"]
    """The number of each row's segment, from 0."""


def timed_layout(vectors: Sequence[Naming] = (RATES,), attitudes: bool = True) -> Layout:
    """That of a table of times, with these vectors and perhaps with attitudes."""
    namings = (*(_ATTITUDES if attitudes else ()), *vectors)

    def kind_of(name: str) -> ColumnKind | None:
        if name in (*_LABEL_COLUMNS, *DOUBTFUL_FRAME_COLUMNS, *CLOCK_COLUMNS):
            return "text"
        if any(naming.fits(name) for naming in namings):
            return "number"
        return "time" if is_time(name) or is_time_part(name) else None

    wanted = [", ".join(naming.own_names) for naming in (*namings[:1], *vectors)]
    return Layout(kind_of, is_time, listing(dict.fromkeys(["time", *wanted])))


def read_samples(
    table: Table, needs: Literal["attitudes", "rates"], rates_may_be_blank: bool = False
) -> Samples:
    """Find the columns, drop and sort rows as the options ask, and read what is left."""
    time = find_time_columns(table)
    if needs == "attitudes":
        attitude = find_columns(table, _ATTITUDES, rare_too=True)
        if attitude is None:
            cure = "name its columns q_x, q_y, q_z and q_w, or roll, pitch and yaw"
            raise table.error(
                None, f"there is no attitude; {cure}, or see the option columns"
            )
        rates = find_columns(table, [RATES], time.is_rare or attitude.is_rare)
    else:
        rates = find_columns(table, [RATES], rare_too=True)
        is_rare = time.is_rare or (rates is not None and rates.is_rare)
        attitude = find_columns(table, _ATTITUDES, is_rare)

    rate_columns = [] if rates is None else rates.in_order()
    needed = [] if attitude is None else attitude.in_order()
    if not rates_may_be_blank:
        needed += rate_columns
    times, stretches = read_times(table, time.names, needed)
    xyzw = None if attitude is None else read_attitudes(table, attitude)
    first_column = None if attitude is None else attitude.in_order()[0]
    return Samples(times.epoch, times.seconds, xyzw, first_column, rate_columns, stretches)


def read_times(
    table: Table, time_columns: tuple[str, ...], needed: Sequence[str]
) -> tuple[TableTimes, Int[np.ndarray, " rows"]]:
    """The times and segment numbers of the rows that the options keep, in their order."""
    table.drop_blank([*time_columns, *needed])
    times = table_times(table, time_columns)
    stretches = _number_stretches(table)
    if not table.options.use("sort"):
        return times, stretches
    order = np.lexsort((times.seconds, stretches))
    is_new = (np.diff(times.seconds[order]) != 0) | (np.diff(stretches[order]) != 0)
    rows = order[np.append(True, is_new)]
    table.keep(rows, "a repeated time")
    return times._replace(seconds=times.seconds[rows]), stretches[rows]


def _number_stretches(table: Table) -> Int[np.ndarray, " rows"]:
    """A new segment starts where `segment` or else `row` changes, or where a frame does."""
    is_break = np.zeros(len(table) - 1, bool)
    for name in _LABEL_COLUMNS:
        if name not in table or (name == "row" and "segment" in table):
            continue
        labels = np.array(table.text(name), object)
        changes = labels[1:] != labels[:-1]
        # A saved trajectory has two samples or more under each number.
        if name == "row" and 2 * changes.sum() > len(changes):
            note("the column row only counts the records, so it marks no breaks")
        else:
            is_break |= changes
    return np.append(0, np.cumsum(is_break))
