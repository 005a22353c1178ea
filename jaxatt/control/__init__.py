"""Feedback laws, and the motion under them."""

from ._guidance_law import GuidanceLaw
from ._guide import guide, guided_slew

__all__ = ["GuidanceLaw", "guide", "guided_slew"]
