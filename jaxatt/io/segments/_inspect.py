"""What a segment's records say about themselves."""

import dataclasses
import itertools
from typing import NamedTuple

import numpy as np

from . import _host_rotations as host
from ._segment import Segment

_MOST_TESTED = 20_000


class Reading(NamedTuple):
    """One way to have read the file, as changes to the way it was read."""

    misfit: float
    order: int
    """1 if the scalar is really first, -1 if it is really last, and 0 if it is right."""
    inverted: bool
    inertial_rates: bool
    rate_scale: float


@dataclasses.dataclass(frozen=True)
class Findings:
    """The arrays hold the index of the record before each event."""

    gaps: np.ndarray
    repeats: np.ndarray
    reversals: np.ndarray
    sign_flips: np.ndarray
    jumps: np.ndarray
    unexplained: np.ndarray
    """For each step, the angle that the rates, or else its neighbours, do not explain."""
    readings: list[Reading]
    """Best first; empty if there are no rates or the body does not move."""

    @property
    def fitting(self) -> list[Reading]:
        """The readings that fit about as well as the best, if that fits at all."""
        best = self.readings[0].misfit if self.readings else np.inf
        return (
            [r for r in self.readings if r.misfit <= 1.5 * best + 1e-9]
            if best < 0.2
            else []
        )


def inspect(segment: Segment, max_gap: float | None = None) -> Findings:
    times, xyzw, steps = segment.times, segment.xyzw, np.diff(segment.times)
    gaps, turns = segment.gaps(max_gap), host.steps_between(xyzw)
    judged = steps > 0
    judged[gaps] = False
    if segment.rates is not None:
        unexplained = host.unexplained_turns(times, xyzw, segment.rates)
        # The mean of the end rates is only as good as the rates nearby are alike.
        change = np.pad(np.linalg.norm(np.diff(segment.rates, axis=0), axis=-1), 1)
        allowed = np.max([change[:-2], change[1:-1], change[2:]], axis=0) * np.abs(steps)
    else:
        mean = (
            np.pad(
                turns / np.where(steps > 0, steps, np.inf)[:, None],
                ((1, 1), (0, 0)),
                "reflect",
            )
            if len(steps)
            else np.zeros((2, 3))
        )
        sides = [
            np.linalg.norm(turns - side * steps[:, None], axis=-1)
            for side in (mean[:-2], mean[2:])
        ]
        unexplained = np.minimum(*sides)
        allowed = 3 * np.linalg.norm(mean[2:] - mean[:-2], axis=-1) * np.abs(steps)
    usual = (
        float(np.quantile(unexplained[judged], 0.9, method="lower")) if judged.any() else 0
    )
    return Findings(
        gaps,
        np.flatnonzero(steps == 0),
        np.flatnonzero(steps < 0),
        np.flatnonzero(np.sum(xyzw[1:] * xyzw[:-1], axis=-1) < 0),
        np.flatnonzero(judged & (unexplained > np.maximum(allowed, max(10 * usual, 1e-4)))),
        unexplained,
        _readings(segment),
    )


def _readings(segment: Segment) -> list[Reading]:
    if segment.rates is None:
        return []
    times, xyzw, rates = (
        x[:_MOST_TESTED] for x in (segment.times, segment.xyzw, segment.rates)
    )
    readings = []
    for order, inverted, inertial, scale in itertools.product(
        (0, 1, -1), (False, True), (False, True), (1, np.pi / 180, 180 / np.pi)
    ):
        q = np.roll(xyzw, -order, axis=1)
        q = host.inverse(q) if inverted else q
        w = scale * (host.turned(host.inverse(q), rates) if inertial else rates)
        readings.append(Reading(host.misfit(times, q, w), order, inverted, inertial, scale))
    return sorted(r for r in readings if np.isfinite(r.misfit))
