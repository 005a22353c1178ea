"""The estimate task: attitude from recorded or simulated sensors."""

from ._study import EstimateStudy

__all__ = ["EstimateStudy"]
