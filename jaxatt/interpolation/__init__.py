"""Tanygin's interpolants, slerp, and a spline."""

from ._cubic import hermite
from ._interpolate import interpolate
from ._profile import InterpolatedProfile
from ._turns import add_turns, continuous_log
from ._turns import add_turns as wound

__all__ = [
    "InterpolatedProfile",
    "add_turns",
    "continuous_log",
    "hermite",
    "interpolate",
    "wound",
]
