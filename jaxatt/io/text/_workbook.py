"""A workbook's sheets as comma-separated text, so that one reader serves for both."""

import csv
import datetime
import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path

from ._errors import InputError, file_error
from ._read_text import MAX_BYTES, plain_characters, read_bytes

# A sheet is held as a full rectangle, so one stray cell far away could fill the memory.
_MAX_CELLS = 50_000_000
_CELL_PLACE = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,7})(\d{1,15})""")
_LETTERS = 26
# Such a number could be taken for one whose thousands are grouped by points.
_DOUBTFUL_NUMBER = re.compile(r"-?\d{1,3}\.\d{3}")


def read_sheets(path: Path) -> dict[str, str]:
    """The text of each sheet that is not empty, by its name. Hidden sheets come last.

    Each row is one line, so a line's number is its row's.
    """
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    data = io.BytesIO(read_bytes(path))
    try:
        _check_size(path, data)
        data.seek(0)
        workbook = CalamineWorkbook.from_filelike(data)
        listed = [x for x in workbook.sheets_metadata if x.typ == SheetTypeEnum.WorkSheet]
        listed.sort(key=lambda sheet: sheet.visible != SheetVisibleEnum.Visible)
        sheets = {
            sheet.name: workbook.get_sheet_by_name(sheet.name).to_python(False)
            for sheet in listed
        }
    except (InputError, KeyboardInterrupt):
        raise
    except BaseException:  # a panic in Calamine is no `Exception`
        problem = "this is an archive, or a damaged or locked workbook; save it as CSV"
        raise file_error(path, None, problem) from None
    return {name: _as_text(rows) for name, rows in sheets.items() if rows}


def _check_size(path: Path, data: io.BytesIO) -> None:
    if not zipfile.is_zipfile(data):
        return
    archive = zipfile.ZipFile(data)
    if sum(entry.file_size for entry in archive.infolist()) > MAX_BYTES:
        raise file_error(path, None, "unpacked, it is over the limit of 1 GiB; split it")
    for name in archive.namelist():
        if "worksheets/" not in name:
            continue
        width = 0
        height = 0
        for letters, row in _cell_places(archive.read(name)):
            width = max(width, letters)
            height = max(height, row)
        if width * height > _MAX_CELLS:
            cure = "clear any stray cell far from the table"
            raise file_error(path, None, f"a sheet is over {_MAX_CELLS:,} cells; {cure}")


def _cell_places(sheet: bytes) -> Iterator[tuple[int, int]]:
    """The column and the row of each cell, from 1."""
    for match in _CELL_PLACE.finditer(sheet):
        column = 0
        for letter in match[1]:
            column = _LETTERS * column + letter - ord("A") + 1
        yield column, int(match[2])


def _as_text(rows: list[list]) -> str:
    lines = []
    for row in rows:
        line = io.StringIO()
        csv.writer(line, lineterminator="\n").writerow(map(_cell_text, row))
        lines.append(line.getvalue())
    return plain_characters("".join(lines))


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        text = repr(value).removesuffix(".0")
        return f"{text}0" if _DOUBTFUL_NUMBER.fullmatch(text) else text
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, datetime.timedelta):
        # A spreadsheet takes a typed 38:47:01 for a duration.
        minutes, seconds = divmod(abs(value.total_seconds()), 60)
        hours, minutes = divmod(int(minutes), 60)
        sign = "-" if value.total_seconds() < 0 else ""
        return f"{sign}{hours}:{minutes:02}:{seconds:09.6f}"
    return re.sub(r"[\r\n\0]+", " ", str(value))
