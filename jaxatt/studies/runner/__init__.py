"""Running a config into a result folder, in one process or several.

`run` loads a config's `Study`, solves its cases in blocks, and saves each block as a chunk
in a draft folder. The first process then joins the chunks, plots, and renames the draft.
"""

from ._cluster import Cluster
from ._report import Report, Row
from ._run import run

__all__ = ["Cluster", "Report", "Row", "run"]
