"""Tanygin's interpolants, slerp, and a spline."""

from ._cubic import continuous_log, hermite, wound
from ._interpolate import InterpolatedProfile, interpolate

__all__ = ["InterpolatedProfile", "continuous_log", "hermite", "interpolate", "wound"]
