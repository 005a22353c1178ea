"""The options of every table, and a record of which ones had an effect."""

import dataclasses
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

from jaxatt.rotations import Frame

from ._notes import warn
from ._numbers import DecimalMark


@dataclasses.dataclass(frozen=True)
class TableOptions:
    """What a table does not say of itself. The docstring of `read` explains each.

    A reader takes an option through `use`, and only where it has an effect.
    """

    columns: Mapping[str, str] | None = None
    sheet: str | None = None
    encoding: str | None = None
    decimal: DecimalMark | None = None
    drop_blank: bool = False
    angle_unit: str | None = None
    rate_unit: str | None = None
    time_unit: str | None = None
    time_system: str | None = None
    day_first: bool | None = None
    sort: bool = False
    order: Literal["xyzw", "wxyz"] | None = None
    direction: Literal["body to reference", "reference to body"] = "body to reference"
    sequence: str | None = None
    scale: float | None = None
    normalize: bool = False
    rate_frame: Frame = "body"
    rates: Path | None = None
    epoch: object = None
    reference_frame: str | None = None

    is_shared: bool = False
    """Whether they serve two files, so that some may concern only the other."""
    used: set[str] = dataclasses.field(default_factory=set, init=False, compare=False)

    def use(self, name: str) -> Any:
        """An option's value. It then counts as having had its effect."""
        self.used.add(name)
        return getattr(self, name)

    def warn_of_unused(self) -> None:
        """Call this once every table that shares the options has been read."""
        for name in self.columns or ():
            if f"columns.{name}" not in self.used:
                warn(f"no header has the heading that the option columns gives for {name}")
        for field in dataclasses.fields(self):
            is_given = field.init and getattr(self, field.name) != field.default
            if is_given and field.name not in {*self.used, "is_shared"}:
                warn(f"the option {field.name} has no effect on this table; remove it")
