"""Numbers in table cells, with decimal points or commas and grouped thousands."""

import re
from collections.abc import Iterable
from typing import Literal, TypeAlias

from ._errors import quote

DecimalMark: TypeAlias = Literal[".", ","]

# Larger numbers are refused as if infinite, so that squares and products cannot overflow.
MAX_MAGNITUDE = 1e100

_CELL = re.compile(
    r"(?P<sign>[-+]?)\s*"
    r"(?P<digits>[.,]?\d(?:[\d.,]|[ '](?=\d{3}))*)"
    r"(?P<exponent>[eEdD][-+]?\d+)?\s*"
    r"(?P<rest>.*)",
    re.DOTALL,
)
# The digits of a number under each mark. The other mark may group its thousands.
_DIGITS: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(r"(?:[1-9]\d{0,2}(?:[, ']\d{3})+|\d*)(?:\.\d*)?"),
    ",": re.compile(r"(?:[1-9]\d{0,2}(?:[. ']\d{3})+|\d*)(?:,\d*)?"),
}
_ELAPSED = re.compile(r"([-+]?)(\d{1,9}):([0-5]\d):([0-5]\d(?:[.,]\d*)?)", re.ASCII)


def _possible_marks(digits: str) -> list[DecimalMark]:
    """The decimal marks under which `digits` is a number."""
    return [mark for mark, pattern in _DIGITS.items() if pattern.fullmatch(digits)]


def detect_decimal_mark(cells: Iterable[str], delimiter: str) -> DecimalMark | None:
    """The mark that a table's plain cases show, or None if they do not settle it."""
    certain: set[DecimalMark] = set()  # as in 1,5
    doubtful: set[str] = set()  # as in 1,500
    for cell in cells:
        match = _CELL.fullmatch(cell.strip())
        if match is None:
            continue
        rest = match["rest"]
        if rest[:1].isdigit() or rest.startswith((":", "-", "/")):
            continue  # a date or a time of day
        marks = _possible_marks(match["digits"])
        if len(marks) == 1:
            certain.update(marks)
        elif len(marks) == 2:
            doubtful.update(set(match["digits"]) & {".", ","})

    if certain:
        return certain.pop() if len(certain) == 1 else None
    if "," not in doubtful:
        return "."
    # Spreadsheets separate with semicolons where the comma is the decimal mark.
    if delimiter == ";" and doubtful == {","}:
        return ","
    return None


def parse_elapsed(cell: str) -> float | None:
    """The seconds in a time such as 00:10:00, or None for other text."""
    match = _ELAPSED.fullmatch(cell.strip())
    if match is None:
        return None
    sign, hours, minutes, seconds = match.groups()
    elapsed = 3600 * int(hours) + 60 * int(minutes) + float(seconds.replace(",", "."))
    return -elapsed if sign == "-" else elapsed


def parse_cell(cell: str, decimal: DecimalMark | None) -> tuple[float, str]:
    """A cell's number, and the unit written after it."""
    # A spreadsheet puts an apostrophe before a number that it holds as text.
    text = cell.strip().lstrip("'")
    text = text.replace("\N{EN DASH}", "-").replace("\N{FULLWIDTH FULL STOP}", ".")
    match = _CELL.fullmatch(text)
    marks = _possible_marks(match["digits"]) if match else []
    # A header may give a pure number the unit - or 1. In a cell they would change it.
    if not match or not marks or match["rest"] in ("-", "1"):
        raise ValueError(f"{quote(cell)} is not a finite number")

    sign, digits, exponent, unit = match.groups("")
    if len(marks) == 2 and decimal is None and set(digits) & {".", ","}:
        raise ValueError(
            f"{quote(cell)} could hold a decimal mark or a thousands separator; set the "
            'option decimal to "." or ","'
        )
    mark = decimal if decimal in marks else marks[0]
    mantissa = re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
    exponent = exponent.lower().replace("d", "e")  # Fortran writes 1.5D+03
    return float(sign + mantissa + exponent), unit
