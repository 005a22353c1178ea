"""Reading a C-kernel, so that interpolating its segments gives what SPICE does."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType

import numpy as np

from ...segments import Segment, unrotate_vectors
from ...text import file_error, listing, note, warn
from ..common import Source
from ._clock import Clock
from ._intervals import (
    Interval,
    Summary,
    sampled_intervals,
    single_records,
    stored_intervals,
    with_clock_changes,
)
from ._spice import J2000, spice_with

# Each segment's summary has this many doubles and integers.
_SUMMARY_DOUBLES = 2
_SUMMARY_INTEGERS = 6


def read_kernel(
    source: Source,
    kernels: Sequence[Path] | None = None,
    instrument: int | None = None,
    step: float | None = None,
) -> tuple[Segment, ...]:
    """One segment for each interval in which the kernel allows interpolation."""
    path = source.path
    if kernels is None:
        kernels = _kernels_beside(path)
    cure = "put its leap-second and clock kernels beside it, or in the option kernels"
    with spice_with([*kernels, path], path, cure) as spice:
        handle = spice.dafopr(str(path))
        try:
            summaries = _choose_summaries(path, _read_summaries(spice, handle), instrument)
            segments = tuple(
                segment
                for summary in summaries
                for segment in _read_segments(
                    spice,
                    path,
                    handle,
                    summary,
                    step,
                    _is_overlapped_type_1(summary, summaries),
                )
            )
        finally:
            spice.dafcls(handle)
    if not segments:
        raise file_error(path, None, "there is no pointing in it")
    return segments


def _kernels_beside(path: Path) -> list[Path]:
    """The leap-second kernels, and the clock kernel of the same name or else them all."""
    leap_seconds = sorted(path.parent.glob("*.tls"))
    clocks = sorted(path.parent.glob("*.tsc"))
    clocks = [clock for clock in clocks if clock.stem == path.stem] or clocks
    if len(clocks) > 1:
        names = listing(clock.name for clock in clocks)
        note(f"loaded the clocks {names}, of which the later wins; see the option kernels")
    return leap_seconds + clocks


def _read_summaries(spice: ModuleType, handle: int) -> list[Summary]:
    summaries = []
    spice.dafbfs(handle)
    while spice.daffna():
        span, integers = spice.dafus(spice.dafgs(), _SUMMARY_DOUBLES, _SUMMARY_INTEGERS)
        instrument, frame_code, data_type, has_rates, first, last = map(int, integers)
        summaries.append(
            Summary(span, instrument, frame_code, data_type, bool(has_rates), first, last)
        )
    return summaries


def _choose_summaries(
    path: Path, summaries: list[Summary], instrument: int | None
) -> list[Summary]:
    instruments = sorted({summary.instrument for summary in summaries}, key=abs)
    if instrument is None and len(instruments) > 1:
        cure = "choose one with the option instrument"
        warn(f"it holds several structures, {listing(instruments)}; {cure}")
        return summaries
    if instrument is not None and instruments and instrument not in instruments:
        problem = f"there is no pointing for {instrument}, only for {listing(instruments)}"
        raise file_error(path, "option instrument", problem)

    chosen = [summary for summary in summaries if instrument in (None, summary.instrument)]
    spans = np.array(sorted(tuple(summary.tick_span) for summary in chosen)).reshape(-1, 2)
    if (spans[1:, 0] < spans[:-1, 1]).any():
        note("some of its segments overlap; as in SPICE, the later in the file answers")
    return chosen


def _is_overlapped_type_1(summary: Summary, summaries: Sequence[Summary]) -> bool:
    """Whether a segment of type 1 shares some of its span with another."""
    first, last = summary.tick_span
    return summary.data_type == 1 and any(
        other is not summary
        and other.instrument == summary.instrument
        and other.tick_span[0] < last
        and other.tick_span[1] > first
        for other in summaries
    )


def _read_segments(
    spice: ModuleType,
    path: Path,
    handle: int,
    summary: Summary,
    step: float | None,
    records_only: bool,
) -> Iterator[Segment]:
    clock = Clock(spice, summary.instrument)
    frame = spice.frmnam(summary.frame_code) or str(summary.frame_code)
    metadata = {"object_id": str(clock.code), "instrument": str(summary.instrument)}
    if step is not None:
        intervals = sampled_intervals(spice, path, summary, clock, frame, step)
    else:
        intervals = stored_intervals(spice, path, handle, summary)
        if records_only:
            # Between its records, the segments beneath it must answer.
            intervals = [record for x in intervals for record in single_records(x)]
        elif summary.data_type == 1:
            note("type 1 has pointing only at its records; between them it is interpolated")
        else:
            intervals = [with_clock_changes(interval, clock) for interval in intervals]
    if step is None or summary.data_type <= 3:
        metadata["kernel_type"] = str(summary.data_type)
        metadata["interpolation_method"] = "LINEAR"
        metadata["interpolation_degree"] = "1"

    first, last = summary.tick_span
    for interval in intervals:
        # A segment may hold records beyond the span for which it answers.
        if (
            interval.ticks.size
            and interval.ticks[0] <= last
            and interval.ticks[-1] >= first
        ):
            yield _as_segment(interval, summary, clock, frame, metadata)


def _as_segment(
    interval: Interval, summary: Summary, clock: Clock, frame: str, metadata: dict[str, str]
) -> Segment:
    zero = clock.ephemeris_time(float(interval.ticks[0]))
    ends = interval.ticks[[0, -1]]
    answered = np.clip(ends, *summary.tick_span)
    first, last = clock.seconds(answered, zero).tolist()
    rates = interval.rates
    return Segment(
        times=clock.seconds(interval.ticks, zero),
        xyzw=interval.xyzw,
        rates=None if rates is None else unrotate_vectors(interval.xyzw, rates),
        epoch=J2000 + zero,
        reference_frame=frame,
        metadata=dict(metadata),
        useable=None if (answered == ends).all() else (first, last),
        max_gap=None if summary.data_type == 1 else np.inf,
    )
