"""Changing the reference frame of attitudes and of orbits."""

import dataclasses
from collections.abc import Iterable

import numpy as np
from jaxtyping import Float

from ..text import InputError, note, quote, warn
from ..time import TIME_SYSTEMS, Epoch, Seconds
from ._frame_axes import FIXED_AXES, FrameMotion, relative_motion
from ._frame_names import are_same_frame, axes_of
from ._host_rotations import multiply_quaternions, unrotate_vectors
from ._segment import Segment, relabel


def to_frame(
    segments: Iterable[Segment], frame: str, *, ut1_minus_utc: Seconds | None = None
) -> tuple[Segment, ...]:
    """The same motion, relative to another reference frame.

    It converts among ICRF or GCRF, EME2000 or J2000, MOD, TOD, TEME and ITRF, by the IAU
    2006/2000A models and without polar motion. Rates become relative to the new frame.

    Args:
        segments: The records, as from `read`.
        frame: The name of the new frame.
        ut1_minus_utc: UT1 minus UTC in seconds, for the ITRF. By default it is zero, and
            each second that is left out turns the Earth by 15 arcseconds.

    Returns:
        A segment for each that was given. One that names no frame is only labelled. One
        that cannot be converted, for its frame or for want of dates, is unchanged and keeps
        its label, with a warning.

    Raises:
        InputError: If `frame` is blank, or `ut1_minus_utc` is over a second from zero.

    Example:
        >>> import jaxatt as ja
        >>> epoch = ja.io.Epoch.parse("2027-03-25T00:00:00")
        >>> fixed = ja.io.Segment([0], [[0, 0, 0, 1]], [[0, 0, 0]], epoch, "ITRF2014")
        >>> (inertial,) = ja.io.to_frame([fixed], "ICRF")
        >>> print(inertial.reference_frame, f"{inertial.rates[0, 2]:.4e} rad/s")
        ICRF 7.2921e-05 rad/s
    """
    if not frame.strip():
        raise InputError("the frame's name is blank; give one such as ICRF")
    return tuple(_convert(segment, frame.strip(), ut1_minus_utc) for segment in segments)


def _convert(segment: Segment, frame: str, ut1_minus_utc: Seconds | None) -> Segment:
    label = segment.reference_frame
    center = segment.metadata.get("center_name")
    if not label or are_same_frame(label, frame, center):
        return relabel(segment, reference_frame=frame)
    motion = frame_change(label, frame, segment.epoch, segment.times, ut1_minus_utc, center)
    if motion is None:
        return segment
    rates = segment.rates
    if rates is not None:
        rates = rates + unrotate_vectors(segment.xyzw, motion.rates)
    xyzw = multiply_quaternions(motion.xyzw, segment.xyzw)
    return dataclasses.replace(segment, xyzw=xyzw, rates=rates, reference_frame=frame)


def frame_change(
    label: str,
    target: str,
    epoch: Epoch | None,
    times: Float[np.ndarray, " n"],
    ut1_minus_utc: Seconds | None,
    center: str | None = None,
) -> FrameMotion | None:
    """One frame as seen from another, with a note; or None, with a warning."""
    old = axes_of(label, center)
    new = axes_of(target)
    failure = f"cannot convert from {quote(label)} to {quote(target)}"
    outcome = f"the numbers are unchanged, and keep the label {quote(label)}"
    if old is None or new is None:
        warn(f"{failure}; {outcome}")
        return None
    has_dates = epoch is not None and epoch.time_system in TIME_SYSTEMS
    if not has_dates and not (old in FIXED_AXES and new in FIXED_AXES):
        warn(f"{failure} without dates in a known time system; {outcome}")
        return None

    assumptions = ""
    if "ITRF" in (old, new) and old != new:
        assumptions = f", with no polar motion and UT1 - UTC of {ut1_minus_utc or 0:g} s"
    note(f"converted from {label} to {target}{assumptions}")
    return relative_motion(old, new, epoch, times, ut1_minus_utc or 0.0)
