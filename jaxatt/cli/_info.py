"""`jaxatt info`."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from jaxtyping import Float, Integer

from jaxatt.io import Segment
from jaxatt.io.formats import UnsettledOrder, read_file
from jaxatt.io.segments import (
    Findings,
    Reading,
    choose_rule,
    inspect_segment,
    stated_method,
)
from jaxatt.io.text import as_line, collect_notes, note

from ._assignments import ReaderOptions
from ._files import check_may_write, describe_size

# A file may have thousands of segments, and dozens of readings may fit. More than these
# would only push the start of the report off the screen.
_MAX_LISTED_SEGMENTS = 20
_MAX_LISTED_READINGS = 6

# The longest label, "repeated stamps", and two spaces.
_LABEL_WIDTH = 17

# By `Reading.order`.
_ORDER_CHANGES = {
    1: "the scalar taken from the first column (order=wxyz)",
    -1: "the scalar taken from the last column (order=xyzw)",
}


def report_file(
    path: Path,
    *,
    options: ReaderOptions,
    max_gap: float | None,
    plot: Path | None,
    overwrite: bool,
) -> Iterator[str]:
    """Yield the lines of a file's report, and draw the file if `plot` is given."""
    if plot is not None:
        check_may_write(plot, overwrite)
    with collect_notes() as notes:
        try:
            segments = read_file(path, options)
        except UnsettledOrder:
            segments = read_file(path, options | {"order": "xyzw"})
            note("the names do not give the quaternion's order, so it was tried as xyzw")
    yield from map(as_line, notes)
    findings = [inspect_segment(segment, max_gap) for segment in segments]

    yield f"{path}: {describe_size(segments)}"
    for index, segment in enumerate(segments[:_MAX_LISTED_SEGMENTS]):
        yield f"\nsegment {index + 1}"
        yield from _describe_contents(segment)
        yield from _describe_findings(segment, findings[index])
    if len(segments) > _MAX_LISTED_SEGMENTS:
        yield f"\nand {len(segments) - _MAX_LISTED_SEGMENTS} more segments"

    if plot is not None:
        # Matplotlib is slow to load.
        from ._info_plot import plot_file

        plot_file(plot, path.name, segments, findings)
        yield f"\nWrote {plot}"


def _line(label: str, text: str) -> str:
    """One line of the report. A file's own text cannot send codes to the terminal."""
    line = f"  {label:<{_LABEL_WIDTH}}{text}"
    return "".join(character for character in line if character.isprintable())


def _format_time(segment: Segment, time: float) -> str:
    """A date to the microsecond, or seconds if the segment has no epoch."""
    if segment.epoch is None:
        return f"{time:.12g} s"
    nanosecond_stamp = segment.epoch.stamps(np.array([time]))[0]
    return nanosecond_stamp[:-3]


def _describe_contents(segment: Segment) -> Iterator[str]:
    times = segment.times
    if "object_name" in segment.metadata:
        yield _line("object", segment.metadata["object_name"])
    if "instrument" in segment.metadata:
        yield _line("instrument", segment.metadata["instrument"])

    start = _format_time(segment, float(times.min()))
    end = _format_time(segment, float(times.max()))
    if segment.epoch is not None:
        end += f" {segment.epoch.time_system}"
    yield _line("span", f"{start} to {end}, {np.ptp(times):.6g} s")
    if segment.useable:
        bounds = [_format_time(segment, time) for time in segment.useable]
        yield _line("useable", " to ".join(bounds))

    body = segment.body_frame or "not named"
    reference = segment.reference_frame or "not named"
    yield _line("frames", f"body {body}, reference {reference}")
    rates = "without rates" if segment.rates is None else "with rates"
    yield _line("records", f"{len(times):,}, {rates}")
    steps = np.diff(times)
    if steps.size and stated_method(segment):
        yield _line("method", str(choose_rule(segment)))
    if steps.size:
        extremes = f"from {steps.min():.6g} to {steps.max():.6g} s"
        yield _line("steps", f"median {np.median(steps):.6g} s, {extremes}")


def _describe_findings(segment: Segment, findings: Findings) -> Iterator[str]:
    steps = np.diff(segment.times)
    turns = np.degrees(findings.unexplained)
    yield _line("gaps", _describe_events(segment, findings.gaps, steps, "s"))
    yield _line("repeated stamps", _describe_events(segment, findings.repeats))
    yield _line("out of order", _describe_events(segment, findings.reversals))
    yield _line("sign flips", _describe_events(segment, findings.sign_flips))
    yield _line("jumps", _describe_events(segment, findings.jumps, turns, "deg"))
    if segment.rates is not None:
        verdict, *details = _describe_rate_fit(findings)
        yield _line("rates", verdict)
        for detail in details:
            yield _line("", detail)


def _describe_events(
    segment: Segment,
    rows: Integer[np.ndarray, " events"],
    sizes: Float[np.ndarray, " steps"] | None = None,
    unit: str = "",
) -> str:
    """Count the events that follow some rows, and name the largest or else the first."""
    if not rows.size:
        return "none"
    if sizes is None:
        row = int(rows[0])
        which = "first"
    else:
        row = int(rows[np.argmax(sizes[rows])])
        which = f"largest {sizes[row]:.4g} {unit}"
    time = _format_time(segment, float(segment.times[row]))
    return f"{rows.size:,}, the {which} after record {row + 1} at {time}"


def _describe_rate_fit(findings: Findings) -> list[str]:
    """Which ways of reading the file make its rates agree with its attitudes."""
    readings = findings.readings
    fitting = findings.fitting
    if not readings:
        return ["cannot be tested, for want of motion or of records"]
    if not fitting:
        least = readings[0].misfit
        return [f"no reading fits the attitudes; the least misfit is {least:.2g}"]
    if len(fitting) == 1:
        best = fitting[0]
        line = f"fit the attitudes {_describe_reading(best)}, with misfit {best.misfit:.2g}"
        if len(readings) > 1:
            line += f"; the next best has {readings[1].misfit:.2g}"
        return [line]
    lines = [f"{len(fitting)} readings fit the attitudes about as well:"]
    for reading in fitting[:_MAX_LISTED_READINGS]:
        lines.append(f"{_describe_reading(reading)}, misfit {reading.misfit:.2g}")
    return lines


def _describe_reading(reading: Reading) -> str:
    changes = []
    if reading.order:
        changes.append(_ORDER_CHANGES[reading.order])
    if reading.inverted:
        changes.append("the direction reversed")
    if reading.inertial_rates:
        changes.append("the rates in reference axes (rate_frame=inertial)")
    if reading.rate_scale != 1:
        unit = "deg/s" if reading.rate_scale < 1 else "rad/s"
        changes.append(f"the rates in {unit}")
    return f"with {' and '.join(changes)}" if changes else "as read"
