"""Encodings, tables, numbers and units, and the error for a bad file."""

from ._atomic_write import atomic_write
from ._csv import Columns, csv_header, csv_rows, unescape_cell
from ._errors import InputError, about_file, file_error, quote, suggestion
from ._numbers import DecimalMark
from ._read_table import read_table
from ._read_text import UNKNOWN_ENCODING, UNREADABLE, read_text
from ._table import Table
from ._time_order import first_out_of_order
from ._units import quantity

__all__ = [
    "UNKNOWN_ENCODING",
    "UNREADABLE",
    "Columns",
    "DecimalMark",
    "InputError",
    "Table",
    "about_file",
    "atomic_write",
    "csv_header",
    "csv_rows",
    "file_error",
    "first_out_of_order",
    "quantity",
    "quote",
    "read_table",
    "read_text",
    "suggestion",
    "unescape_cell",
]
