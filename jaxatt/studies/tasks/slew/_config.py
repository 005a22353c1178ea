"""The config of the slew task."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from jaxatt.io.text import note
from jaxatt.io.time import parse_date
from jaxatt.slews import (
    MIN_FREE_RESOLUTION,
)

from ...config import (
    DisturbedSection,
    Ephemeris,
    PlacedError,
    TrajectoryOutput,
    check_one_or_each,
)
from ._planning_config import PlanningConfig
from ._slews_section import SlewsSection
from ._vibration_section import Plan, VibrationSection

COST_UNITS = {"torque": "N² m² s", "acceleration": "rad²/s³"}

# Far above real use: each plot is a file.
_MAX_PLOTTED_SLEWS = 100


class SlewOutput(TrajectoryOutput):
    """The `[output]` table of the slew task."""

    plot_slews: Annotated[list[str], Field(max_length=_MAX_PLOTTED_SLEWS)] | None = None
    """The names of the slews that get a plot of their own."""
    plot_against: str | None = None
    """A swept number, for the overview's horizontal axis."""


class SlewConfig(DisturbedSection, PlanningConfig):
    """The config of the slew task. It refuses all that the planners would."""

    slews: SlewsSection
    vibration: VibrationSection | None = None
    output: SlewOutput = Field(default_factory=SlewOutput)

    @model_validator(mode="after")
    def _check_parts_in_use(self) -> Self:
        craft = self.spacecraft
        if self.is_disturbed and craft is None:
            raise PlacedError("disturbance", "it has nothing to act on; add a spacecraft")
        if self.feels_gravity and self.orbit and self.orbit.table and self.epoch is None:
            raise PlacedError("epoch", "orbit.table needs this key: when the slews start")
        if self.vibration is not None and (craft is None or craft.modes is None):
            raise PlacedError("vibration", "nothing can vibrate; add spacecraft.modes")
        for key in self._wheel_keys():
            if craft is None or craft.wheels is None:
                raise PlacedError(key, "this needs wheels; add spacecraft.wheels")
            check_one_or_each(self, craft.wheels.count, "wheel", "slews.end_momentum")
        return self

    @model_validator(mode="after")
    def _check_methods_can_use_keys(self) -> Self:
        slews = self.slews
        if slews.method == "fastest" and slews.effort == "wheel torque":
            raise PlacedError(
                "slews.effort",
                'a fastest slew has no effort; remove this key, or use method = "optimal"',
            )
        # With these, a closed form's cost would be that of another problem.
        cost_keys = ["disturbance"] if self.is_disturbed else []
        cost_keys += self._wheel_keys()
        closed_forms = [method for method in slews.compare if method != "optimal"]
        if closed_forms and cost_keys:
            raise PlacedError(
                "slews.compare",
                f"{closed_forms[0]} cannot use {cost_keys[0]}; remove one of the two",
            )
        craft = self.as_planned().spacecraft
        keys = [f"spacecraft.{key}" for key in craft.advanced_keys()] if craft else []
        keys += cost_keys
        if keys and not slews.is_optimised:
            cure = 'set slews.method to "optimal" or "fastest"'
            if keys == ["spacecraft.modes"]:
                cure += ', or vibration.plan to "rigid"'
            raise PlacedError(keys[0], f"the {slews.method} method cannot use this; {cure}")
        return self

    @model_validator(mode="after")
    def _check_method(self) -> Self:
        slews = self.slews
        if slews.method != "fastest" and slews.lacks_durations():
            raise PlacedError(
                "slews.duration", "this key is required, unless each slew has its own"
            )
        if slews.method == "fastest" and not self.has_limits:
            raise PlacedError(
                "slews.method",
                "nothing limits a fastest slew; give the spacecraft a max_torque, "
                "a max_rate, a max_torque_rate, wheels with limits, or cmgs",
            )
        is_constrained = self.as_planned().is_constrained
        needs_search = is_constrained or slews.free_roll is not None
        if needs_search and not slews.is_optimised:
            raise PlacedError(
                "slews.method",
                f"{slews.method} cannot keep limits or constraints, or choose a roll; "
                "list it under slews.compare instead",
            )
        if "euler" in (slews.method, *slews.compare):
            self._require_sun("the Euler-angle slew")
        resolution = self.solver.resolution
        is_coarse = resolution is not None and resolution < MIN_FREE_RESOLUTION
        if is_coarse and not all(plan.is_constrained for plan in self.plans().values()):
            raise PlacedError(
                "solver.resolution",
                f"must be at least {MIN_FREE_RESOLUTION} for slews without constraints",
            )
        return self

    def _wheel_keys(self) -> list[str]:
        """The keys in use that only a spacecraft with wheels can follow."""
        keys = [] if self.slews.end_momentum is None else ["slews.end_momentum"]
        return [*keys, "slews.effort"] if self.slews.effort == "wheel torque" else keys

    def plans(self) -> dict[Plan, Self]:
        """The config that each plan of the slews is solved with, the main one first."""
        if self.vibration is None or self.vibration.plan == "flexible":
            return {"flexible": self}
        assert self.spacecraft is not None
        hub = self.spacecraft.model_copy(update={"modes": None})
        rigid = self.model_copy(update={"spacecraft": hub, "vibration": None})
        if self.vibration.plan == "rigid":
            return {"rigid": rigid}
        return {"flexible": self, "rigid": rigid}

    def as_planned(self) -> Self:
        """The config of the main plan."""
        return next(iter(self.plans().values()))

    def with_ephemeris(self) -> Self:
        """A copy in which the orbit's table has been read, if one is in use."""
        if not self.feels_gravity or self.orbit is None or self.orbit.table is None:
            return self
        assert self.epoch is not None
        orbit = Ephemeris.read(self.orbit, parse_date(self.epoch), self.reference_frame)
        note(
            f"{self.orbit.table} ends {orbit.times[-1]:g} s after the epoch; a longer slew "
            "gets the status invalid_input"
        )
        return self.model_copy(update={"orbit": orbit})

    @property
    def is_constrained(self) -> bool:
        return super().is_constrained or self.is_disturbed

    @property
    def uses_sun(self) -> bool:
        return super().uses_sun or "euler" in (self.slews.method, *self.slews.compare)

    @property
    def effort(self) -> Literal["torque", "acceleration"]:
        """What a slew's cost squares."""
        return "acceleration" if self.spacecraft is None else "torque"
