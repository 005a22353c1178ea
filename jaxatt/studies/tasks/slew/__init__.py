"""The slew task: many slews of one spacecraft."""

from ._cases import load_cases
from ._config import COST_UNITS, SlewConfig
from ._momentum import explain_end_momentum
from ._planning_config import PlanningConfig
from ._samples import sample_slew
from ._solve import plan_slew, slew_settings
from ._study import SlewStudy
from ._tables import Ends
from ._vibration import VibrationGauge, worst_vibration

__all__ = [
    "COST_UNITS",
    "Ends",
    "PlanningConfig",
    "SlewConfig",
    "SlewStudy",
    "VibrationGauge",
    "explain_end_momentum",
    "load_cases",
    "plan_slew",
    "sample_slew",
    "slew_settings",
    "worst_vibration",
]
