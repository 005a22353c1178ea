"""Timed tables: telemetry files, and the recordings and orbits that tasks read."""

from ._attitudes import UnsettledOrder, table_attitudes
from ._columns import RATE_NAMES, open_timed_table, table_vectors
from ._format import TABLE
from ._options import TableOptions, table_options
from ._times import table_times

__all__ = [
    "RATE_NAMES",
    "TABLE",
    "TableOptions",
    "UnsettledOrder",
    "open_timed_table",
    "table_attitudes",
    "table_options",
    "table_times",
    "table_vectors",
]
