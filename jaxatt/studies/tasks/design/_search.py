"""Optax's L-BFGS inside bounds, for an objective that can fail.

Each evaluation is a batch of slews on every device, so the loop itself is on the host.
Points lie in the unit box, so a length here is a share of each variable's range.
"""

import dataclasses
from collections.abc import Callable
from typing import Generic, Literal, TypeVar

import jax
import numpy as np
import optax
from jaxtyping import Bool, Float

# L-BFGS knows no scale at first, so its first move has this length.
_FIRST_MOVE = 0.1
# The least length of a later move without memory, in tolerances. It leaves room to
# backtrack twice before the move counts as none.
_LEAST_FRESH_MOVE = 10
# Armijo's condition: a trial must gain this share of what the slope promises.
_SUFFICIENT_DECREASE = 1e-4
# A rejected move is divided by this. Every trial costs all the slews, so it is above 2.
_BACKTRACKING = 3
# A move that is short enough to meet only the bounds that a point is already on.
_PROBE_LENGTH = 1e-6
# More than it takes to narrow a shift down to rounding.
_BISECTIONS = 100

Status = Literal["ok", "not_converged", "slew_failed", "blocked"]
Vector = Float[np.ndarray, " variable"]


@dataclasses.dataclass(frozen=True)
class Trial:
    """The objective at one point. A subclass may carry more."""

    point: Vector
    value: float
    """NaN if any slew failed."""
    gradient: Vector


_Trial = TypeVar("_Trial", bound=Trial)


@dataclasses.dataclass
class Search(Generic[_Trial]):
    """Every trial in order, whether each was accepted, and how the search ended."""

    best: _Trial
    trials: list[_Trial]
    accepted: list[bool]
    status: Status = "not_converged"


@dataclasses.dataclass(frozen=True)
class Region:
    """The unit box, in which the coordinates `shared` may also have a fixed `total`."""

    shared: Bool[np.ndarray, " variable"]
    total: float | None

    def project(self, point: Vector) -> Vector:
        """The nearest point of the region."""
        if self.total is None:
            return np.clip(point, 0, 1)

        def lower_by(shift: float) -> Vector:
            return np.clip(point - shift * self.shared, 0, 1)

        # All the shared coordinates move by one amount, and their sum falls as it grows.
        low = float(point.min() - 1)
        high = float(point.max())
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            if lower_by(middle)[self.shared].sum() > self.total:
                low = middle
            else:
                high = middle
        return lower_by(high)

    def project_gradient(self, trial: Trial) -> Vector:
        """The part of the gradient that can be followed without leaving."""
        scale = _PROBE_LENGTH / (np.abs(trial.gradient).max() or 1)
        probe = self.project(trial.point - scale * trial.gradient)
        return (trial.point - probe) / scale


def find_minimum(
    evaluate: Callable[[np.ndarray], _Trial],
    start: Vector,
    region: Region,
    max_steps: int,
    tolerance: float,
) -> Search[_Trial]:
    """Descend from `start` until no move of at least `tolerance` gains anything."""
    first = evaluate(region.project(start))
    search = Search(first, [first], [bool(np.isfinite(first.value))])
    if np.isnan(first.value):
        return dataclasses.replace(search, status="slew_failed")

    lbfgs = optax.scale_by_lbfgs()
    update = jax.jit(lbfgs.update)
    memory = None
    fresh_length = _FIRST_MOVE
    for _ in range(max_steps):
        origin = search.best
        slope = region.project_gradient(origin)
        if not slope.any():
            return dataclasses.replace(search, status="ok")

        is_fresh = memory is None
        if is_fresh:
            memory = lbfgs.init(origin.point)
        # The move points uphill, and is subtracted.
        move, memory = update(slope, memory, origin.point)
        move = np.where(slope == 0, 0, move)
        if is_fresh or not move @ slope > 0:
            move = fresh_length * slope / np.abs(slope).max()
        move = move / max(1, np.abs(move).max())

        ending = _backtrack(evaluate, search, region, slope, move, tolerance)
        if ending is None:
            length = np.abs(search.best.point - origin.point).max()
            fresh_length = max(2 * length, _LEAST_FRESH_MOVE * tolerance)
        elif is_fresh:
            return dataclasses.replace(search, status=ending)
        else:
            # The memory may be what is stuck, so try once more without it.
            memory = None
            fresh_length = _LEAST_FRESH_MOVE * tolerance
    return search


def _backtrack(
    evaluate: Callable[[np.ndarray], _Trial],
    search: Search[_Trial],
    region: Region,
    slope: Vector,
    move: Vector,
    tolerance: float,
) -> Literal["ok", "blocked"] | None:
    """Shorten a move until its trial is accepted, and record the trials in `search`.

    If the move falls below `tolerance` first, return the status to end the search with.
    """
    origin = search.best
    last_failed = False
    while True:
        point = region.project(origin.point - move)
        if np.abs(point - origin.point).max() < tolerance:
            return "blocked" if last_failed else "ok"
        trial = evaluate(point)
        promised = min(slope @ (point - origin.point), 0)
        accepted = bool(trial.value < origin.value + _SUFFICIENT_DECREASE * promised)
        search.trials.append(trial)
        search.accepted.append(accepted)
        if accepted:
            search.best = trial
            return None
        move = move / _BACKTRACKING
        last_failed = np.isnan(trial.value)
