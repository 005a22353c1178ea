"""Angles in sexagesimal form, or with a point of the compass."""

import math
import re
from typing import Literal, TypeAlias

from ._errors import quote

AngleKind: TypeAlias = Literal["right ascension", "latitude", "longitude"]
"""A right ascension may be in hours. A declination counts as a latitude."""

# Of right ascension: 360 degrees in 24 hours.
DEGREES_PER_HOUR = 15
HOURS_PER_TURN = 24
_SUBDIVISIONS = 60
# Longer than any angle. It bounds the backtracking of the pattern on other text.
_MAX_LENGTH = 60

_COMPASS_SIGNS: dict[AngleKind | None, dict[str, int]] = {
    "latitude": {"N": 1, "S": -1},
    "longitude": {"E": 1, "W": -1},
}
_PLAIN_MARKS = str.maketrans("ʰᵐˢº˚′’″”–−,", "hms°°''\"\"--.")
# They are applied in this order. Afterwards a final S can only mean south.
_RESPELLINGS = {
    r"^'": "",  # a spreadsheet's mark of text
    r"''": '"',
    r"([sS\"])(\.\d+)": r"\2\1",  # 08s.9
    r"m(?:in)?(\s*[\d.]+\s*)s(?:ec)?": "'\\1\"",
    r"M(\s*[\d.]+\s*)S": "'\\1\"",
}
_NUMBER_ENDS = r"(?:\.\d*)?(?![\d.])"
_ANGLE = re.compile(
    rf"(?P<before>[NSEW])?\s*(?P<sign>[-+])?\s*(?P<whole>\d+{_NUMBER_ENDS})"
    r"\s*(?P<mark>h|deg|d|°|:)?\s*"
    rf"(?:(?P<minutes>\d\d?{_NUMBER_ENDS})\s*(?:min|m|'|:)?\s*"
    rf"(?:(?P<seconds>\d\d?{_NUMBER_ENDS})\s*\"?)?)?"
    r"\s*(?P<after>[NSEW])?",
    re.IGNORECASE | re.ASCII,
)


def parse_angle(text: str, kind: AngleKind | None, in_hours: bool) -> float | None:
    """Radians from such as "-00:27", "18h36m56.3s" or "52.52N", or None for other text.

    `in_hours` says what the first number counts if no mark follows it.
    """
    if len(text) > _MAX_LENGTH:
        return None
    plain = text.strip().translate(_PLAIN_MARKS)
    for pattern, replacement in _RESPELLINGS.items():
        plain = re.sub(pattern, replacement, plain)
    match = _ANGLE.fullmatch(plain)
    if match is None:
        return None
    fields = match.groupdict("")
    compass = (fields["before"] + fields["after"]).upper()
    if not (fields["minutes"] or fields["mark"] == "d" or (compass and kind)):
        return None

    parts = [fields[name] for name in ("whole", "minutes", "seconds") if fields[name]]
    values = [float(part) for part in parts]
    if "." in "".join(parts[:-1]) or any(value > _SUBDIVISIONS for value in values[1:]):
        raise ValueError(f"{quote(text)} is not an angle such as 38:47:01.3")
    size = sum(value / _SUBDIVISIONS**place for place, value in enumerate(values))

    mark = fields["mark"].lower()
    if mark == "h" or (in_hours and mark in ("", ":")):
        if size > HOURS_PER_TURN:
            cure = "write degrees as 101d17m13s"
            raise ValueError(f"{quote(text)} is over {HOURS_PER_TURN} hours; {cure}")
        size *= DEGREES_PER_HOUR
    # The sign is taken from the text, since that of -00 is not in its value.
    sign = -1 if fields["sign"] == "-" else 1
    if compass:
        signs = _COMPASS_SIGNS.get(kind, {})
        if compass not in signs or sign < 0:
            cure = "a latitude takes N or S, and a longitude E or W, in place of a sign"
            raise ValueError(f"{quote(text)} has a wrong point of the compass; {cure}")
        sign = signs[compass]
    return sign * math.radians(size)
