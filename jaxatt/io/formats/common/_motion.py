"""The attitudes and rates that records give, and rates that can be read in two ways."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ...segments import MAX_MISFIT, misfit

# The best reading must also have less than this share of the worst one's misfit.
# Otherwise noise would choose between two readings that this motion makes alike.
_DECISIVE_RATIO = 0.5


class RecordedMotion(NamedTuple):
    xyzw: Float[np.ndarray, "n 4"]
    rates: Float[np.ndarray, "n 3"] | None = None
    """In rad/s."""
    notes: tuple[str, ...] = ()
    """What had to be assumed."""


def choose_rates(
    times: Float[np.ndarray, " n"],
    xyzw: Float[np.ndarray, "n 4"],
    readings: Mapping[str, Float[np.ndarray, "n 3"]],
    subject: str,
    option: str,
) -> RecordedMotion:
    """The motion with the reading of its rates that the attitudes bear out, or the first.

    If there was a choice, a note names the reading, the `subject` whose rates they are,
    and the `option` that settles it.
    """
    first, *others = readings
    if not others:
        return RecordedMotion(xyzw, readings[first])

    misfits = {name: misfit(times, xyzw, rates) for name, rates in readings.items()}
    best = min(misfits, key=lambda name: misfits[name])
    if misfits[best] < min(MAX_MISFIT, _DECISIVE_RATIO * max(misfits.values())):
        chosen = best
        why = "that fits the attitudes"
    else:
        chosen = first
        why = f"the attitudes do not settle it, so set the option {option} if that is wrong"
    note = f"the rates of {subject} were read as {chosen}; {why}"
    return RecordedMotion(xyzw, readings[chosen], (note,))
