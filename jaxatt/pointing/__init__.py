"""Attitudes and profiles that point at something."""

from ._celestial import star_attitude
from ._directions import DirectionFunction, DirectionLike
from ._profiles import PointingProfile

__all__ = ["DirectionFunction", "DirectionLike", "PointingProfile", "star_attitude"]
