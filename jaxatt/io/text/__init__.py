"""Encodings, tables, numbers and units, and the errors and notes of a file."""

from ._angles import HOURS_PER_TURN, AngleKind
from ._atomic_write import atomic_write
from ._csv import Columns, csv_header, csv_rows, unescape_cell
from ._errors import InputError, about_file, file_error, misspelling_of, quote, suggestion
from ._header import SINCE, ColumnKind, Layout
from ._notes import as_line, collect_notes, listing, note, note_about, notes_about, warn
from ._numbers import MAX_MAGNITUDE, parse_elapsed
from ._read_table import read_table
from ._read_text import UNKNOWN_ENCODING, UNREADABLE, is_workbook, read_text, starts_with
from ._table import Table
from ._table_options import TableOptions
from ._time_order import first_out_of_order
from ._units import WHOLE_TURN, is_hours, quantity, split_unit

__all__ = [
    "HOURS_PER_TURN",
    "MAX_MAGNITUDE",
    "SINCE",
    "UNKNOWN_ENCODING",
    "UNREADABLE",
    "WHOLE_TURN",
    "AngleKind",
    "ColumnKind",
    "Columns",
    "InputError",
    "Layout",
    "Table",
    "TableOptions",
    "about_file",
    "as_line",
    "atomic_write",
    "collect_notes",
    "csv_header",
    "csv_rows",
    "file_error",
    "first_out_of_order",
    "is_hours",
    "is_workbook",
    "listing",
    "misspelling_of",
    "note",
    "note_about",
    "notes_about",
    "parse_elapsed",
    "quantity",
    "quote",
    "read_table",
    "read_text",
    "split_unit",
    "starts_with",
    "suggestion",
    "unescape_cell",
    "warn",
]
