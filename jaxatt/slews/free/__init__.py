"""The solver of optimal slews with no limits or constraints."""

from ._chart import PROJECTED_TERMS
from ._free import free_slew
from ._penalty import Penalty

__all__ = ["PROJECTED_TERMS", "Penalty", "free_slew"]
