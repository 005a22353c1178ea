"""Time systems and time zones, as headers and options spell them."""

import datetime
import re
import zoneinfo
from typing import NamedTuple

from ._calendar import MINUTES_PER_HOUR

# Spellings with a final g are STK's. The last three systems are kept only as labels.
_SYSTEMS = {
    "UTC": ("utc", "utcg", "gmt", "zulu", "z", "coordinated universal time"),
    "TAI": ("tai", "taig", "atomic time"),
    "TT": ("tt", "ttg", "tdt", "tdtg", "terrestrial time"),
    "GPS": ("gps", "gpsg", "gpst"),
    "TDB": ("tdb", "tdbg", "barycentric dynamical time", "ephemeris time"),
    "UT1": ("ut1",),
    "TCB": ("tcb",),
    "TCG": ("tcg",),
}
# Hours ahead of UTC. Names that several zones share, such as CST and IST, are left out.
_ZONES = {
    "wet": 0, "west": 1, "cet": 1, "cest": 2, "mez": 1, "mesz": 2, "eet": 2, "eest": 3,
    "msk": 3, "sast": 2, "sgt": 8, "hkt": 8, "awst": 8, "jst": 9, "kst": 9, "acst": 9.5,
    "aest": 10, "aedt": 11, "nzst": 12, "nzdt": 13, "hst": -10, "akst": -9, "akdt": -8,
    "pst": -8, "pdt": -7, "mst": -7, "mdt": -6, "cdt": -5, "est": -5, "edt": -4,
}  # fmt: skip
_OFFSET = re.compile(
    r"(?:utc|gmt|^|[\[(])\s*(?P<sign>[-+])\s*(?P<hours>[01]?\d)"
    r"(?::?(?P<minutes>[0-5]\d)|(?P<half>\.5))?(?![\d.])",
    re.ASCII,
)
_PLACE = re.compile(r"[a-z]{4,}/[a-z_/-]{3,}")


class Clock(NamedTuple):
    """A time system, and for UTC any zone that the dates are written in."""

    system: str = "UTC"
    zone: datetime.tzinfo | None = None


def find_clock(text: str, named_zones: bool = True) -> Clock | None:
    """The clock that some words name, as "Time (TAIG)" or "UTC+2" do, or None.

    Without `named_zones`, a word such as EST is not taken for a zone.
    """
    text = text.lower()
    offset = _OFFSET.search(text)
    if offset:
        minutes = MINUTES_PER_HOUR * int(offset["hours"]) + int(offset["minutes"] or 0)
        if offset["half"]:
            minutes += MINUTES_PER_HOUR // 2
        ahead = datetime.timedelta(minutes=minutes)
        return Clock("UTC", datetime.timezone(-ahead if offset["sign"] == "-" else ahead))
    for place in _PLACE.findall(text):
        for name in zoneinfo.available_timezones():
            if name.lower() == place:
                return Clock("UTC", zoneinfo.ZoneInfo(name))

    words = re.findall(r"[a-z]+1?", text)
    spaced = f" {' '.join(words)} "
    for system, spellings in _SYSTEMS.items():
        if any(f" {spelling} " in spaced for spelling in spellings):
            return Clock(system)
    for word in words if named_zones else ():
        if word in _ZONES:
            return Clock("UTC", datetime.timezone(datetime.timedelta(hours=_ZONES[word])))
    return None


def split_clock(date: str) -> tuple[str, Clock | None]:
    """A date without the name of a clock that may follow it, and that clock."""
    rest, _, last_word = date.strip().rpartition(" ")
    clock = find_clock(last_word) if rest and last_word[0].isalpha() else None
    return (date, None) if clock is None else (rest, clock)
