"""The figure of `jaxatt info --plot`."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes

from jaxatt.io import Epoch, Segment
from jaxatt.io.segments import Findings
from jaxatt.studies.plotting import (
    ALARM,
    COLOURS,
    draw_components,
    figure,
    side_legend,
    stacked_axes,
    thin_rows,
)

# More records than a figure can show only slow it down. Gaps and jumps are always drawn.
_MAX_DRAWN_RECORDS = 20_000

# Steps are rounded to the microsecond, or the axis would zoom in on their rounding errors.
_STEP_DECIMALS = 6

# Without a margin, as a share of the span, the frame hides the first records.
_TIME_MARGIN = 0.01


class _Traces(NamedTuple):
    """What is drawn of each record. A row of NaN lifts the pen."""

    time: Float[np.ndarray, " rows"]
    xyzw: Float[np.ndarray, "rows 4"]
    rate: Float[np.ndarray, "rows 3"]
    """In deg/s."""
    step: Float[np.ndarray, " rows"]
    """The time to the next record."""
    unexplained_turn: Float[np.ndarray, " rows"]
    """In degrees, over that step."""
    is_jump: Float[np.ndarray, " rows"]
    """1 if that turn is a jump."""


def plot_file(
    path: Path, title: str, segments: Sequence[Segment], findings: Sequence[Findings]
) -> None:
    """Draw the attitudes, any rates, the steps and the jumps against one time axis."""
    origin = segments[0].epoch
    pieces = [
        _trace_segment(segment, segment_findings, origin)
        for segment, segment_findings in zip(segments, findings, strict=True)
    ]
    traces = _Traces(*(np.concatenate(columns) for columns in zip(*pieces, strict=True)))
    has_rates = not np.isnan(traces.rate[:, 0]).all()

    with figure(path, title, 9, 8) as drawing:
        axes = stacked_axes(drawing, 4 if has_rates else 3)
        draw_components(axes[0], traces.time, traces.xyzw, "attitude quaternion")
        if has_rates:
            draw_components(axes[1], traces.time, traces.rate, "body rate [deg/s]")
        _draw_steps(axes[-2], traces)
        _draw_jumps(axes[-1], traces)
        for panel in axes:
            panel.margins(x=_TIME_MARGIN)
        if origin is not None:
            date = str(origin).rstrip("0").rstrip(".")
            axes[-1].set_xlabel(f"seconds from {date} {origin.time_system}")


def _seconds_after(epoch: Epoch | None, origin: Epoch | None) -> float:
    """The time from `origin` to `epoch`, or zero if they are not on one clock."""
    if epoch is None or origin is None or epoch.time_system != origin.time_system:
        return 0.0
    return epoch - origin


def _trace_segment(segment: Segment, findings: Findings, origin: Epoch | None) -> _Traces:
    times = segment.times + _seconds_after(segment.epoch, origin)
    count = len(times)
    if segment.rates is None:
        rates = np.full((count, 3), np.nan)
    else:
        rates = np.degrees(segment.rates)
    # The last record has no step after it.
    every_record = _Traces(
        time=times,
        xyzw=segment.xyzw,
        rate=rates,
        step=np.append(np.diff(times).round(_STEP_DECIMALS), np.nan),
        unexplained_turn=np.append(np.degrees(findings.unexplained), np.nan),
        is_jump=np.append(np.isin(np.arange(count - 1), findings.jumps), np.nan),
    )

    evenly_spaced = np.arange(count)[thin_rows(count, _MAX_DRAWN_RECORDS)]
    drawn = np.union1d(evenly_spaced, np.append(findings.gaps, findings.jumps))
    # The pen is lifted after each gap, and at the end of the segment.
    breaks = np.append(np.searchsorted(drawn, findings.gaps) + 1, len(drawn))
    columns = [np.insert(column[drawn], breaks, np.nan, axis=0) for column in every_record]
    return _Traces(*columns)


def _draw_dots(axes: Axes, time: np.ndarray, values: np.ndarray, label: str) -> None:
    axes.plot(time, values, ".", markersize=2.5, color=COLOURS[0])
    axes.set_ylabel(label)


def _draw_steps(axes: Axes, traces: _Traces) -> None:
    _draw_dots(axes, traces.time, traces.step, "step [s]")
    axes.ticklabel_format(axis="y", useOffset=False)


def _draw_jumps(axes: Axes, traces: _Traces) -> None:
    turns = traces.unexplained_turn
    _draw_dots(axes, traces.time, turns, "unexplained turn [deg]")
    jumps = traces.is_jump == 1
    if jumps.any():
        axes.plot(traces.time[jumps], turns[jumps], "x", color=ALARM, label="jump")
        side_legend(axes)
