"""The slews of a run: from a table, inline, or between every pair of targets."""

import abc
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple, final

import numpy as np
from jaxtyping import Float, Int

from jaxatt.io.text import Table, file_error, quote, read_table
from jaxatt.pointing import star_attitude
from jaxatt.rotations import are_parallel

from ...config import NOT_UNIT, far_from_unit
from ._config import MAX_DECLINATION, PAST_POLE, InlineSlew, SlewsSection

_END_COLUMNS = {
    "q0": ("q0_x", "q0_y", "q0_z", "q0_w"),
    "w0": ("w0_x", "w0_y", "w0_z"),
    "q1": ("q1_x", "q1_y", "q1_z", "q1_w"),
    "w1": ("w1_x", "w1_y", "w1_z"),
}
_SLEW_COLUMNS = (
    "name",
    "duration",
    *(column for columns in _END_COLUMNS.values() for column in columns),
    "notes",
)
_TARGET_COLUMNS = ("name", "ra", "dec", "roll", "notes")
_TEXT_COLUMNS = ("name", "notes")


class Ends(NamedTuple):
    """The quaternions and body rates that slews start (0) and end (1) with.

    Compiled code gets one slew's, as JAX arrays.
    """

    q0: Float[np.ndarray, "*slew 4"]
    w0: Float[np.ndarray, "*slew 3"]
    q1: Float[np.ndarray, "*slew 4"]
    w1: Float[np.ndarray, "*slew 3"]
    duration: Float[np.ndarray, "*slew"]
    """NaN stands for the config's `slews.duration`."""


class AbstractCases(abc.ABC):
    """Slews that are looked up by index, so that all pairs need not be held at once."""

    @property
    @abc.abstractmethod
    def count(self) -> int: ...

    @abc.abstractmethod
    def names(self, index: Int[np.ndarray, " slew"]) -> list[str]: ...

    @abc.abstractmethod
    def ends(self, index: Int[np.ndarray, " slew"]) -> Ends:
        """New arrays, which the caller may change."""

    @abc.abstractmethod
    def landmarks(self) -> dict[str, np.ndarray]:
        """The right ascension and declination of each named target."""


@final
@dataclasses.dataclass(frozen=True)
class _ListedSlews(AbstractCases):
    """Slews that were given one by one. One with no name is called by its number."""

    given_names: list[str]
    all_ends: Ends

    @property
    def count(self) -> int:
        return len(self.all_ends.duration)

    def names(self, index: Int[np.ndarray, " slew"]) -> list[str]:
        return [self.given_names[row] or f"slew {row + 1}" for row in index.tolist()]

    def ends(self, index: Int[np.ndarray, " slew"]) -> Ends:
        return Ends._make(column[index] for column in self.all_ends)

    def landmarks(self) -> dict[str, np.ndarray]:
        return {}


@final
@dataclasses.dataclass(frozen=True)
class _TargetPairs(AbstractCases):
    """The slews from rest at each target to rest at every other."""

    target_names: list[str]
    ra_dec: Float[np.ndarray, "target 2"]
    xyzw: Float[np.ndarray, "target 4"]

    @property
    def count(self) -> int:
        return len(self.target_names) * (len(self.target_names) - 1)

    def names(self, index: Int[np.ndarray, " slew"]) -> list[str]:
        origins, destinations = self._split(index)
        return [
            f"{self.target_names[origin]} to {self.target_names[destination]}"
            for origin, destination in zip(origins, destinations, strict=True)
        ]

    def ends(self, index: Int[np.ndarray, " slew"]) -> Ends:
        origins, destinations = self._split(index)
        return Ends(
            q0=self.xyzw[origins],
            w0=np.zeros((len(index), 3)),
            q1=self.xyzw[destinations],
            w1=np.zeros((len(index), 3)),
            duration=np.full(len(index), np.nan),
        )

    def landmarks(self) -> dict[str, np.ndarray]:
        return dict(zip(self.target_names, self.ra_dec, strict=True))

    def _split(self, index: Int[np.ndarray, " slew"]) -> tuple[np.ndarray, np.ndarray]:
        """The targets at which some slews start, and those at which they end."""
        origins, others = np.divmod(index, len(self.target_names) - 1)
        # No slew goes from a target to itself.
        return origins, others + (others >= origins)


def load_cases(section: SlewsSection, timed: bool) -> AbstractCases:
    """Read and check the slews. `timed` says that every slew needs a duration."""
    if section.table is not None:
        table = _open_table(section.table, _SLEW_COLUMNS, section)
        return _read_slews(table, needs_durations=timed and section.duration is None)
    if section.inline is not None:
        return _list_inline(section.inline)
    if section.targets is not None:
        names = [target.name for target in section.targets]
        angles = [(target.ra, target.dec, target.roll) for target in section.targets]
        return _pair_targets(section, names, np.array(angles))
    assert section.target_table is not None
    table = _open_table(section.target_table, _TARGET_COLUMNS, section)
    names, angles = _read_targets(table)
    return _pair_targets(section, names, angles)


def _list_inline(slews: Sequence[InlineSlew]) -> _ListedSlews:
    rows = []
    for slew in slews:
        q0, w0 = slew.start.arrays()
        q1, w1 = slew.end.arrays()
        rows.append((q0, w0, q1, w1, slew.duration or np.nan))
    ends = Ends._make(np.array(column) for column in zip(*rows, strict=True))
    return _ListedSlews([slew.name or "" for slew in slews], ends)


def _open_table(path: Path, known: tuple[str, ...], section: SlewsSection) -> Table:
    table = read_table(
        path, known.__contains__, _TEXT_COLUMNS.__contains__, section.decimal
    )
    table.allow_only(known)
    return table


def _read_slews(table: Table, needs_durations: bool) -> _ListedSlews:
    ends = Ends(
        q0=_read_quaternions(table, "q0"),
        w0=_read_rates(table, "w0"),
        q1=_read_quaternions(table, "q1"),
        w1=_read_rates(table, "w1"),
        duration=_read_durations(table, needs_durations),
    )
    names = table.text("name") if "name" in table else [""] * len(table)
    return _ListedSlews(names, ends)


def _read_quaternions(table: Table, end: str) -> Float[np.ndarray, "slew 4"]:
    xyzw = table.vectors(_END_COLUMNS[end])
    table.refuse(far_from_unit(xyzw), f"{end}: {NOT_UNIT}")
    return xyzw / np.linalg.norm(xyzw, axis=-1, keepdims=True)


def _read_rates(table: Table, end: str) -> Float[np.ndarray, "slew 3"]:
    """The rates, which are zero if the table has none of their columns."""
    if any(column in table for column in _END_COLUMNS[end]):
        return table.vectors(_END_COLUMNS[end], "rad/s")
    return np.broadcast_to(0.0, (len(table), 3))


def _read_durations(table: Table, required: bool) -> Float[np.ndarray, " slew"]:
    if "duration" not in table and not required:
        return np.full(len(table), np.nan)
    durations = table.numbers("duration", "s", blank=None if required else np.nan)
    table.refuse(durations <= 0, "the duration must be positive")
    return durations


def _read_targets(table: Table) -> tuple[list[str], Float[np.ndarray, "target 3"]]:
    """The targets' names, and their right ascension, declination and roll."""
    names = table.text("name")
    roll = table.numbers("roll", "rad") if "roll" in table else np.zeros(len(table))
    ra_dec = table.vectors(("ra", "dec"), "rad")
    table.refuse(np.abs(ra_dec[:, 1]) > MAX_DECLINATION, PAST_POLE)
    seen = set()
    for row, name in enumerate(names):
        if name in seen or not name:
            problem = f"the name {quote(name)} is blank or repeated; rename it"
            raise table.error(row, problem)
        seen.add(name)
    if len(names) < 2:
        raise file_error(table.path, None, "give at least two targets")
    return names, np.column_stack([ra_dec, roll])


def _pair_targets(
    section: SlewsSection, names: list[str], angles: Float[np.ndarray, "target 3"]
) -> _TargetPairs:
    up = section.up
    if up is None:
        boresight_is_y = are_parallel(np.array([section.boresight, (0, 1, 0)]))
        up = (0, 0, 1) if boresight_is_y else (0, 1, 0)
    ra, dec, roll = angles.T
    attitudes = star_attitude(ra, dec, roll, section.boresight, up)
    return _TargetPairs(names, angles[:, :2], np.asarray(attitudes.xyzw))
