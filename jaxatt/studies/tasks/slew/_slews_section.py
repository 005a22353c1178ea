"""The `[slews]` table."""

from collections.abc import Iterator
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from jaxatt.rotations import are_parallel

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
    Section,
    StateSection,
    quantity_in,
)

SlewMethod = Literal["optimal", "fastest", "eigenaxis", "cubic", "guidance", "euler"]

# The allowance lets 90 degrees through, however its conversion to radians rounds.
MAX_DECLINATION = np.pi / 2 + 1e-12
PAST_POLE = (
    'the declination is beyond a pole; a bare number is in radians, so add the unit "deg"'
)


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
    end_momentum: Annotated[Numbers, quantity_in("N m s", (), (-1,))] = None
    """One number for all the wheels, or one for each."""
    effort: Literal["body torque", "wheel torque"] | None = None
    """What an optimal slew's cost squares; by default the body torque."""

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
