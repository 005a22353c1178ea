"""The design task: optimise a spacecraft or a schedule through its slews."""

from ._study import DesignStudy

__all__ = ["DesignStudy"]
