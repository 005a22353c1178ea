"""The `[vibration]` table."""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from ...config import Count, Numbers, PlacedError, Section, quantity_in

Plan = Literal["flexible", "rigid"]
"""Whether the planner is told of the modes."""

# Far above real use. Each error is one integration, which reserves room for all its steps.
_MAX_ERRORS = 1000
_MAX_STEPS = 2**20


class VibrationSection(Section):
    """Asks for the vibration that each slew leaves in the spacecraft's modes."""

    frequency_error: Annotated[Numbers, quantity_in("", (), (-1,))] = 0.0
    """The shares by which the true frequencies may be higher than the config's."""
    plan: Literal[Plan, "both"] = "flexible"
    max_steps: Annotated[Count, Field(le=_MAX_STEPS)] = 4096

    @model_validator(mode="after")
    def _check_errors(self) -> Self:
        if np.max(np.abs(self.frequency_error)) >= 1:
            raise PlacedError(
                "frequency_error", 'must be between -1 and 1; write 0.05 or "5%" for 5%'
            )
        if np.size(self.frequency_error) > _MAX_ERRORS:
            raise PlacedError("frequency_error", f"give at most {_MAX_ERRORS:,} numbers")
        return self
