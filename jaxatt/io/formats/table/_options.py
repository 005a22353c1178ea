"""Checking the options of a table, and opening one for a task."""

import codecs
import contextlib
from collections.abc import Iterator, Mapping
from pathlib import Path

from ...text import Layout, Table, TableOptions, notes_about, read_table
from ..common import (
    OptionParser,
    as_given,
    as_name,
    as_path,
    as_positive_number,
    one_of,
    parse_options,
)


def _as_columns(value: object) -> dict[str, str] | None:
    if value is None:
        return None
    if not isinstance(value, Mapping) or not all(
        isinstance(x, str) for x in value.values()
    ):
        raise ValueError('give the heading for each name, as in {time = "stamp"}')
    return {str(name): heading for name, heading in value.items()}


def _as_encoding(value: object) -> str | None:
    if value is None:
        return None
    try:
        "a".encode(str(value))
    except (LookupError, ValueError):
        raise ValueError("name an encoding such as shift_jis, gbk or cp1251") from None
    return codecs.lookup(str(value)).name


OPTION_PARSERS: dict[str, OptionParser] = {
    "columns": _as_columns,
    "sheet": as_name,
    "encoding": _as_encoding,
    "decimal": one_of(None, ".", ","),
    "drop_blank": one_of(True, False),
    "angle_unit": as_name,
    "rate_unit": as_name,
    "time_unit": as_name,
    "time_system": as_name,
    "day_first": one_of(None, True, False),
    "sort": one_of(True, False),
    "order": one_of(None, "xyzw", "wxyz"),
    "direction": one_of("body to reference", "reference to body"),
    "sequence": as_name,
    "scale": as_positive_number,
    "normalize": one_of(True, False),
    "rate_frame": one_of("body", "inertial"),
    "rates": as_path,
    "epoch": as_given,
    "reference_frame": as_name,
}


@contextlib.contextmanager
def table_options(
    given: Mapping[str, object] | None, path: Path, is_shared: bool = False
) -> Iterator[TableOptions]:
    """Check a user's options for a table, and afterwards warn of any that did nothing."""
    parsed = parse_options(path, given or {}, OPTION_PARSERS)
    options = TableOptions(**parsed, is_shared=is_shared)
    yield options
    with notes_about(path):
        options.warn_of_unused()


@contextlib.contextmanager
def open_table(path: Path, layout: Layout, options: TableOptions) -> Iterator[Table]:
    """Read a table, and afterwards note what was assumed of it and what was left out."""
    with notes_about(path):
        table = read_table(path, layout, options)
        yield table
        table.report()
