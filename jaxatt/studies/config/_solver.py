"""The `[solver]` table."""

from collections.abc import Iterator
from functools import cached_property
from typing import Annotated, Literal

import optax
from pydantic import Field

from ._fields import Count, Positive
from ._section import Section

# Bounds on one slew's work, so that a mistyped count is refused before it is compiled.
_MAX_STEPS = 10**6
_MAX_STARTS = 50
_MAX_RESOLUTION = 256

# The coarsest grid of a slew with constraints. The slew task asks more of one without.
_MIN_RESOLUTION = 8

_Resolution = Annotated[Count, Field(ge=_MIN_RESOLUTION, le=_MAX_RESOLUTION)]


class SolverSection(Section):
    """The options of the slew planners. None leaves the choice to the planner."""

    optimizer: Literal["default", "lbfgs", "adam"] = "default"
    learning_rate: Positive = 0.02
    """Used by Adam alone."""
    max_steps: Annotated[Count, Field(le=_MAX_STEPS)] | None = None
    resolution: _Resolution | None = None
    starts: Annotated[Count, Field(le=_MAX_STARTS)] | None = None

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.optimizer != "adam" and self.changed_keys("learning_rate"):
            yield "learning_rate", "unless the optimizer is adam"

    # Cached, because `jit` tells optimisers apart by identity and would compile again.
    @cached_property
    def transformation(self) -> optax.GradientTransformation | None:
        """The planners' `optimizer` argument."""
        if self.optimizer == "lbfgs":
            return optax.lbfgs()
        if self.optimizer == "adam":
            return optax.adam(self.learning_rate)
        return None
