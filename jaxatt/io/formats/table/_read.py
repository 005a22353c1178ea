"""Reading a table of attitude telemetry as segments."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np
from jaxtyping import Float, Int

from ...segments import Segment, unrotate_vectors
from ...text import Table
from ._attitudes import table_attitudes
from ._columns import RATE_NAMES, open_timed_table, table_vectors
from ._options import TableOptions
from ._times import TableTimes, table_times

# A new segment starts where the first of these columns that the table has changes.
_BREAK_COLUMNS = ("segment", "row")
_FRAME_COLUMNS = ("reference_frame", "body_frame")

# In seconds. Times of two files that are this near are one instant, printed differently.
_SAME_TIME = 1e-6
# An attitude needs a rate within this many of the rates' median steps. That bridges a few
# lost rows, but neither a gap nor the time beyond the end of the rates.
_MAX_RATE_DISTANCE = 2


def read_telemetry(path: Path, options: TableOptions) -> tuple[Segment, ...]:
    table = open_timed_table(path, options)
    times = table_times(table, options)
    attitudes = table_attitudes(table, options)
    if attitudes is None:
        cure = "name its columns q_x, q_y, q_z and q_w, or roll, pitch and yaw"
        raise table.error(None, f"there is no attitude; {cure}")

    # Where only some segments have rates, the others leave those cells blank.
    blank = np.nan if "segment" in table else None
    rates = table_vectors(table, RATE_NAMES, "rad/s", options.rate_unit, blank)
    notes = attitudes.notes
    if options.rates is not None:
        rates, rate_notes = _read_rate_file(Path(options.rates), options, times)
        notes += rate_notes
    if rates is not None and options.rate_frame == "inertial":
        rates = unrotate_vectors(attitudes.xyzw, rates)

    label_names = [name for name in _BREAK_COLUMNS + _FRAME_COLUMNS if name in table]
    labels = {name: np.array(table.text(name)) for name in label_names}
    segments = []
    for rows in _rows_by_segment(labels, len(table)):
        if options.sort:
            _, first_of_each_time = np.unique(times.seconds[rows], return_index=True)
            rows = rows[first_of_each_time]
        segment = Segment(
            times=times.seconds[rows],
            xyzw=attitudes.xyzw[rows],
            rates=None if rates is None else _segment_rates(table, rates, rows),
            epoch=times.epoch,
            reference_frame=_label_at(labels, "reference_frame", int(rows[0])),
            body_frame=_label_at(labels, "body_frame", int(rows[0])),
            notes=notes,
        )
        segments.append(segment)
    return tuple(segments)


def _rows_by_segment(
    labels: Mapping[str, np.ndarray], row_count: int
) -> list[Int[np.ndarray, " _rows"]]:
    rows = np.arange(row_count)
    for name in _BREAK_COLUMNS:
        if name in labels:
            changes = labels[name][1:] != labels[name][:-1]
            return np.split(rows, np.flatnonzero(changes) + 1)
    return [rows]


def _label_at(labels: Mapping[str, np.ndarray], name: str, row: int) -> str | None:
    """A cell's text, or None if it is blank or its column is missing."""
    if name not in labels:
        return None
    return str(labels[name][row]) or None


def _segment_rates(
    table: Table, rates: Float[np.ndarray, "all_rows 3"], rows: Int[np.ndarray, " rows"]
) -> Float[np.ndarray, "rows 3"] | None:
    """The rates of some rows, or None if all are blank."""
    selected = rates[rows]
    is_blank = np.isnan(selected)
    if is_blank.all():
        return None
    if is_blank.any():
        row = int(rows[is_blank.any(axis=1).argmax()])
        raise table.error(row, "a rate is blank or NaN; give a number")
    return selected


def _read_rate_file(
    path: Path, options: TableOptions, attitude_times: TableTimes
) -> tuple[Float[np.ndarray, "rows 3"], tuple[str, ...]]:
    """The rates of a second table at the attitudes' times, and a note if interpolated."""
    table = open_timed_table(path, options)
    own_times = table_times(table, options)
    # The empty name lets a file of nothing but rates head them x, y and z.
    rates = table_vectors(table, RATE_NAMES + "|", "rad/s", options.rate_unit)
    if rates is None:
        raise table.error(None, "there are no rates; name their columns w_x, w_y and w_z")
    if (attitude_times.epoch is None) != (own_times.epoch is None):
        problem = (
            "one file has dates and the other numbers; give both the same kind of time"
        )
        raise table.error(None, problem)

    wanted = attitude_times.seconds
    given = own_times.seconds
    if own_times.epoch is not None and attitude_times.epoch is not None:
        given = given + (own_times.epoch - attitude_times.epoch)
    if given.shape == wanted.shape and np.abs(given - wanted).max() < _SAME_TIME:
        return rates, ()

    table.check_rising(given)
    _check_coverage(table, given, wanted)
    components = [np.interp(wanted, given, component) for component in rates.T]
    note = "the rates were interpolated linearly to the attitudes' times"
    return np.column_stack(components), (note,)


def _check_coverage(
    table: Table,
    given: Float[np.ndarray, " rates"],
    wanted: Float[np.ndarray, " attitudes"],
) -> None:
    """Refuse a table of rates whose times are not near every wanted time."""
    fractional_rows = np.interp(wanted, given, np.arange(len(given)))
    nearest_rows = np.rint(fractional_rows).astype(int)
    distance = np.abs(given[nearest_rows] - wanted)
    median_step = float(np.median(np.diff(given))) if len(given) > 1 else 0.0
    if distance.max() > _MAX_RATE_DISTANCE * median_step + _SAME_TIME:
        problem = (
            f"there is no rate within {distance.max():.6g} s of "
            f"attitude record {distance.argmax() + 1}; trim the files to one span"
        )
        raise table.error(None, problem)
