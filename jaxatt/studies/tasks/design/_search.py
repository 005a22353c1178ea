"""Optax's L-BFGS inside bounds, for an objective that can fail.

Each evaluation is a batch of slews on every device, so the loop itself is on the host.
"""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
import optax

_FIRST_MOVE = 0.1
_SUFFICIENT_DECREASE = 1e-4


class Trial(NamedTuple):
    point: np.ndarray
    value: float
    """NaN if any slew failed."""
    gradient: np.ndarray
    details: Any


@dataclasses.dataclass(frozen=True)
class Region:
    """The unit box, in which the coordinates `shared` may also have a fixed `total`."""

    shared: np.ndarray
    total: float | None

    def nearest(self, point: np.ndarray) -> np.ndarray:
        if self.total is None:
            return np.clip(point, 0, 1)
        shifted = lambda shift: np.clip(point - shift * self.shared, 0, 1)
        low, high = point.min() - 1, point.max()
        for _ in range(100):
            middle = (low + high) / 2
            over = shifted(middle)[self.shared].sum() > self.total
            low, high = (middle, high) if over else (low, middle)
        return shifted(high)

    def slope(self, trial: Trial) -> np.ndarray:
        """The part of the gradient that can be followed without leaving."""
        reach = 1e-6 / (np.abs(trial.gradient).max() or 1)
        return (trial.point - self.nearest(trial.point - reach * trial.gradient)) / reach


def search(
    evaluate: Callable[[np.ndarray], Trial],
    start: np.ndarray,
    region: Region,
    max_steps: int,
    tolerance: float,
) -> tuple[str, Trial, list[tuple[Trial, bool]]]:
    """The status, the best trial, and every trial with whether it was accepted."""
    best = evaluate(region.nearest(start))
    history = [(best, bool(np.isfinite(best.value)))]
    if np.isnan(best.value):
        return "slew_failed", best, history
    optimizer = optax.scale_by_lbfgs()
    update, state, reach = jax.jit(optimizer.update), None, _FIRST_MOVE
    for _ in range(max_steps):
        slope, fresh = region.slope(best), state is None
        if not slope.any():
            return "ok", best, history
        move, state = update(
            slope, optimizer.init(best.point) if fresh else state, best.point
        )
        move = np.where(slope == 0, 0, move)
        if fresh or not move @ slope > 0:
            move = reach * slope / np.abs(slope).max()
        move, blocked = move / max(1, np.abs(move).max()), False
        while True:
            point = region.nearest(best.point - move)
            moved = np.abs(point - best.point).max()
            if moved < tolerance:
                if fresh:
                    return "blocked" if blocked else "ok", best, history
                # The memory may be what is stuck, so try once more without it.
                state, reach = None, 10 * tolerance
                break
            trial = evaluate(point)
            promised = min(slope @ (point - best.point), 0)
            accepted = bool(trial.value < best.value + _SUFFICIENT_DECREASE * promised)
            history.append((trial, accepted))
            if accepted:
                best, reach = trial, max(2 * moved, 10 * tolerance)
                break
            move, blocked = move / 3, bool(np.isnan(trial.value))
    return "not_converged", best, history
