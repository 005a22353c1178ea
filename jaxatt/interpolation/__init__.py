"""Tanygin's interpolants, slerp, and a spline."""

from ._cells import Reference
from ._cubic import hermite
from ._interpolate import MAX_POINTS, InterpolationMethod, interpolate
from ._profile import InterpolatedProfile
from ._turns import add_turns, continuous_log
from ._windows import Spin

__all__ = [
    "MAX_POINTS",
    "InterpolatedProfile",
    "InterpolationMethod",
    "Reference",
    "Spin",
    "add_turns",
    "continuous_log",
    "hermite",
    "interpolate",
]
