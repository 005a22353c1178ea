"""Attitudes and profiles that point at something."""

from ._celestial import star_attitude
from ._directions import DirectionLike
from ._profiles import PointingProfile

__all__ = ["DirectionLike", "PointingProfile", "star_attitude"]
