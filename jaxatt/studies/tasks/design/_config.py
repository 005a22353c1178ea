"""The config of the design task: a slew config, with variables and an objective."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ...config import (
    Count,
    Duration,
    OutputSection,
    PlacedError,
    Positive,
    Section,
    quantity_in,
)
from ..slew import SlewConfig

DURATIONS = "durations"
"""The key that stands for one variable for each slew's duration."""

# Far above real use, since each step solves all the slews at least once.
_MAX_VARIABLES = 64
_MAX_STEPS = 10_000


class VariableSection(Section):
    """An entry of `design.variables`."""

    key: str
    """A number of the config, or "durations" for one variable for each slew."""
    bounds: Annotated[list[float | str], Field(min_length=2, max_length=2)]
    price: Annotated[float, quantity_in("")] = 0.0
    """What one SI unit of the variable adds to the objective."""

    @property
    def plain_key(self) -> str:
        """The key as the config's own are spelt."""
        return self.key.strip().lower()


class DesignSection(Section):
    """What to minimise, over which variables, and for how long to search."""

    objective: Literal["mean_duration", "total_duration", "mean_cost", "total_cost"]
    variables: list[VariableSection] = Field(min_length=1, max_length=_MAX_VARIABLES)
    total_duration: Duration | None = None
    max_steps: Annotated[Count, Field(le=_MAX_STEPS)] = 100
    tolerance: Positive = 1e-5
    """The move, as a share of a variable's range, below which the search ends."""


class DesignConfig(SlewConfig):
    """The config of the design task."""

    design: DesignSection
    output: OutputSection = Field(default_factory=OutputSection)

    @model_validator(mode="after")
    def _check_design(self) -> Self:
        design = self.design
        is_fastest = self.slews.method == "fastest"
        keys = [variable.plain_key for variable in design.variables]
        if len(set(keys)) < len(keys):
            raise PlacedError("design.variables", "a key is named twice; remove one")
        if not self.slews.is_optimised or self.slews.compare:
            raise PlacedError(
                "slews.method", "a design takes optimal or fastest slews, and compares none"
            )
        if self.vibration is not None and self.vibration.plan == "both":
            raise PlacedError(
                "vibration.plan", 'a design compares no plans; choose "flexible" or "rigid"'
            )
        if is_fastest and DURATIONS in keys:
            raise PlacedError("design.variables", "a fastest slew chooses its own duration")
        if design.objective.endswith("duration") and not is_fastest:
            raise PlacedError(
                "design.objective", 'this objective needs slews.method = "fastest"'
            )
        if design.total_duration is not None and DURATIONS not in keys:
            raise PlacedError(
                "design.total_duration", f'this needs a variable with the key "{DURATIONS}"'
            )
        return self
