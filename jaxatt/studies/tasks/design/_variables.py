"""The variables of a design, and the region that their bounds leave."""

from collections.abc import Collection, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from jaxatt.io.text import file_error

from ...config import Setting, Sweep, in_si
from ._config import DURATIONS, DesignConfig, VariableSection
from ._search import Region

# Far above real use. Each duration is a column of the results and of the history.
_MAX_DURATIONS = 1000


class Variable(NamedTuple):
    """A number that the search chooses, with its bounds and price in SI."""

    name: str
    low: float
    high: float
    price: float
    target: Setting | int
    """A number of the config, or the slew whose duration this is."""


def list_variables(
    config: DesignConfig,
    path: Path,
    sweep: Sweep,
    settings: Collection[str],
    slew_count: int,
) -> list[Variable]:
    """The config's variables, checked. `settings` has the keys that slews depend on."""
    variables = []
    for number, section in enumerate(config.design.variables):
        place = f"design.variables.{number}"
        if section.plain_key == DURATIONS:
            low, high = _read_duration_bounds(section, slew_count, path, place)
            targets = {f"duration_{slew + 1}": slew for slew in range(slew_count)}
        else:
            setting = Setting(section.plain_key, config, path, place)
            if setting.leaf not in settings:
                raise setting.error(
                    "give a number of the spacecraft or a constraint, or another that the "
                    f'slews are planned with, or "{DURATIONS}"'
                )
            low, high = (
                float(sweep.checked(setting, bound).mean()) for bound in section.bounds
            )
            setting.warn_of_bare(section.bounds)
            targets = {section.plain_key: setting}
        if not low < high:
            problem = "the bounds are crossed or equal; put the lower one first"
            raise file_error(path, f"key {place}", problem)
        for name, target in targets.items():
            variables.append(Variable(name, low, high, section.price, target))
    return variables


def _read_duration_bounds(
    section: VariableSection, slew_count: int, path: Path, place: str
) -> tuple[float, float]:
    try:
        low, high = (in_si(bound, "s") for bound in section.bounds)
    except ValueError as cause:
        raise file_error(path, f"key {place}", str(cause)) from None
    if low <= 0 or slew_count > _MAX_DURATIONS:
        problem = f"durations must be positive, and at most {_MAX_DURATIONS:,} in number"
        raise file_error(path, f"key {place}", problem)
    return low, high


def build_region(
    variables: Sequence[Variable], total_duration: float | None, path: Path
) -> Region:
    """The unit box, cut down to where the durations have their total, if one is given."""
    is_duration = np.array([isinstance(variable.target, int) for variable in variables])
    if total_duration is None:
        return Region(is_duration, None)
    least = np.array([variable.low for variable in variables])[is_duration].sum()
    most = np.array([variable.high for variable in variables])[is_duration].sum()
    if not least <= total_duration <= most:
        problem = f"the durations' bounds allow only {least:g} to {most:g} s"
        raise file_error(path, "key design.total_duration", problem)
    # All durations have the same bounds, so their sum fixes that of their coordinates.
    mean_coordinate = (total_duration - least) / (most - least)
    return Region(is_duration, mean_coordinate * is_duration.sum())
