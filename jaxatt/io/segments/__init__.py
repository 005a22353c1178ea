"""Attitude records in memory, whatever file they came from."""

from . import _host_rotations as host
from ._host_rotations import turned, with_continuous_signs
from ._inspect import Findings, Reading, inspect
from ._segment import (
    MAX_RECORDS,
    Segment,
    check_rising,
    resample,
    state_at,
    unit_quaternions,
)

__all__ = [
    "MAX_RECORDS",
    "Findings",
    "Reading",
    "Segment",
    "check_rising",
    "host",
    "inspect",
    "resample",
    "state_at",
    "turned",
    "unit_quaternions",
    "with_continuous_signs",
]
