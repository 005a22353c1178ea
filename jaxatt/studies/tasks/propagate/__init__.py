"""The propagate task: motions, each with its error."""

from ._config import MotionSection
from ._motions import build_motion
from ._study import PropagateStudy

__all__ = ["MotionSection", "PropagateStudy", "build_motion"]
