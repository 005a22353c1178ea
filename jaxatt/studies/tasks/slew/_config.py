"""The config of the slew task, and the parts that other planning tasks share."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from jaxatt.io import sun_direction
from jaxatt.io.segments import are_same_frame, frame_change, rotate_vectors
from jaxatt.io.text import notes_about
from jaxatt.io.time import parse_date
from jaxatt.rotations import are_parallel
from jaxatt.slews import (
    LIMIT_NAMES,
    MIN_FREE_RESOLUTION,
    AbstractConstraint,
    KeepIn,
    KeepOut,
    Perpendicular,
)

from ...config import (
    Angle,
    Direction,
    Duration,
    File,
    Latitude,
    Name,
    Numbers,
    PlacedError,
    ReadOptions,
    RunConfig,
    Section,
    SolverSection,
    SpacecraftSection,
    StateSection,
    TrajectoryOutput,
    quantity_in,
    text_like,
)

SlewMethod = Literal["optimal", "fastest", "eigenaxis", "cubic", "guidance", "euler"]

COST_UNITS = {"torque": "N² m² s", "acceleration": "rad²/s³"}

# The allowance lets 90 degrees through, however its conversion to radians rounds.
MAX_DECLINATION = np.pi / 2 + 1e-12
PAST_POLE = (
    'the declination is beyond a pole; a bare number is in radians, so add the unit "deg"'
)

# Far above real use: each constraint adds to the compiled solver, and each plot is a file.
_MAX_CONSTRAINTS = 64
_MAX_PLOTTED_SLEWS = 100

_ConstraintName = Annotated[
    str,
    text_like(
        r"[\w .-]{1,40}",
        "use up to 40 letters, digits, spaces, dots, hyphens and underscores",
    ),
]


class InlineSlew(Section):
    """An entry of `slews.inline`."""

    name: Name | None = None
    duration: Duration | None = None
    start: StateSection
    end: StateSection


class SkyTarget(Section):
    """An entry of `slews.targets`."""

    name: Name
    ra: Annotated[float, quantity_in("rad", angle="right ascension")]
    dec: Latitude
    roll: Angle = 0.0

    @model_validator(mode="after")
    def _check_declination(self) -> Self:
        if abs(self.dec) > MAX_DECLINATION:
            raise PlacedError("dec", PAST_POLE)
        return self


class SlewsSection(Section):
    """Which slews to plan, and by which method."""

    table: File | None = None
    inline: list[InlineSlew] | None = None
    target_table: File | None = None
    targets: list[SkyTarget] | None = None
    duration: Duration | None = None
    method: SlewMethod = "optimal"
    compare: list[Literal["optimal", "eigenaxis", "cubic", "guidance", "euler"]] = Field(
        default_factory=list
    )
    free_roll: Direction = None
    boresight: Direction = (0.0, 0.0, 1.0)
    up: Direction | None = None
    decimal: Literal[".", ","] | None = None
    options: ReadOptions | None = None

    @model_validator(mode="after")
    def _check_slews(self) -> Self:
        self.exactly_one_of("table", "inline", "target_table", "targets")
        if self.inline == []:
            raise PlacedError("inline", "the list is empty; add a slew")
        if self.targets is not None:
            names = [target.name for target in self.targets]
            if len(names) < 2:
                raise PlacedError("targets", "give at least two targets")
            if len(set(names)) < len(names):
                raise PlacedError("targets", "two targets share a name; rename one")
        if self.up is not None and are_parallel(np.array([self.boresight, self.up])):
            raise PlacedError("up", "must not be parallel to the boresight")
        return self

    def idle_keys(self) -> Iterator[tuple[str, str]]:
        if self.table is None and self.target_table is None:
            for key in self.changed_keys("decimal", "options"):
                yield key, "without a table"
        if self.targets is None and self.target_table is None and self.up is not None:
            yield "up", "without targets"
        if self.method == "fastest" and self.duration is not None:
            yield "duration", "on a fastest slew"

    @property
    def table_options(self) -> dict[str, object]:
        """The reader's options, with the key `decimal` among them."""
        return {"decimal": self.decimal, **(self.options or {})}

    @property
    def is_optimised(self) -> bool:
        """Whether the method is a search, which alone can keep limits."""
        return self.method in ("optimal", "fastest")

    def lacks_durations(self) -> bool:
        """Whether some slew is known to have no duration, without reading a table."""
        if self.duration is not None or self.table is not None:
            return False
        return self.inline is None or any(slew.duration is None for slew in self.inline)


class ConstraintSection(Section):
    """An entry of `constraints`."""

    kind: Literal["keep_out", "keep_in", "perpendicular"]
    name: _ConstraintName | None = None
    boresight: Direction
    direction: Direction = None
    """In reference axes; the Sun's if left out or given as "sun"."""
    half_angle: Annotated[Numbers, quantity_in("rad", positive=True)] = None
    leave_within: Annotated[Numbers, quantity_in("s", positive=True)] = None

    @model_validator(mode="before")
    @classmethod
    def _accept_sun_by_name(cls, data: Any) -> Any:
        if isinstance(data, dict) and str(data.get("direction")).strip().lower() == "sun":
            return {key: value for key, value in data.items() if key != "direction"}
        return data

    @model_validator(mode="after")
    def _check_half_angle(self) -> Self:
        is_cone = self.kind != "perpendicular"
        if is_cone == (self.half_angle is None):
            raise PlacedError(
                "half_angle", "a cone needs this key, and a perpendicular has none"
            )
        if not is_cone and self.leave_within is not None:
            raise PlacedError("leave_within", "only a cone can be left; remove this key")
        if is_cone and self.half_angle >= np.pi:
            raise PlacedError(
                "half_angle",
                'must be under pi; a bare number is in radians, so add the unit "deg"',
            )
        return self

    def build(self, sun: Numbers) -> AbstractConstraint:
        direction = sun if self.direction is None else self.direction
        if self.kind == "perpendicular":
            return Perpendicular(self.boresight, direction, name=self.name)
        cone = KeepOut if self.kind == "keep_out" else KeepIn
        return cone(
            self.boresight,
            direction,
            self.half_angle,
            name=self.name,
            leave_within=self.leave_within,
        )


class PlanningConfig(RunConfig):
    """What every task that plans slews has."""

    sun: Direction = None
    spacecraft: SpacecraftSection | None = None
    constraints: list[ConstraintSection] = Field(
        default_factory=list, max_length=_MAX_CONSTRAINTS
    )
    solver: SolverSection = Field(default_factory=SolverSection)

    @model_validator(mode="after")
    def _check_constraints(self) -> Self:
        if any(section.direction is None for section in self.constraints):
            self._require_sun("a constraint on the Sun")
        names = [*self.constraint_names(), *LIMIT_NAMES]
        if len(set(names)) < len(names):
            raise PlacedError(
                "constraints", "a name is used twice, or is that of a limit; rename it"
            )
        return self

    def _require_sun(self, user: str) -> None:
        if self.sun is None and self.epoch is None:
            raise PlacedError(
                "epoch", f"{user} needs this key, or the Sun's direction as the key sun"
            )

    @property
    def uses_sun(self) -> bool:
        return any(section.direction is None for section in self.constraints)

    def with_sun(self) -> Self:
        """A copy in which the Sun's direction is a setting like any other."""
        if self.sun is not None or self.epoch is None:
            return self
        epoch = parse_date(self.epoch)
        sun = sun_direction(epoch)
        if self.uses_sun and not are_same_frame(self.reference_frame, "ICRF"):
            with notes_about("the Sun's direction"):
                motion = frame_change(
                    "ICRF", self.reference_frame, epoch, np.zeros(1), None
                )
            sun = sun if motion is None else rotate_vectors(motion.xyzw[0], sun)
        return self.model_copy(update={"sun": tuple(sun.tolist())})

    @property
    def has_limits(self) -> bool:
        """Whether a torque, a rate or a wheel is limited."""
        return self.spacecraft is not None and self.spacecraft.has_limits

    @property
    def is_constrained(self) -> bool:
        """Whether an optimal slew needs the constrained solver."""
        has_wheels = self.spacecraft is not None and self.spacecraft.wheels is not None
        return bool(self.constraints) or self.has_limits or has_wheels

    def constraint_names(self) -> list[str]:
        """The name of each constraint, as a slew's margins give it."""
        return [
            section.name or f"{section.kind}_{number}"
            for number, section in enumerate(self.constraints)
        ]

    def build_constraints(self) -> list[AbstractConstraint]:
        return [section.build(self.sun) for section in self.constraints]

    def limits(self) -> dict[str, np.ndarray]:
        """The limits that there are, by the key in a `TimeSeries` of what they bound."""
        if self.spacecraft is None:
            return {}
        limits = {"w": self.spacecraft.max_rate, "torque": self.spacecraft.max_torque}
        wheels = self.spacecraft.wheels
        if wheels is not None:
            limits["wheel_torque"] = wheels.max_torque
            limits["wheel_momentum"] = wheels.max_momentum
        return {key: np.array(limit) for key, limit in limits.items() if limit is not None}


class SlewOutput(TrajectoryOutput):
    """`plot_slews` names the slews that get a plot of their own."""

    plot_slews: Annotated[list[str], Field(max_length=_MAX_PLOTTED_SLEWS)] | None = None


class SlewConfig(PlanningConfig):
    """The config of the slew task. It refuses all that the planners would."""

    slews: SlewsSection
    output: SlewOutput = Field(default_factory=SlewOutput)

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
                "a max_rate or wheels with limits",
            )
        needs_search = self.is_constrained or slews.free_roll is not None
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
        if is_coarse and not self.is_constrained:
            raise PlacedError(
                "solver.resolution",
                f"must be at least {MIN_FREE_RESOLUTION} for slews without constraints",
            )
        return self

    @property
    def uses_sun(self) -> bool:
        return super().uses_sun or "euler" in (self.slews.method, *self.slews.compare)

    @property
    def effort(self) -> Literal["torque", "acceleration"]:
        """What a slew's cost squares."""
        return "acceleration" if self.spacecraft is None else "torque"
