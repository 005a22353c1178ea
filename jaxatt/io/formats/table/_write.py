"""Writing segments as one CSV table, under names that the reader knows."""

from collections.abc import Iterator, Sequence

import numpy as np

from ...segments import Segment, stated_method
from ...text import InputError, csv_header, csv_rows, listing, note, warn
from ...time import TIME_SYSTEMS, Epoch


def csv_text(segments: Sequence[Segment]) -> Iterator[str]:
    first_epoch = segments[0].epoch
    if first_epoch is not None and first_epoch.time_system not in TIME_SYSTEMS:
        raise InputError(
            f"a table cannot record the time system {first_epoch.time_system}; write an AEM"
        )
    if any(segment.epoch is None for segment in segments) and first_epoch is not None:
        raise InputError("some segments have dates and some do not; write them apart")
    if any(map(stated_method, segments)):
        note("a table has no place for the method of interpolation, so that is left out")
    objects = dict.fromkeys(segment.metadata.get("object_name") for segment in segments)
    if len(objects) > 1:
        cure = "choose one with the option object"
        warn(f"a table has no place for names, so {listing(objects)} run together; {cure}")
    # A column that any segment needs is there for all, and blank for the others.
    has_rates = any(segment.rates is not None for segment in segments)
    has_reference_frame = any(segment.reference_frame for segment in segments)
    has_body_frame = any(segment.body_frame for segment in segments)

    for number, segment in enumerate(segments, 1):
        count = len(segment.times)
        columns = _time_column(segment, first_epoch)
        for axis, values in zip("xyzw", segment.xyzw.T, strict=True):
            columns[f"q_{axis}"] = values
        if has_rates:
            rates = np.full((count, 3), np.nan) if segment.rates is None else segment.rates
            for axis, values in zip("xyz", rates.T, strict=True):
                columns[f"w_{axis} [rad/s]"] = values
        if len(segments) > 1:
            columns["segment"] = np.full(count, number)
        if has_reference_frame:
            columns["reference_frame"] = np.full(count, segment.reference_frame or "")
        if has_body_frame:
            columns["body_frame"] = np.full(count, segment.body_frame or "")

        if number == 1:
            yield csv_header(columns)
        yield csv_rows(columns)


def _time_column(segment: Segment, first_epoch: Epoch | None) -> dict[str, np.ndarray]:
    """Dates in the first segment's time system and under its name, or else seconds."""
    if first_epoch is None or segment.epoch is None:
        return {"time": segment.times}
    time_system = first_epoch.time_system
    epoch, times = segment.epoch.converted(segment.times, time_system)
    return {time_system.lower(): np.array(epoch.stamps(times))}
