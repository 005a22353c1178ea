"""Writing an STK attitude file."""

import datetime
from collections.abc import Iterator, Sequence

import numpy as np

from ...segments import Segment, stated_method, stk_name
from ...text import InputError, note
from ...time import Epoch
from ..common import FLOAT_FORMAT, format_records, one_line

# Spelt out, since `strftime` would follow the user's locale.
_MONTHS = (
    "Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec",
)  # fmt: skip


def stk_text(segments: Sequence[Segment]) -> Iterator[str]:
    (segment,) = segments
    if not segment.reference_frame:
        raise InputError(
            "an STK file needs its reference frame named; give an option such as "
            "reference_frame=EME2000"
        )
    times = segment.times
    scenario_epoch = None
    if segment.epoch is not None:
        epoch, times = segment.epoch.converted(times, "UTC")
        scenario_epoch = _stk_date(epoch)

    if segment.span != (segment.times[0], segment.times[-1]):
        note("STK has no place for the useable times, so it will use all the records")
    labels = segment.metadata
    names = [
        f"{key}: {labels[key]}" for key in ("object_name", "object_id") if labels.get(key)
    ]
    keywords = {
        "NumberOfAttitudePoints": str(len(times)),
        "ScenarioEpoch": scenario_epoch,
        **_interpolation_keywords(segment),
        "CentralBody": labels.get("center_name", "").title(),
        "CoordinateAxes": stk_name(segment.reference_frame, labels.get("center_name")),
        "CoordinateAxesEpoch": labels.get("axes_epoch"),
    }
    if segment.rates is None:
        kind = "AttitudeTimeQuaternions"
        values = segment.xyzw
    else:
        kind = "AttitudeTimeQuatAngVels"
        values = np.hstack([segment.xyzw, np.degrees(segment.rates)])

    yield "stk.v.11.0\n"
    yield from (f"# {one_line(text)}\n" for text in (*names, *segment.comments) if text)
    yield "BEGIN Attitude\n"
    yield from (f"{key} {one_line(value)}\n" for key, value in keywords.items() if value)
    yield f"{kind}\n"
    yield from format_records(map(FLOAT_FORMAT.format, times), values)
    yield "END Attitude\n"


def _interpolation_keywords(segment: Segment) -> dict[str, str]:
    stated = stated_method(segment)
    if stated is None:
        return {}
    # STK has no name for linear interpolation, which is Lagrange's of the first order.
    method = "Hermite" if stated.method == "HERMITE" else "Lagrange"
    return {"InterpolationMethod": method, "InterpolationOrder": str(stated.degree)}


def _stk_date(epoch: Epoch) -> str:
    """Such as "1 Jun 2002 12:00:00.000000000"."""
    iso_date, clock = str(epoch).split("T")
    date = datetime.date.fromisoformat(iso_date)
    return f"{date.day} {_MONTHS[date.month - 1]} {date.year} {clock}"
