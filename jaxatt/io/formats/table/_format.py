"""Tables as `read` and `write` see them."""

from typing import Any

from ...segments import Segment
from ...text import TableOptions
from ..common import Format, Source, Writer, one_text
from ._options import OPTION_PARSERS
from ._read import read_telemetry
from ._write import csv_text


def _could_be_table(_source: Source) -> bool:
    """Any file could: a table has no signature, and its reader says what is missing."""
    return True


def _read_source(source: Source, **given: Any) -> tuple[Segment, ...]:
    source.release_text()
    options = TableOptions(**given, is_shared=given.get("rates") is not None)
    segments = read_telemetry(source.path, options)
    options.warn_of_unused()
    return segments


TABLE = Format(
    recognises=_could_be_table,
    read=_read_source,
    options=OPTION_PARSERS,
    writers=(Writer("csv", (".csv",), one_text(csv_text), needs_rising_times=False),),
)
