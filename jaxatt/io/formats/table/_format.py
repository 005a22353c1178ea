"""Tables as `read` and `write` see them."""

from ...segments import Segment
from ..common import Format, Source, Writer
from ._options import OPTION_PARSERS, table_options
from ._read import read_telemetry
from ._write import csv_text


def _could_be_table(_source: Source) -> bool:
    """Any file could: a table has no signature, and its reader says what is missing."""
    return True


def _read_source(source: Source, **options: object) -> tuple[Segment, ...]:
    source.release_text()
    return read_telemetry(source.path, table_options(options, source.path))


TABLE = Format(
    recognises=_could_be_table,
    read=_read_source,
    options=OPTION_PARSERS,
    writers=(Writer("csv", (".csv",), csv_text, needs_rising_times=False),),
)
