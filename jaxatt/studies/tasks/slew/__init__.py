"""The slew task: many slews of one spacecraft."""

from ._cases import load_cases
from ._config import COST_UNITS, PlanningConfig, SlewConfig
from ._solve import plan_slew, sample_slew, slew_settings
from ._study import SlewStudy
from ._tables import Ends

__all__ = [
    "COST_UNITS",
    "Ends",
    "PlanningConfig",
    "SlewConfig",
    "SlewStudy",
    "load_cases",
    "plan_slew",
    "sample_slew",
    "slew_settings",
]
