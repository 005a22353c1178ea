"""Reading a table of attitude telemetry as segments."""

from pathlib import Path

import numpy as np
from jaxtyping import Float, Int

from ...segments import Segment, unrotate_vectors
from ...text import Table, TableOptions, note, read_table
from ._columns import LONE_RATES, find_columns
from ._frames import frame_labels
from ._options import open_table
from ._samples import Samples, read_samples, read_times, timed_layout
from ._time_columns import find_time_columns

# In seconds. Times of two files that are this near are one instant, printed differently.
_SAME_TIME = 1e-6
# An attitude needs a rate within this many of the rates' median steps. That bridges a few
# lost rows, but neither a gap nor the time beyond the end of the rates.
_MAX_RATE_DISTANCE = 2


def read_telemetry(path: Path, options: TableOptions) -> tuple[Segment, ...]:
    table = read_table(path, timed_layout(), options)
    # Where only some segments have rates, the others leave those cells blank.
    may_be_blank = "segment" in table
    samples = read_samples(table, "attitudes", may_be_blank or options.rates is not None)
    assert samples.xyzw is not None

    rates = None
    if options.rates is not None:
        rates = _read_rate_file(options.use("rates"), options, samples)
    elif samples.rate_columns:
        blank = np.nan if may_be_blank else None
        rates = table.vectors(samples.rate_columns, "rad/s", blank=blank)
    if rates is not None and options.use("rate_frame") == "inertial":
        rates = unrotate_vectors(samples.xyzw, rates)

    frames = frame_labels(table, samples.attitude_column)
    bodies = table.text("body_frame") if "body_frame" in table else [""] * len(table)
    breaks = np.flatnonzero(np.diff(samples.stretches)) + 1
    segments = tuple(
        Segment(
            times=samples.seconds[rows],
            xyzw=samples.xyzw[rows],
            rates=None if rates is None else _segment_rates(table, rates, rows),
            epoch=samples.epoch,
            reference_frame=frames[rows[0]],
            body_frame=bodies[rows[0]] or None,
        )
        for rows in np.split(np.arange(len(table)), breaks)
    )
    table.report()
    return segments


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
    path: Path, options: TableOptions, attitudes: Samples
) -> Float[np.ndarray, "rows 3"]:
    """The rates of a second table, at the attitudes' times."""
    with open_table(path, timed_layout([LONE_RATES], attitudes=False), options) as table:
        time = find_time_columns(table)
        columns = find_columns(table, [LONE_RATES], rare_too=True)
        if columns is None:
            problem = "there are no rates; name their columns w_x, w_y and w_z"
            raise table.error(None, problem)
        (epoch, given), _ = read_times(table, time.names, columns.in_order())
        rates = table.vectors(columns.in_order(), "rad/s")
        if (attitudes.epoch is None) != (epoch is None):
            cure = "give both the same kind of time"
            raise table.error(None, f"one file has dates and the other numbers; {cure}")

        wanted = attitudes.seconds
        if epoch is not None and attitudes.epoch is not None:
            given = given + (epoch - attitudes.epoch)
        if given.shape == wanted.shape and np.abs(given - wanted).max() < _SAME_TIME:
            return rates
        table.check_rising(given)
        _check_coverage(table, given, wanted)
        note("the rates were interpolated linearly to the attitudes' times")
        return np.column_stack([np.interp(wanted, given, axis) for axis in rates.T])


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
