"""The slews of a run: from a table, inline, or between every pair of targets."""

import abc
import dataclasses
from collections.abc import Sequence
from typing import final

import numpy as np
from jaxtyping import Float, Int

from jaxatt.pointing import star_attitude
from jaxatt.rotations import are_parallel

from ._config import SlewConfig
from ._slews_section import InlineSlew, SlewsSection
from ._tables import Ends, read_slews, read_targets, warn_of_sky_frame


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

    @abc.abstractmethod
    def find(self, name: str) -> int | None:
        """The index of the first slew of a name, if there is one."""

    def frames(self, index: Int[np.ndarray, " slew"], default: str) -> list[str]:
        """The reference frame of each slew."""
        return [default] * len(index)


@final
@dataclasses.dataclass(frozen=True)
class _ListedSlews(AbstractCases):
    """Slews that were given one by one. One with no name is called by its number."""

    given_names: list[str]
    all_ends: Ends
    other_frames: dict[int, str] = dataclasses.field(default_factory=dict)
    """Those of the slews that have an end which could not be converted."""

    @property
    def count(self) -> int:
        return len(self.all_ends.duration)

    def names(self, index: Int[np.ndarray, " slew"]) -> list[str]:
        return [self.given_names[row] or f"slew {row + 1}" for row in index.tolist()]

    def ends(self, index: Int[np.ndarray, " slew"]) -> Ends:
        return Ends._make(column[index] for column in self.all_ends)

    def landmarks(self) -> dict[str, np.ndarray]:
        return {}

    def find(self, name: str) -> int | None:
        names = self.names(np.arange(self.count))
        return names.index(name) if name in names else None

    def frames(self, index: Int[np.ndarray, " slew"], default: str) -> list[str]:
        return [self.other_frames.get(row, default) for row in index.tolist()]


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

    def find(self, name: str) -> int | None:
        places = {target: place for place, target in enumerate(self.target_names)}
        for target, origin in places.items():
            destination = places.get(name.removeprefix(f"{target} to "), origin)
            if name.startswith(f"{target} to ") and destination != origin:
                return origin * (len(places) - 1) + destination - (destination > origin)
        return None

    def _split(self, index: Int[np.ndarray, " slew"]) -> tuple[np.ndarray, np.ndarray]:
        """The targets at which some slews start, and those at which they end."""
        origins, others = np.divmod(index, len(self.target_names) - 1)
        # No slew goes from a target to itself.
        return origins, others + (others >= origins)


def load_cases(config: SlewConfig) -> AbstractCases:
    """Read and check the slews."""
    section = config.slews
    frame = config.reference_frame
    if section.table is not None:
        needs_durations = section.method != "fastest" and section.duration is None
        names, ends, label = read_slews(
            section.table, section.table_options, needs_durations, frame
        )
        rows = range(len(names)) if label != frame else ()
        return _ListedSlews(names, ends, dict.fromkeys(rows, label))
    if section.inline is not None:
        return _list_inline(section.inline, frame)
    if section.targets is not None:
        warn_of_sky_frame(None, frame)
        names = [target.name for target in section.targets]
        angles = [(target.ra, target.dec, target.roll) for target in section.targets]
        return _pair_targets(section, names, np.array(angles))
    assert section.target_table is not None
    return _pair_targets(
        section, *read_targets(section.target_table, section.table_options, frame)
    )


def _list_inline(slews: Sequence[InlineSlew], frame: str) -> _ListedSlews:
    rows = []
    other_frames = {}
    for number, slew in enumerate(slews):
        start = slew.start.state(frame)
        end = slew.end.state(frame)
        rows.append((start.xyzw, start.rate, end.xyzw, end.rate, slew.duration or np.nan))
        if (start.frame, end.frame) != (frame, frame):
            other_frames[number] = end.frame if start.frame == frame else start.frame
    ends = Ends._make(np.array(column) for column in zip(*rows, strict=True))
    return _ListedSlews([slew.name or "" for slew in slews], ends, other_frames)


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
