"""SPICE C-kernels, through SpiceyPy. Times in a kernel are ticks of a spacecraft clock."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ..segments import (
    MAX_RECORDS,
    Segment,
    invert_quaternions,
    normalise_quaternions,
    rotate_vectors,
)
from ..text import InputError, file_error
from ..time import Epoch
from .common import Format, Source, as_given, as_number

# The zero of SPICE's ephemeris time: noon on 2000-01-01.
_J2000 = Epoch(51544, 43200.0, "TDB")
# The layout of a kernel: each segment's summary has this many doubles and integers, and
# its times are followed by a directory of every hundredth.
_SUMMARY_DOUBLES = 2
_SUMMARY_INTEGERS = 6
_DIRECTORY_SPACING = 100
# A record takes up to seven numbers, a time, and its share of the directories.
_MAX_NUMBERS = 9 * MAX_RECORDS
# SPICE explains at length, and its first sentences give the cause.
_MAX_MESSAGE_LENGTH = 200


class _Summary(NamedTuple):
    """What a kernel says of one of its segments."""

    tick_span: Float[np.ndarray, "2"]
    instrument: int
    frame_code: int
    data_type: int
    has_rates: bool
    first_address: int
    last_address: int


class _Interval(NamedTuple):
    """Records between which the kernel allows interpolation."""

    ticks: Float[np.ndarray, " n"]
    records: Float[np.ndarray, "n columns"]
    """A quaternion, and then any rates."""


def _is_kernel(source: Source) -> bool:
    return source.starts_with(b"DAF/CK", b"NAIF/DAF")


def _read_kernel(
    source: Source,
    kernels: Sequence[str | Path] | str | Path | None = None,
    instrument: float | None = None,
    step: float | None = None,
) -> tuple[Segment, ...]:
    """One segment for each interval in which the kernel allows interpolation."""
    path = source.path
    try:
        import spiceypy as spice
        from spiceypy.utils.exceptions import SpiceyError
    except ImportError:
        problem = "reading a C-kernel needs SpiceyPy; install jaxatt's spice extra"
        raise file_error(path, None, problem) from None
    if kernels is None:
        kernels = _kernels_beside(path)
    elif isinstance(kernels, str | Path):
        kernels = [kernels]

    # Loaded kernels are global to the process, so none is left behind.
    loaded = []
    try:
        for kernel in [*kernels, path]:
            spice.furnsh(str(kernel))
            loaded.append(str(kernel))
        segments = tuple(_read_segments(spice, path, instrument, step))
    except SpiceyError as error:
        raise _spice_error(path, error) from None
    finally:
        for kernel in reversed(loaded):
            spice.unload(kernel)

    if not segments:
        which = f" for instrument {instrument}" if instrument else ""
        raise file_error(path, None, f"there is no pointing in it{which}")
    return segments


def _kernels_beside(path: Path) -> list[Path]:
    """The leap-second kernels, and the clock kernel of the same name or else them all."""
    leap_seconds = sorted(path.parent.glob("*.tls"))
    clocks = list(path.parent.glob("*.tsc"))
    namesakes = [clock for clock in clocks if clock.stem == path.stem]
    return leap_seconds + (namesakes or clocks)


def _spice_error(path: Path, error: Exception) -> InputError:
    explanation = str(getattr(error, "long", "") or error)
    problem = " ".join(explanation.split())[:_MAX_MESSAGE_LENGTH]
    cure = (
        "its leap-second and clock kernels must be beside it, "
        "or named by the option kernels"
    )
    return file_error(path, None, f"SPICE says: {problem} ({cure})")


def _read_segments(
    spice: ModuleType, path: Path, instrument: float | None, step: float | None
) -> Iterator[Segment]:
    handle = spice.dafopr(str(path))
    try:
        for summary in _read_summaries(spice, handle):
            if instrument not in (None, summary.instrument):
                continue
            clock = spice.ckmeta(summary.instrument, "SCLK")
            frame = spice.frmnam(summary.frame_code) or str(summary.frame_code)
            if step is None:
                intervals = _stored_intervals(spice, path, handle, summary)
            else:
                intervals = _sample_intervals(spice, path, summary, clock, frame, step)
            for interval in intervals:
                yield _as_segment(spice, path, summary, clock, frame, interval)
    finally:
        spice.dafcls(handle)


def _read_summaries(spice: ModuleType, handle: int) -> list[_Summary]:
    summaries = []
    spice.dafbfs(handle)
    while spice.daffna():
        span, integers = spice.dafus(spice.dafgs(), _SUMMARY_DOUBLES, _SUMMARY_INTEGERS)
        instrument, frame_code, data_type, has_rates, first, last = map(int, integers)
        summaries.append(
            _Summary(span, instrument, frame_code, data_type, bool(has_rates), first, last)
        )
    return summaries


def _stored_intervals(
    spice: ModuleType, path: Path, handle: int, summary: _Summary
) -> list[_Interval]:
    """The records of a type 1 or type 3 segment, as they are stored.

    Its numbers are the records, their times, a directory of those, and last the count of
    records. Before that count, type 3 has the start of each interval, a directory of
    those, and their count.
    """
    size = summary.last_address - summary.first_address
    if summary.data_type not in (1, 3) or not 0 < size < _MAX_NUMBERS:
        problem = (
            f"a type {summary.data_type} segment has no plain records; "
            "give the option step to sample it"
        )
        raise file_error(path, None, problem)
    data = np.array(spice.dafgda(handle, summary.first_address, summary.last_address))
    width = 7 if summary.has_rates else 4
    if not (np.isfinite(data).all() and 0 < data[-1] * (width + 1) < len(data)):
        raise file_error(path, None, "a segment is damaged")

    count = int(data[-1])
    records_end = count * width
    ticks_end = records_end + count
    records = data[:records_end].reshape(count, width)
    ticks = data[records_end:ticks_end]
    if summary.data_type == 1:
        return [_Interval(ticks, records)]

    directory_end = ticks_end + (count - 1) // _DIRECTORY_SPACING
    interval_count = int(data[-2])
    interval_starts = data[directory_end : directory_end + interval_count]
    breaks = np.searchsorted(ticks, interval_starts[1:])
    return list(map(_Interval, np.split(ticks, breaks), np.split(records, breaks)))


def _sample_intervals(
    spice: ModuleType, path: Path, summary: _Summary, clock: int, frame: str, step: float
) -> Iterator[_Interval]:
    """Records of a segment of any type, at steps of at most `step` seconds."""
    tolerance = 0.0  # in ticks
    coverage = spice.ckcov(
        str(path), summary.instrument, summary.has_rates, "INTERVAL", tolerance, "SCLK"
    )
    tick_spans = np.array(list(coverage)).reshape(-1, 2)
    for first, last in np.clip(tick_spans, *summary.tick_span):
        duration = spice.sct2e(clock, last) - spice.sct2e(clock, first)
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
        yield _Interval(ticks, np.array(records))


def _as_segment(
    spice: ModuleType,
    path: Path,
    summary: _Summary,
    clock: int,
    frame: str,
    interval: _Interval,
) -> Segment:
    def record_error(row: int, problem: str) -> InputError:
        return file_error(path, f"record {row + 1}", problem)

    seconds = np.array([spice.sct2e(clock, tick) for tick in interval.ticks])
    # The kernel holds the inverse, scalar first, and rates in reference axes.
    scalar_last = np.roll(interval.records[:, :4], -1, axis=1)
    reference_to_body = normalise_quaternions(scalar_last, record_error)
    rates = None
    if summary.has_rates:
        rates = rotate_vectors(reference_to_body, interval.records[:, 4:])
    return Segment(
        times=seconds - seconds[0],
        xyzw=invert_quaternions(reference_to_body),
        rates=rates,
        epoch=_J2000 + seconds[0],
        reference_frame=frame,
        metadata={"object_id": str(clock), "instrument": str(summary.instrument)},
    )


C_KERNEL = Format(
    recognises=_is_kernel,
    read=_read_kernel,
    options={"kernels": as_given, "instrument": as_number, "step": as_number},
)
