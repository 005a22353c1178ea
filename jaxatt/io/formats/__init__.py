"""One file or folder for each file format. `_registry.py` lists them."""

from ._read import read
from ._results import RESULTS_FORMAT, SavedResults, read_results
from ._write import write, writer_for
from .table import (
    RATE_NAMES,
    TableOptions,
    UnsettledOrder,
    open_timed_table,
    table_attitudes,
    table_options,
    table_times,
    table_vectors,
)

__all__ = [
    "RATE_NAMES",
    "RESULTS_FORMAT",
    "SavedResults",
    "TableOptions",
    "UnsettledOrder",
    "open_timed_table",
    "read",
    "read_results",
    "table_attitudes",
    "table_options",
    "table_times",
    "table_vectors",
    "write",
    "writer_for",
]
