"""Attitude records in memory, whatever file they came from."""

from ._host_rotations import (
    euler_to_body_rates,
    euler_to_quaternions,
    invert_quaternions,
    multiply_quaternions,
    normalise_quaternions,
    rotate_vectors,
    unrotate_vectors,
    with_continuous_signs,
)
from ._inspect import Findings, Reading, inspect_segment
from ._misfit import MAX_MISFIT, misfit
from ._resample import resample, state_at
from ._segment import MAX_RECORDS, Segment, check_rising

__all__ = [
    "MAX_MISFIT",
    "MAX_RECORDS",
    "Findings",
    "Reading",
    "Segment",
    "check_rising",
    "euler_to_body_rates",
    "euler_to_quaternions",
    "inspect_segment",
    "invert_quaternions",
    "misfit",
    "multiply_quaternions",
    "normalise_quaternions",
    "resample",
    "rotate_vectors",
    "state_at",
    "unrotate_vectors",
    "with_continuous_signs",
]
