"""Numbers in table cells, with decimal points or commas and grouped thousands."""

import re
from collections.abc import Iterable
from typing import Literal

from ._errors import quoted

Decimal = Literal[".", ","]

_CELL = re.compile(
    r"([-+]?)\s*([.,]?\d(?:[\d.,]|[ '](?=\d{3}))*)([eEdD][-+]?\d+)?\s*(.*)", re.DOTALL
)
_READINGS = {
    mark: re.compile(rf"(?:[1-9]\d{{0,2}}(?:[{group} ']\d{{3}})+|\d*)(?:[{mark}]\d*)?")
    for mark, group in ((".", ","), (",", "."))
}


def _marks(digits: str) -> list[str]:
    """The decimal marks under which `digits` is a number."""
    return [mark for mark, pattern in _READINGS.items() if pattern.fullmatch(digits)]


def decimal_mark(cells: Iterable[str], delimiter: str) -> Decimal | None:
    """The mark that a table's plain cases show, or None if they do not settle it."""
    shown, doubtful = set(), set()
    for cell in cells:
        match = _CELL.fullmatch(cell.strip())
        if (
            match
            and not match[4][:1].isdigit()
            and not match[4].startswith((":", "-", "/"))
        ):
            marks = _marks(match[2])
            shown.update(marks if len(marks) == 1 else ())
            doubtful.update(set(match[2]) & {".", ","} if len(marks) == 2 else ())
    if shown:
        return None if len(shown) > 1 else "." if "." in shown else ","
    if "," not in doubtful:
        return "."
    return "," if delimiter == ";" and doubtful == {","} else None


def parse_cell(cell: str, decimal: Decimal | None) -> tuple[float, str]:
    """A cell's number, and the unit written after it."""
    match = _CELL.fullmatch(cell.strip().lstrip("'").replace("–", "-").replace("．", "."))
    marks = _marks(match[2]) if match else []
    if not match or not marks:
        raise ValueError(f"{quoted(cell)} is not a finite number")
    sign, digits, exponent, unit = match.groups("")
    if len(marks) == 2 and set(digits) & {".", ","} and decimal is None:
        raise ValueError(
            f"{quoted(cell)} could hold a decimal mark or a thousands separator; set the "
            'option decimal to "." or ","'
        )
    mark = decimal if decimal in marks else marks[0]
    plain = re.sub(rf"[^\d{mark}]", "", digits).replace(",", ".")
    return float(sign + plain + exponent.lower().replace("d", "e")), unit
