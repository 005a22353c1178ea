"""The records of a kernel's segment, in the intervals that allow interpolation."""

from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ...segments import (
    MAX_RECORDS,
    invert_quaternions,
    multiply_quaternions,
    normalise_quaternions,
    rotation_vectors_to_quaternions,
    step_rotations,
)
from ...text import InputError, file_error
from ._clock import Clock

# A segment's times are followed by a directory of every hundredth.
_DIRECTORY_SPACING = 100
# A record takes up to seven numbers, a time, and its share of the directories.
_MAX_NUMBERS = 9 * MAX_RECORDS
# Of type 2: a quaternion, a rate, and the seconds in a tick.
_SPIN_RECORD_SIZE = 8
# In radians. A steady spin gets records this near, so the short way between them is right.
_LARGEST_TURN = np.pi / 2
# In radians. A change of the clock's rate gets a record if it would cost more than this.
_CLOCK_TOLERANCE = 1e-9


class Summary(NamedTuple):
    """What a kernel says of one of its segments."""

    tick_span: Float[np.ndarray, "2"]
    instrument: int
    frame_code: int
    data_type: int
    has_rates: bool
    first_address: int
    last_address: int


class Interval(NamedTuple):
    ticks: Float[np.ndarray, " n"]
    xyzw: Float[np.ndarray, "n 4"]
    """Body to reference."""
    rates: Float[np.ndarray, "n 3"] | None
    """In reference axes."""


def stored_intervals(
    spice: ModuleType, path: Path, handle: int, summary: Summary
) -> list[Interval]:
    """Those of a segment of type 1, 2 or 3."""
    size = summary.last_address - summary.first_address
    if summary.data_type not in (1, 2, 3) or not 0 < size < _MAX_NUMBERS:
        problem = (
            f"a type {summary.data_type} segment has no plain records; "
            "give the option step to sample it"
        )
        raise file_error(path, None, problem)
    data = np.array(spice.dafgda(handle, summary.first_address, summary.last_address))
    if not np.isfinite(data).all():
        raise file_error(path, None, "a segment is damaged")
    if summary.data_type == 2:
        return list(_steady_spins(path, data))

    # The records, their times, a directory of those, and last their count. Before that
    # count, type 3 has the start of each interval, a directory of those, and their count.
    width = 7 if summary.has_rates else 4
    if not 1 <= data[-1] < len(data) / (width + 1):
        raise file_error(path, None, "a segment is damaged")
    count = int(data[-1])
    records_end = count * width
    ticks_end = records_end + count
    records = data[:records_end].reshape(count, width)
    ticks = data[records_end:ticks_end]
    breaks = np.zeros(0, int)
    if summary.data_type == 3:
        directory_end = ticks_end + (count - 1) // _DIRECTORY_SPACING
        interval_starts = data[directory_end : directory_end + int(data[-2])]
        breaks = np.searchsorted(ticks, interval_starts[1:])
    pieces = zip(np.split(ticks, breaks), np.split(records, breaks), strict=True)
    return [_from_records(path, *piece) for piece in pieces]


def _from_records(
    path: Path, ticks: Float[np.ndarray, " n"], records: Float[np.ndarray, "n columns"]
) -> Interval:
    """A record holds the inverse of the attitude, scalar first, and then any rates."""

    def record_error(row: int, problem: str) -> InputError:
        return file_error(path, f"record {row + 1}", problem)

    inverse = normalise_quaternions(np.roll(records[:, :4], -1, axis=1), record_error)
    rates = records[:, 4:7] if records.shape[1] > 4 else None
    return Interval(ticks, invert_quaternions(inverse), rates)


def _steady_spins(path: Path, data: Float[np.ndarray, " size"]) -> Iterator[Interval]:
    """Type 2 holds its records, their starts, their ends, and a directory of the starts."""
    per_hundred = _DIRECTORY_SPACING * (_SPIN_RECORD_SIZE + 2) + 1
    count = round((_DIRECTORY_SPACING * len(data) + 1) / per_hundred)
    records_end = count * _SPIN_RECORD_SIZE
    if count == 0 or records_end + 2 * count > len(data):
        raise file_error(path, None, "a segment is damaged")
    records = data[:records_end].reshape(count, _SPIN_RECORD_SIZE)
    starts, ends = data[records_end : records_end + 2 * count].reshape(2, count)
    at_starts = _from_records(path, starts, records)
    assert at_starts.rates is not None
    turns = at_starts.rates * (records[:, -1] * (ends - starts))[:, None]
    step_counts = np.ceil(np.linalg.norm(turns, axis=-1) / _LARGEST_TURN).clip(1)
    if not step_counts.sum() < MAX_RECORDS:
        raise file_error(path, None, f"its spins would need over {MAX_RECORDS:,} records")

    for row, step_count in enumerate(step_counts.astype(int).tolist()):
        ticks = np.linspace(starts[row], ends[row], step_count + 1)
        seconds = records[row, -1] * (ticks - starts[row])
        rates = np.tile(at_starts.rates[row], (len(ticks), 1))
        turned = rotation_vectors_to_quaternions(rates * seconds[:, None])
        yield Interval(ticks, multiply_quaternions(turned, at_starts.xyzw[row]), rates)


def single_records(interval: Interval) -> Iterator[Interval]:
    for row in range(len(interval.ticks)):
        rates = None if interval.rates is None else interval.rates[[row]]
        yield Interval(interval.ticks[[row]], interval.xyzw[[row]], rates)


def with_clock_changes(interval: Interval, clock: Clock) -> Interval:
    """Add a record wherever the clock changes its rate enough to matter.

    SPICE interpolates in ticks, and jaxatt in seconds.
    """
    ticks = interval.ticks
    is_inside = (clock.changes > ticks[0]) & (clock.changes < ticks[-1])
    changes = np.setdiff1d(clock.changes[is_inside], ticks)
    if not changes.size:
        return interval
    before = np.searchsorted(ticks, changes) - 1
    after = before + 1
    share = (changes - ticks[before]) / (ticks[after] - ticks[before])
    start, middle, end = (
        clock.seconds(x, 0.0) for x in (ticks[before], changes, ticks[after])
    )
    turns = step_rotations(interval.xyzw)[before]
    error = np.linalg.norm(turns, axis=-1) * np.abs(
        (middle - start) / (end - start) - share
    )
    # Within a step, a record at one change needs those at the others too.
    needed = np.isin(before, before[error > _CLOCK_TOLERANCE])

    def inserted(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        return np.insert(old, after[needed], new[needed], axis=0)

    turned = rotation_vectors_to_quaternions(turns * share[:, None])
    xyzw = inserted(interval.xyzw, multiply_quaternions(interval.xyzw[before], turned))
    rates = interval.rates
    if rates is not None:
        rates = inserted(
            rates, rates[before] + share[:, None] * (rates[after] - rates[before])
        )
    return Interval(inserted(ticks, changes), xyzw, rates)


def sampled_intervals(
    spice: ModuleType, path: Path, summary: Summary, clock: Clock, frame: str, step: float
) -> Iterator[Interval]:
    """Records of a segment of any type, at steps of at most `step` seconds."""
    tolerance = 0.0  # in ticks
    coverage = spice.ckcov(
        str(path), summary.instrument, summary.has_rates, "INTERVAL", tolerance, "SCLK"
    )
    tick_spans = np.array(list(coverage)).reshape(-1, 2)
    for first, last in np.clip(tick_spans, *summary.tick_span):
        duration = clock.ephemeris_time(last) - clock.ephemeris_time(first)
        if not step > 0 or duration / step > MAX_RECORDS:
            raise InputError(
                f"the step must be positive, and give under {MAX_RECORDS:,} records"
            )
        if last <= first:
            continue
        ticks = np.linspace(first, last, int(np.ceil(duration / step)) + 1)
        records = []
        for tick in ticks:
            if summary.has_rates:
                dcm, rate, *_ = spice.ckgpav(summary.instrument, tick, tolerance, frame)
            else:
                dcm, *_ = spice.ckgp(summary.instrument, tick, tolerance, frame)
                rate = ()
            records.append([*spice.m2q(dcm), *rate])
        yield _from_records(path, ticks, np.array(records))
