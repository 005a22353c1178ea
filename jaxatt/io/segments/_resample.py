"""Interpolating segments, but never across a break or a gap."""

import dataclasses
from collections.abc import Iterable
from typing import Unpack

import numpy as np
from jaxtyping import Float

from jaxatt.motion import State

from ..text import InputError, listing
from ..time import Epoch, Seconds
from ._segment import MAX_RECORDS, Segment, check_one_structure, name_body
from ._states import InterpolationOptions, states_between

# As a fraction of the step. A sample this near the last instant would repeat it.
_END_TOLERANCE = 1e-6
# In seconds. Dates are written to the nanosecond, so one that names the end of a span
# can lie this far outside it.
_SPAN_TOLERANCE = 1e-9


def resample(
    segments: Iterable[Segment],
    step: Seconds,
    *,
    max_gap: Seconds | None = None,
    use_rates: bool = True,
    **options: Unpack[InterpolationOptions],
) -> tuple[Segment, ...]:
    """Records at even steps, never interpolated across a break or a long gap.

    Each segment is interpolated as its file says, unless `method` or `points` is given.
    Rates that contradict the attitudes are not used, and a warning says so. The
    interpolation runs in JAX, so it is in float32 unless x64 is enabled.

    Args:
        segments: The records, as from `read`.
        step: The time between new records, in seconds.
        max_gap: The longest step that is not a gap, in seconds. By default it is as
            in `Segment.gaps`.
        use_rates: Whether the polynomial method follows a segment's rates as well as its
            attitudes. The other methods never do.
        **options: Those of `jaxatt.interpolate`.
            method: "polynomial" (the default), "slerp" or "spline".
            points: The records that the polynomial passes through at a time, from 2 to
                12. The default is 4. A shorter stretch uses all that it has.
            reference: The record that the polynomial is built around: "left" (the
                default), or "nearest", which jumps at midpoints.
            spin: How whole turns between records are counted: "auto" (the default),
                "unwrap", "remove" or "ignore".
            frame: The axes that the rates are taken to be in. Leave it at "body", as a
                segment's rates are.
            extrapolate: It has no effect, since no new record lies outside the old ones.

    Returns:
        A segment for the useable part of each stretch between gaps. It keeps that part's
        first and last instant, so its last step may be short. It has rates if the
        original had, and its `useable` is None.

    Raises:
        InputError: If `step` or `max_gap` is not positive, times repeat or go back, every
            useable time is in a gap, or there would be over 20 million records.
        ValueError: If an option has a value that `interpolate` refuses.
    """
    if not (0 < step < np.inf and (max_gap is None or max_gap > 0)):
        raise InputError("the step and the longest gap must be positive numbers of seconds")
    stretches = []
    count = 0.0
    for stretch in _split_at_gaps(segments, max_gap):
        first, last = stretch.span
        if first <= last:
            stretches.append(stretch)
            count += (last - first) / step
    if not stretches:
        raise InputError("every useable time is inside a gap; raise max_gap to bridge it")
    if count > MAX_RECORDS:
        raise InputError(
            f"a step of {step:g} s gives over {MAX_RECORDS:,} records; take a longer one"
        )
    return tuple(
        _resample_stretch(stretch, step, use_rates, options) for stretch in stretches
    )


def state_at(
    segments: Iterable[Segment],
    when: Epoch | str | Seconds,
    *,
    max_gap: Seconds | None = None,
) -> State:
    """The state at one instant, interpolated from the records around it.

    It uses the file's own method, or else the default of `jaxatt.interpolate` with any
    rates that agree with the attitudes. Where segments meet or overlap, the later answers.

    Args:
        segments: The records, as from `read`.
        when: An `Epoch`; a date as text, in the first segment's time system; or seconds
            on the first segment's clock.
        max_gap: The longest step that is not a gap, in seconds. By default it is as
            in `Segment.gaps`.

    Returns:
        One `State`: the attitude from body to reference axes, with its rate in body axes
        in rad/s.

    Raises:
        InputError: If the instant is outside every useable span or in a gap, if it is a
            date and the records have none, if the times repeat or go back, or if the
            segments are of several bodies.
    """
    return states_between(*locate(segments, when, max_gap))[0]


def locate(
    segments: Iterable[Segment], when: Epoch | str | Seconds, max_gap: Seconds | None = None
) -> tuple[Segment, Float[np.ndarray, "1"]]:
    """The stretch that answers for an instant, and that instant on its clock."""
    segments = list(segments)
    check_one_structure(segments)
    instant = _as_instant(when, segments[0].epoch)
    covering = []
    for stretch in _split_at_gaps(segments, max_gap):
        time = _time_in(stretch, instant)
        if time is not None:
            covering.append((stretch, np.array([time])))
    if not covering:
        problem = f"the time {instant} is outside the file's useable spans, or in a gap"
        raise InputError(problem)

    # Bodies that only hand over at this instant are not rivals.
    rivals = [x for x, time in covering if time[0] < x.span[1] or len(x.times) == 1]
    bodies = dict.fromkeys(map(name_body, rivals))
    if len(bodies) > 1:
        cure = "choose one with the option object"
        raise InputError(f"{listing(bodies)} each have an attitude at that time; {cure}")
    return covering[-1]


def _split_at_gaps(segments: Iterable[Segment], max_gap: Seconds | None) -> list[Segment]:
    return [stretch for segment in segments for stretch in segment.split(max_gap)]


def _as_instant(when: Epoch | str | Seconds, time_zero: Epoch | None) -> Epoch | Seconds:
    """An epoch if the records have dates, and otherwise a number."""
    if time_zero is None:
        if isinstance(when, str | Epoch):
            raise InputError("the file has no epoch, so give the time as a number")
        return when
    if isinstance(when, str):
        return Epoch.parse(when, time_zero.time_system)
    if isinstance(when, Epoch):
        return when
    return time_zero + when


def _time_in(stretch: Segment, instant: Epoch | Seconds) -> float | None:
    """The instant on a stretch's own clock, or None if it is outside its span."""
    if not isinstance(instant, Epoch):
        time = float(instant)
    elif stretch.epoch is not None:
        time = instant - stretch.epoch
    else:
        return None
    first, last = stretch.span
    if first - _SPAN_TOLERANCE <= time <= last + _SPAN_TOLERANCE:
        return time
    return None


def _resample_stretch(
    stretch: Segment, step: Seconds, use_rates: bool, options: InterpolationOptions
) -> Segment:
    first, last = stretch.span
    step_count = float(np.ceil((last - first) / step - _END_TOLERANCE))
    times = np.append(first + step * np.arange(step_count), last)
    state = states_between(stretch, times, use_rates, options)
    return dataclasses.replace(
        stretch,
        times=times,
        xyzw=np.asarray(state.attitude.xyzw),
        rates=None if stretch.rates is None else np.asarray(state.rate),
        useable=None,
    )
