"""What a finished run shows on the terminal."""

import math
from collections.abc import Mapping, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from jaxatt.studies.runner import Report, Row

# These keep the preview to about the width of a terminal; results.csv has the rest.
_MAX_COLUMNS = 6
_MAX_CELL_LENGTH = 60

# People read these in degrees. The files keep SI.
_IN_DEGREES = {"rad": "deg", "rad/s": "deg/s"}


def print_report(report: Report) -> None:
    """Print the first rows, the task's remarks, and how many cases succeeded."""
    # A case's name is text, whatever it contains.
    console = Console(highlight=False, markup=False)
    if report.preview:
        console.print(_make_table(report.preview, report.units))
    for remark in report.remarks:
        console.print(remark, soft_wrap=True)
    console.print(_describe_outcome(report), soft_wrap=True)


def _make_table(rows: Sequence[Row], units: Mapping[str, str]) -> Table:
    names = _choose_columns(rows)
    headers = [Text(_name_column(name, units.get(name))) for name in names]
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, padding=(0, 1, 0, 0))
    for header in headers:
        table.add_column(header)
    for row in rows:
        cells = [Text(_format_cell(row[name], units.get(name))) for name in names]
        table.add_row(*cells)
    return table


def _choose_columns(rows: Sequence[Row]) -> list[str]:
    """The first few columns that are not blank."""
    filled = [name for name in rows[0] if any(_format_cell(row[name]) for row in rows)]
    names = filled[:_MAX_COLUMNS]
    # Part of a vector says nothing, so one that the limit cuts is left out.
    last = names[-1]
    vector = last[:-1]
    if last.endswith(("_x", "_y")) and f"{vector}z" in rows[0]:
        return [name for name in names if name[:-1] != vector]
    return names


def _name_column(name: str, unit: str | None) -> str:
    """The name, with any unit on a line below it."""
    if unit is None:
        return f"{name}\n"
    return f"{name}\n[{_IN_DEGREES.get(unit, unit)}]"


def _format_cell(value: object, unit: str | None = None) -> str:
    if isinstance(value, float):
        if unit in _IN_DEGREES:
            value = math.degrees(value)
        return "" if math.isnan(value) else f"{value:.6g}"
    text = str(value)[:_MAX_CELL_LENGTH]
    return "".join(character if character.isprintable() else " " for character in text)


def _describe_outcome(report: Report) -> str:
    summary = report.summary
    outcome = f"{summary['succeeded']:,} of {summary['cases']:,} cases succeeded"
    failures = [
        f"{count:,} {status}"
        for status, count in summary["statuses"].items()
        if status != "ok"
    ]
    if failures:
        outcome += f" ({', '.join(failures)})"
    return f"{outcome}. Results are in {report.folder}"
