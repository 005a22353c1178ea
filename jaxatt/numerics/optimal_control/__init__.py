"""The parts of a piece-by-piece solver that know nothing of attitude."""

from ._banded import Band, BandedFactor, assembled, pinned
from ._barrier import Barrier

__all__ = ["Band", "BandedFactor", "Barrier", "assembled", "pinned"]
