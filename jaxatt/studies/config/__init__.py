"""Reading and checking configs, their shared sections, and sweeps.

`ConfigFile` parses a file and validates it against a task's `RunConfig`, a tree of
`Section`s whose numbers are in SI. `Sweep` varies those numbers by their dotted keys.
"""

from ._config_file import ConfigFile, Override
from ._disturbance import Constant, DisturbedSection
from ._fields import (
    Angle,
    Count,
    Direction,
    Duration,
    File,
    Latitude,
    Name,
    Numbers,
    Positive,
    Rate,
    ReadOptions,
    in_si,
    quantity_in,
    text_like,
)
from ._leaves import input_files, numeric_leaves, with_values
from ._orbit import EPHEMERIS_KEYS, Ephemeris, OrbitSection
from ._parts import check_one_or_each
from ._run_config import (
    MAX_CASES,
    AttitudeFormat,
    OutputSection,
    RunConfig,
    TrajectoryOutput,
)
from ._saving import as_toml, have_same_settings
from ._section import PlacedError, Section
from ._series import component_names
from ._setting import Setting
from ._solver import SolverSection
from ._spacecraft import Inertia, SpacecraftSection
from ._state import EndState, StateSection
from ._sweep import Sweep

__all__ = [
    "EPHEMERIS_KEYS",
    "MAX_CASES",
    "Angle",
    "AttitudeFormat",
    "ConfigFile",
    "Constant",
    "Count",
    "Direction",
    "DisturbedSection",
    "Duration",
    "EndState",
    "Ephemeris",
    "File",
    "Inertia",
    "Latitude",
    "Name",
    "Numbers",
    "OrbitSection",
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
    "check_one_or_each",
    "component_names",
    "have_same_settings",
    "in_si",
    "input_files",
    "numeric_leaves",
    "quantity_in",
    "text_like",
    "with_values",
]
