"""Reading and checking configs, their shared sections, and sweeps.

`ConfigFile` parses a file and validates it against a task's `RunConfig`, a tree of
`Section`s whose numbers are in SI. `Sweep` varies those numbers by their dotted keys.
"""

from ._config_file import ConfigFile, Override
from ._fields import (
    Angle,
    Count,
    Direction,
    Duration,
    File,
    Numbers,
    Positive,
    Rate,
    ReadOptions,
    in_si,
    parse_date,
    quantity_in,
)
from ._leaves import input_files, numeric_leaves, with_values
from ._run_config import MAX_CASES, OutputSection, RunConfig, TrajectoryOutput
from ._saving import as_toml, have_same_settings
from ._section import PlacedError, Section
from ._setting import Setting
from ._solver import SolverSection
from ._spacecraft import Inertia, SpacecraftSection
from ._state import NOT_UNIT, StateSection, far_from_unit
from ._sweep import Sweep

__all__ = [
    "MAX_CASES",
    "NOT_UNIT",
    "Angle",
    "ConfigFile",
    "Count",
    "Direction",
    "Duration",
    "File",
    "Inertia",
    "Numbers",
    "OutputSection",
    "Override",
    "PlacedError",
    "Positive",
    "Rate",
    "ReadOptions",
    "RunConfig",
    "Section",
    "Setting",
    "SolverSection",
    "SpacecraftSection",
    "StateSection",
    "Sweep",
    "TrajectoryOutput",
    "as_toml",
    "far_from_unit",
    "have_same_settings",
    "in_si",
    "input_files",
    "numeric_leaves",
    "parse_date",
    "quantity_in",
    "with_values",
]
