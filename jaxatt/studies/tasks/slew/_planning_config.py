"""What the configs of all tasks that plan slews share."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from jaxatt.io import sun_direction
from jaxatt.io.segments import are_same_frame, frame_change, rotate_vectors
from jaxatt.io.text import notes_about
from jaxatt.io.time import parse_date
from jaxatt.slews import (
    LIMIT_NAMES,
    AbstractConstraint,
    KeepIn,
    KeepOut,
    Perpendicular,
)
from jaxatt.spacecraft import limits_of

from ...config import (
    Direction,
    Numbers,
    PlacedError,
    RunConfig,
    Section,
    SolverSection,
    SpacecraftSection,
    quantity_in,
    text_like,
)

# Far above real use: each constraint adds to the compiled solver.
_MAX_CONSTRAINTS = 64

# The key in a `TimeSeries` of what each limit of the spacecraft bounds.
_LIMITED_SERIES = {
    "max_rate": "w",
    "max_torque": "torque",
    "max_torque_rate": "torque_rate",
    "wheels.max_torque": "wheel_torque",
    "wheels.max_torque_rate": "wheel_torque_rate",
    "wheels.max_momentum": "wheel_momentum",
    "wheels.max_total_momentum": "wheel_total_momentum",
    "cmgs.max_gimbal_rate": "gimbal_rate",
}

_ConstraintName = Annotated[
    str,
    text_like(
        r"[\w .-]{1,40}",
        "use up to 40 letters, digits, spaces, dots, hyphens and underscores",
    ),
]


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
        limit_names: set[str] = set(LIMIT_NAMES)
        if self.constraints and self.spacecraft and self.spacecraft.advanced_keys():
            # The names of these limits are free for a constraint until they are in use.
            limit_names.update(limits_of(self.spacecraft.build()))
        names = [*self.constraint_names(), *limit_names]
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
        """Whether the body or any of its parts has a limit."""
        return self.spacecraft is not None and bool(self.spacecraft.limits())

    @property
    def is_constrained(self) -> bool:
        """Whether an optimal slew needs the constrained solver."""
        craft = self.spacecraft
        has_parts = craft is not None and bool(craft.changed_keys("wheels", "modes"))
        return bool(self.constraints) or self.has_limits or has_parts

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
        limits = self.spacecraft.limits()
        return {_LIMITED_SERIES[key]: np.array(limit) for key, limit in limits.items()}
