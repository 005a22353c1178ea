"""The slews of a run: from a table, inline, or between every pair of targets."""

import dataclasses
from collections.abc import Callable
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field, model_validator

from jaxatt.io.text import Table, located, quoted, read_table
from jaxatt.pointing import star_attitude
from jaxatt.rotations import are_parallel

from ...config import (
    NOT_UNIT,
    Angle,
    Direction,
    Duration,
    File,
    PlacedError,
    Section,
    StateSection,
    far_from_unit,
)

_ENDS = [
    [f"{v}{end}_{axis}" for axis in axes]
    for end in "01"
    for v, axes in (("q", "xyzw"), ("w", "xyz"))
]
_SLEW_COLUMNS = ("name", "duration", *(name for group in _ENDS for name in group), "notes")
_TARGET_COLUMNS = ("name", "ra", "dec", "roll", "notes")
_PAST_POLE = (
    'the declination is beyond a pole; a bare number is in radians, so add the unit "deg"'
)


class InlineSlew(Section):
    name: str | None = None
    duration: Duration | None = None
    start: StateSection
    end: StateSection


class Target(Section):
    name: str
    ra: Angle
    dec: Angle
    roll: Angle = 0.0

    @model_validator(mode="after")
    def _on_the_sky(self) -> Self:
        if abs(self.dec) > np.pi / 2 + 1e-12:
            raise PlacedError("dec", _PAST_POLE)
        return self


class SlewsSection(Section):
    table: File | None = None
    inline: list[InlineSlew] | None = None
    target_table: File | None = None
    targets: list[Target] | None = None
    duration: Duration | None = None
    method: Literal["optimal", "fastest", "eigenaxis", "cubic", "guidance", "euler"] = (
        "optimal"
    )
    compare: list[Literal["optimal", "eigenaxis", "cubic", "guidance", "euler"]] = Field(
        default_factory=list
    )
    free_roll: Direction = None
    boresight: Direction = (0.0, 0.0, 1.0)
    up: Direction | None = None
    decimal: Literal[".", ","] | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.exactly_one_of("table", "inline", "target_table", "targets")
        if self.inline == []:
            raise PlacedError("inline", "the list is empty; add a slew")
        if self.targets is not None and len(self.targets) < 2:
            raise PlacedError("targets", "give at least two targets")
        if self.targets and len({target.name for target in self.targets}) < len(
            self.targets
        ):
            raise PlacedError("targets", "two targets share a name; rename one")
        if self.up and are_parallel(np.array([self.boresight, self.up])):
            raise PlacedError("up", "must not be parallel to the boresight")
        return self

    def lacks_durations(self) -> bool:
        """Whether some slew is known to have no duration, without reading a table."""
        own = self.table is not None or all(s.duration for s in self.inline or [self])
        return self.duration is None and not own


class Ends(NamedTuple):
    """Arrays over slews. A NaN duration stands for the config's `slews.duration`."""

    q0: np.ndarray
    w0: np.ndarray
    q1: np.ndarray
    w1: np.ndarray
    duration: np.ndarray


@dataclasses.dataclass(frozen=True)
class Cases:
    """Slews that are looked up by index, so that all pairs need not be held at once."""

    count: int
    names: Callable[[np.ndarray], list[str]]
    ends: Callable[[np.ndarray], Ends]
    landmarks: dict[str, np.ndarray] = dataclasses.field(default_factory=dict)
    """The right ascension and declination of each named target."""


def load_cases(section: SlewsSection, timed: bool) -> Cases:
    """`timed` says that every slew needs a duration."""
    if section.table is not None:
        return _from_table(section, timed)
    if section.inline is not None:
        rows = [
            (*slew.start.arrays(), *slew.end.arrays(), slew.duration or np.nan)
            for slew in section.inline
        ]
        ends = Ends(*map(np.array, zip(*rows, strict=True)))
        return _listed([slew.name or "" for slew in section.inline], ends)
    if section.targets is not None:
        angles = np.array([(t.ra, t.dec, t.roll) for t in section.targets])
        return _pairs(section, [target.name for target in section.targets], angles)
    return _pairs(section, *_read_targets(section))


def _listed(names: list[str] | None, ends: Ends) -> Cases:
    return Cases(
        len(ends.duration),
        lambda index: [
            (names[i] if names else "") or f"slew {i + 1}" for i in index.tolist()
        ],
        lambda index: Ends(*(column[index] for column in ends)),
    )


def _read(path: Any, known: tuple[str, ...], section: SlewsSection) -> Table:
    table = read_table(
        path, known.__contains__, ("name", "notes").__contains__, section.decimal
    )
    table.allow_only(known)
    return table


def _from_table(section: SlewsSection, timed: bool) -> Cases:
    table = _read(section.table, _SLEW_COLUMNS, section)
    arrays = []
    for names in _ENDS:
        if len(names) == 4:
            q = table.vectors(names)
            table.refuse(far_from_unit(q), f"{names[0][:2]}: {NOT_UNIT}")
            arrays.append(q / np.linalg.norm(q, axis=-1, keepdims=True))
        elif any(name in table for name in names):
            arrays.append(table.vectors(names, "rad/s"))
        else:
            arrays.append(np.broadcast_to(0.0, (len(table), 3)))
    duration = np.full(len(table), np.nan)
    required = timed and section.duration is None
    if "duration" in table or required:
        duration = table.numbers("duration", "s", blank=None if required else np.nan)
    table.refuse(duration <= 0, "the duration must be positive")
    return _listed(
        table.text("name") if "name" in table else None, Ends._make([*arrays, duration])
    )


def _read_targets(section: SlewsSection) -> tuple[list[str], np.ndarray]:
    table = _read(section.target_table, _TARGET_COLUMNS, section)
    names = table.text("name")
    roll = table.numbers("roll", "rad") if "roll" in table else np.zeros(len(table))
    angles = np.column_stack([table.vectors(("ra", "dec"), "rad"), roll])
    table.refuse(np.abs(angles[:, 1]) > np.pi / 2 + 1e-12, _PAST_POLE)
    seen = set()
    for row, name in enumerate(names):
        if name in seen or not name:
            raise table.error(
                row, f"the name {quoted(name)} is blank or repeated; rename it"
            )
        seen.add(name)
    if len(names) < 2:
        raise located(table.path, None, "give at least two targets")
    return names, angles


def _pairs(section: SlewsSection, names: list[str], angles: np.ndarray) -> Cases:
    along_y = are_parallel(np.array([section.boresight, (0, 1, 0)]))
    up = section.up or ((0, 0, 1) if along_y else (0, 1, 0))
    ra, dec, roll = angles.T
    attitudes = np.asarray(star_attitude(ra, dec, roll, section.boresight, up).xyzw)

    def pair(index: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        first, second = np.divmod(index, len(names) - 1)
        return first, second + (second >= first)

    def ends(index: np.ndarray) -> Ends:
        (first, second), rest = pair(index), np.zeros((len(index), 3))
        return Ends(
            attitudes[first],
            rest,
            attitudes[second],
            rest.copy(),
            np.full(len(index), np.nan),
        )

    return Cases(
        len(names) * (len(names) - 1),
        lambda index: [
            f"{names[a]} to {names[b]}" for a, b in zip(*pair(index), strict=True)
        ],
        ends,
        dict(zip(names, angles[:, :2], strict=True)),
    )
