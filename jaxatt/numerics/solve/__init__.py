"""The optax loop, its default step, and implicit derivatives."""

from ._implicit import Objective, implicit_minimiser, implicit_minimum
from ._loop import Loop, run_optimizer
from ._minimise import Minimum, check_optimizer, gradient_tolerance, minimise

__all__ = [
    "Loop",
    "Minimum",
    "Objective",
    "check_optimizer",
    "gradient_tolerance",
    "implicit_minimiser",
    "implicit_minimum",
    "minimise",
    "run_optimizer",
]
