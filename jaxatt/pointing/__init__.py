"""Attitudes and profiles that point at something."""

from ._celestial import star_attitude
from ._profiles import PointingProfile

__all__ = ["PointingProfile", "star_attitude"]
