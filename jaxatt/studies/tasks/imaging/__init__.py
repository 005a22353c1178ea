"""The imaging task: track a list of ground targets."""

from ._study import ImagingStudy

__all__ = ["ImagingStudy"]
