"""The solver of optimal slews with no limits or constraints."""

from ._chart_search import PROJECTED_BUMPS
from ._free import free_slew

__all__ = ["PROJECTED_BUMPS", "free_slew"]
