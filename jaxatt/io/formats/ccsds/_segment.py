"""From a segment as an AEM has it to one in jaxatt's conventions."""

import numpy as np
from jaxtyping import Float

from ...segments import Segment, invert_quaternions, rotate_vectors
from ...time import Epoch
from ..common import Keywords, RecordedMotion
from ._frames import parse_frames
from ._motion import RateReading, decode_motion
from ._standard import KEPT_KEYS, RawSegment


def build_segment(
    raw: RawSegment, body_frame: str | None, rate_reading: RateReading | None
) -> Segment:
    metadata = raw.metadata
    records = raw.records
    if len(records.values) == 0:
        raise metadata.error(None, "this segment has no records")
    epoch, times = records.parse_dates(metadata.word("TIME_SYSTEM"))
    records.check_rising(times)

    frames = parse_frames(metadata, body_frame)
    motion = decode_motion(metadata, records, times, frames, rate_reading)
    if frames.end != frames.body:
        motion = _invert_motion(motion)

    kept = {key: value for key, value in metadata.values.items() if key in KEPT_KEYS}
    labels = raw.header.values | kept
    return Segment(
        times=times,
        xyzw=motion.xyzw,
        rates=motion.rates,
        epoch=epoch,
        reference_frame=frames.names[frames.reference],
        body_frame=frames.names[frames.body],
        metadata={key.lower(): value for key, value in labels.items()},
        useable=_useable_span(metadata, epoch, times),
        comments=(*raw.header.comments, *metadata.comments),
        notes=motion.notes,
    )


def _invert_motion(motion: RecordedMotion) -> RecordedMotion:
    """The motion of the other frame. Its rate changes axes as well as sign."""
    rates = None if motion.rates is None else -rotate_vectors(motion.xyzw, motion.rates)
    return RecordedMotion(invert_quaternions(motion.xyzw), rates, motion.notes)


def _useable_span(
    metadata: Keywords, epoch: Epoch, times: Float[np.ndarray, " n"]
) -> tuple[float, float] | None:
    """In seconds from `epoch`, or None if the file gives no useable times."""
    # START_TIME and STOP_TIME must be dates too, but real files' records may differ.
    keys = ("START_TIME", "USEABLE_START_TIME", "USEABLE_STOP_TIME", "STOP_TIME")
    dates = {key: metadata.epoch(key, epoch.time_system) for key in keys}
    start = dates["USEABLE_START_TIME"]
    stop = dates["USEABLE_STOP_TIME"]
    if start is None and stop is None:
        return None
    first = float(times[0]) if start is None else start - epoch
    last = float(times[-1]) if stop is None else stop - epoch
    return first, last
