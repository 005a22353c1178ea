"""Encodings, tables, numbers and units, and the error for a bad file."""

from ._csv import Columns, csv_header, csv_rows, restored_text
from ._errors import InputError, about_file, located, quoted, suggestion
from ._files import UNKNOWN_ENCODING, UNREADABLE, read_text, written_whole
from ._table import Table, read_table
from ._units import quantity

__all__ = [
    "UNKNOWN_ENCODING",
    "UNREADABLE",
    "Columns",
    "InputError",
    "Table",
    "about_file",
    "csv_header",
    "csv_rows",
    "located",
    "quantity",
    "quoted",
    "read_table",
    "read_text",
    "restored_text",
    "suggestion",
    "written_whole",
]
