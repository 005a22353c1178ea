"""The optax loop, its default step, and implicit derivatives."""

from ._implicit import Objective, implicit_minimiser, implicit_minimum
from ._loop import Loop, captures_tracers, run_optimizer
from ._many import minimise_where
from ._minimise import Minimum, check_optimizer, gradient_tolerance, minimise

__all__ = [
    "Loop",
    "Minimum",
    "Objective",
    "captures_tracers",
    "check_optimizer",
    "gradient_tolerance",
    "implicit_minimiser",
    "implicit_minimum",
    "minimise",
    "minimise_where",
    "run_optimizer",
]
