"""Plans made of many slews. They search on the host, and call compiled code."""

from ._imaging import ImagingVisit, plan_imaging
from ._tracking import Snapshot, tracking_effort

__all__ = ["ImagingVisit", "Snapshot", "plan_imaging", "tracking_effort"]
