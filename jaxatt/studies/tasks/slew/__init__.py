"""The slew task: many slews of one spacecraft."""

from ._cases import Ends, load_cases
from ._config import PlanningConfig, SlewConfig
from ._study import SlewStudy, sampled, slew_settings

__all__ = [
    "Ends",
    "PlanningConfig",
    "SlewConfig",
    "SlewStudy",
    "load_cases",
    "sampled",
    "slew_settings",
]
