"""Running a config into a result folder, in one process or several."""

from ._cluster import Cluster
from ._run import Report, run

__all__ = ["Cluster", "Report", "run"]
