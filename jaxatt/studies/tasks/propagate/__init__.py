"""The propagate task: motions, each with its error."""

from ._study import MotionSection, PropagateStudy

__all__ = ["MotionSection", "PropagateStudy"]
