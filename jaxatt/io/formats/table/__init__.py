"""Tables: telemetry, and the recordings, orbits and lists that tasks read."""

from ._attitudes import UnsettledOrder, read_quaternions
from ._columns import RATES, Naming, find_columns, vector_naming
from ._format import TABLE
from ._frames import frame_labels, only_frame
from ._lists import MAX_NAME_LENGTH, NAME, ListColumn, open_list, read_names, read_places
from ._options import open_table, table_options
from ._orbit import read_orbit_table
from ._read import read_telemetry
from ._samples import read_samples, timed_layout

__all__ = [
    "MAX_NAME_LENGTH",
    "NAME",
    "RATES",
    "TABLE",
    "ListColumn",
    "Naming",
    "UnsettledOrder",
    "find_columns",
    "frame_labels",
    "only_frame",
    "open_list",
    "open_table",
    "read_names",
    "read_orbit_table",
    "read_places",
    "read_quaternions",
    "read_samples",
    "read_telemetry",
    "table_options",
    "timed_layout",
    "vector_naming",
]
