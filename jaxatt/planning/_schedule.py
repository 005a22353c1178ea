"""When to track each target: the earliest start that a slew can reach."""

import dataclasses
from collections.abc import Callable
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Float

from jaxatt.numerics import result_names
from jaxatt.numerics.xla import batch_on_host
from jaxatt.slews import Options, Slew

from ._scene import (
    Scene,
    Screening,
    Target,
    screen_track,
    slew_between,
    take_row,
)
from ._tracking import Snapshot

# The tracks that a device screens at once. A lone track is padded to as many, so that
# one compiled program serves both; a larger chunk makes that check slower.
_SCREENING_CHUNK = 64
# Each attempt costs a slew, so the search first skips this many starts at a time.
_FIRST_STRIDE = 4
# No stride is longer than one of this many parts of the usable starts. Longer ones
# could step over all the starts that can be reached.
_LEAST_STRIDES = 8


class Leg(NamedTuple):
    """A slew and the track after it, as the times and states where they meet."""

    slew: Slew
    track_start: Snapshot
    track_end: Snapshot


Outcome = Leg | str
"""A leg that can be flown, or the status that says why there is none."""


@dataclasses.dataclass(frozen=True)
class Scheduler:
    """Finds the leg to one target after another."""

    scene: Scene
    options: Options
    duration: float
    step: float
    min_elevation: float

    def schedule(self, target: Target, departure: Snapshot) -> Outcome:
        """The earliest leg to a target, for a spacecraft that is free from `departure`."""
        starts = np.arange(0, self.duration - float(target.dwell), self.step)
        if not starts.size:
            return "not_in_view"
        tracks = self._screen(starts, target, departure)
        usable = np.asarray(tracks.least_elevation >= self.min_elevation)
        if not usable.any():
            return "not_in_view"
        # Half a step keeps rounding from leaving a slew that takes next to no time.
        usable &= starts > departure.time + self.step / 2
        if not usable.any():
            return "already_passed"
        for name, holds in tracks.holds.items():
            usable &= holds
            if not usable.any():
                return f"track_breaks_{name}"

        rows = np.flatnonzero(usable).tolist()

        def attempt(candidate: int) -> Outcome:
            return self._attempt(target, departure, take_row(tracks.first, rows[candidate]))

        return find_earliest(attempt, len(rows))

    def _screen(
        self, starts: Float[np.ndarray, " start"], target: Target, before: Snapshot
    ) -> Screening:
        shared = {"scene": self.scene, "target": target, "before": before}
        return batch_on_host(
            screen_track, starts, chunk_size=_SCREENING_CHUNK, shared=shared, quick=True
        )

    def _attempt(self, target: Target, departure: Snapshot, goal: Snapshot) -> Outcome:
        """Try the leg whose track starts at `goal`."""
        slew, arrival = slew_between(self.scene, departure, goal, self.options)
        status = str(result_names(slew.result))
        if status != "ok":
            return f"slew_{status}"

        # The slew decides how the wheels share the momentum that the track starts with.
        tracks = self._screen(np.array([goal.time]), target, jax.device_get(arrival))
        track = take_row(tracks, 0)
        for name, holds in track.holds.items():
            if not holds:
                return f"track_breaks_{name}"
        return Leg(slew, track.first, track.last)


def find_earliest(attempt: Callable[[int], Outcome], count: int) -> Outcome:
    """The first of `count` candidates that gives a leg, or else the last one's status.

    Strides double until a candidate works, and then bisection goes back towards the
    earliest. That takes the candidates that work to be next to one another.
    """
    longest_stride = max(_FIRST_STRIDE, count // _LEAST_STRIDES)
    stride = _FIRST_STRIDE
    failed = -1
    while True:
        reached = min(failed + stride, count - 1)
        outcome = attempt(reached)
        if isinstance(outcome, Leg):
            break
        if reached == count - 1:
            return outcome
        failed = reached
        stride = min(2 * stride, longest_stride)

    while reached - failed > 1:
        middle = (reached + failed) // 2
        earlier = attempt(middle)
        if isinstance(earlier, Leg):
            outcome = earlier
            reached = middle
        else:
            failed = middle
    return outcome
