"""The rows of a run: each slew at each point of the sweep."""

import re
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
from jaxtyping import Int

from ...config import Sweep
from ._cases import AbstractCases, load_cases
from ._config import SlewConfig
from ._tables import Ends

END_KEYS = ("slews.inline", "slews.targets", "slews.boresight", "slews.up")
"""A sweep over these changes the ends of the slews, and not how they are planned."""

_INLINE_KEY = re.compile(
    r"slews\.inline\.(?P<case>\d+)\.(duration|(?P<end>start|end)\.(?P<part>rate|xyzw|wxyz))"
)


class SlewRows(NamedTuple):
    """All that differs between some rows."""

    ends: Ends
    swept: dict[str, np.ndarray]
    """The value in each row of the numbers that are swept."""

    def only_settings(self, keys: Collection[str]) -> "SlewRows":
        """The rows without the swept numbers that a planner does not take."""
        swept = {key: values for key, values in self.swept.items() if key in keys}
        return SlewRows(self.ends, swept)


def build_rows(
    config: SlewConfig,
    cases: AbstractCases,
    sweep: Sweep,
    index: Int[np.ndarray, " row"],
) -> SlewRows:
    """The rows at `index`."""
    points, case_numbers = np.divmod(index, cases.count)
    swept = sweep.values(points)
    ends = cases.ends(case_numbers)

    if any(key.startswith(END_KEYS) and not _INLINE_KEY.fullmatch(key) for key in swept):
        for point in np.unique(points).tolist():
            at_point = points == point
            own_cases = load_cases(sweep.at(config, point))
            own_ends = own_cases.ends(case_numbers[at_point])
            for column, values in zip(ends, own_ends, strict=True):
                column[at_point] = values

    # Rebuilding a config for each point would take longer than its slews do, so the
    # numbers of inline slews are put straight into the ends.
    for key, values in swept.items():
        match = _INLINE_KEY.fullmatch(key)
        if match is not None:
            rows = case_numbers == int(match["case"])
            _set_inline_number(ends, rows, match["end"], match["part"], values[rows])

    default = swept.get("slews.duration", config.slews.duration or np.nan)
    durations = np.where(np.isnan(ends.duration), default, ends.duration)
    return SlewRows(ends._replace(duration=durations), swept)


def _set_inline_number(
    ends: Ends, rows: np.ndarray, end: str | None, part: str | None, values: np.ndarray
) -> None:
    """Overwrite one part of an end in some rows, or with no `end` their duration."""
    if end is None:
        ends.duration[rows] = values
    elif part == "rate":
        rates = ends.w0 if end == "start" else ends.w1
        rates[rows] = values
    else:
        xyzw = np.roll(values, -1, axis=-1) if part == "wxyz" else values
        quaternions = ends.q0 if end == "start" else ends.q1
        quaternions[rows] = xyzw / np.linalg.norm(xyzw, axis=-1, keepdims=True)
