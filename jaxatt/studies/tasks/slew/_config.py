"""The config of the slew task, and the slew that it describes."""

from typing import Annotated, Any, Literal, Self

import jax.numpy as jnp
from pydantic import Field, model_validator

from jaxatt.control import guided_slew
from jaxatt.io import sun_direction
from jaxatt.motion import State
from jaxatt.rotations import quaternion
from jaxatt.slews import (
    LIMIT_NAMES,
    AbstractConstraint,
    KeepIn,
    KeepOut,
    Options,
    Perpendicular,
    Request,
    Slew,
    constrained_slew,
    cubic_slew,
    eigenaxis_slew,
    euler_angle_slew,
    free_slew,
    is_limited,
    named_constraints,
    with_roll,
)

from ...config import (
    Direction,
    Numbers,
    PlacedError,
    RunConfig,
    Section,
    SolverSection,
    SpacecraftSection,
    TrajectoryOutput,
    measured,
    parse_date,
)
from ._cases import Ends, SlewsSection


class ConstraintSection(Section):
    kind: Literal["keep_out", "keep_in", "perpendicular"]
    name: Annotated[str, Field(pattern=r"^[\w .-]{1,40}$")] | None = None
    boresight: Direction
    direction: Direction = None
    """In reference axes; the Sun's if left out or given as "sun"."""
    half_angle: Annotated[Numbers, measured("rad", positive=True)] = None

    @model_validator(mode="before")
    @classmethod
    def _sun_by_name(cls, data: Any) -> Any:
        if isinstance(data, dict) and str(data.get("direction")).strip().lower() == "sun":
            return {key: value for key, value in data.items() if key != "direction"}
        return data

    @model_validator(mode="after")
    def _angle_as_needed(self) -> Self:
        if (self.kind == "perpendicular") != (self.half_angle is None):
            raise PlacedError(
                "half_angle", "a cone needs this key, and a perpendicular has none"
            )
        if self.half_angle is not None and self.half_angle >= jnp.pi:
            raise PlacedError(
                "half_angle",
                'must be under pi; a bare number is in radians, so add the unit "deg"',
            )
        return self

    def build(self, sun: Any) -> AbstractConstraint:
        direction = sun if self.direction is None else self.direction
        if self.kind == "perpendicular":
            return Perpendicular(self.boresight, direction, name=self.name)
        kind = KeepOut if self.kind == "keep_out" else KeepIn
        return kind(self.boresight, direction, self.half_angle, name=self.name)


class SlewOutput(TrajectoryOutput):
    plot_slews: Annotated[list[str], Field(max_length=100)] | None = None


class PlanningConfig(RunConfig):
    """What every task that plans slews has."""

    sun: Direction = None
    spacecraft: SpacecraftSection | None = None
    constraints: list[ConstraintSection] = Field(default_factory=list, max_length=64)
    solver: SolverSection = Field(default_factory=SolverSection)

    @model_validator(mode="after")
    def _constraints_can_be_built(self) -> Self:
        if any(c.direction is None for c in self.constraints):
            self._need_sun("a constraint on the Sun")
        names = [c.name or f"{c.kind}_{i}" for i, c in enumerate(self.constraints)]
        if len({*names, *LIMIT_NAMES}) < len(names) + len(LIMIT_NAMES):
            raise PlacedError(
                "constraints", "a name is used twice, or is that of a limit; rename it"
            )
        return self

    def _need_sun(self, who: str) -> None:
        if self.sun is None and self.epoch is None:
            raise PlacedError(
                "epoch", f"{who} needs this key, or the Sun's direction as the key sun"
            )

    def with_sun(self) -> Self:
        """A copy in which the Sun's direction is a setting like any other."""
        if self.sun is not None or self.epoch is None:
            return self
        return self.model_copy(
            update={"sun": tuple(sun_direction(parse_date(self.epoch)).tolist())}
        )

    @property
    def is_constrained(self) -> bool:
        craft = self.spacecraft
        return bool(self.constraints or (craft and (craft.has_limits or craft.wheels)))

    def built_constraints(self) -> dict[str, AbstractConstraint]:
        return named_constraints([section.build(self.sun) for section in self.constraints])

    def optimum(
        self, request: Request, fastest: bool, resolution: int | None, thorough: bool = True
    ) -> Slew:
        solver = self.solver
        options = Options(
            solver.transformation, solver.max_steps, resolution, solver.starts
        )
        if self.constraints or is_limited(request.spacecraft):
            return constrained_slew(request, self.built_constraints(), fastest, options)
        return free_slew(request, options, thorough=thorough)


class SlewConfig(PlanningConfig):
    slews: SlewsSection
    output: SlewOutput = Field(default_factory=SlewOutput)

    @model_validator(mode="after")
    def _method_is_possible(self) -> Self:
        slews, craft = self.slews, self.spacecraft
        if slews.method != "fastest" and slews.lacks_durations():
            raise PlacedError(
                "slews.duration", "this key is required, unless each slew has its own"
            )
        if slews.method == "fastest" and not (craft and craft.has_limits):
            raise PlacedError(
                "slews.method",
                "nothing limits a fastest slew; give the spacecraft a max_torque, "
                "a max_rate or wheels with limits",
            )
        if slews.method not in ("optimal", "fastest") and (
            self.is_constrained or slews.free_roll
        ):
            raise PlacedError(
                "slews.method",
                f"{slews.method} cannot keep limits or constraints, or choose a roll; "
                "list it under slews.compare instead",
            )
        if "euler" in (slews.method, *slews.compare):
            self._need_sun("the Euler-angle slew")
        if not self.is_constrained and (self.solver.resolution or 24) < 24:
            raise PlacedError(
                "solver.resolution", "must be at least 24 for slews without constraints"
            )
        return self

    def plan(
        self, ends: Ends, method: str, resolution: int | None = None, thorough: bool = True
    ) -> Slew:
        """One slew, which never raises. A closed form ignores the limits."""
        start, end = (
            State(quaternion(ends.q0), ends.w0),
            State(quaternion(ends.q1), ends.w1),
        )
        duration, section = jnp.asarray(ends.duration), self.spacecraft
        if method in ("optimal", "fastest"):
            duration = jnp.ones_like(duration) if method == "fastest" else duration
            request = with_roll(
                Request(start, end, duration, section and section.build()),
                self.slews.free_roll,
            )
            return self.optimum(request, method == "fastest", resolution, thorough)
        craft = section and section.rigid()
        if method == "euler":
            return euler_angle_slew(start, end, duration, self.sun, craft, throw=False)
        if method == "guidance":
            return guided_slew(start, end, duration, craft, throw=False)
        return (cubic_slew if method == "cubic" else eigenaxis_slew)(
            start, end, duration, craft, throw=False
        )
