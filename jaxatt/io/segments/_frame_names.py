"""The names that CCSDS, STK and others give to reference frames."""

import re
from typing import Literal, TypeAlias

from ..text import warn

Axes: TypeAlias = Literal["ICRF", "EME2000", "MOD", "TOD", "TEME", "ITRF"]
"""The frames that can be converted."""

# By names in capitals, with nothing but their letters and digits.
_AXES: dict[Axes, re.Pattern[str]] = {
    "ICRF": re.compile(r"[IG]CR[FS]\d?"),
    "EME2000": re.compile(r"(?:EME|EARTHMJ|J)(?:2000|2K)(?:EQ)?"),
    "MOD": re.compile(r"MOD(?:EARTH)?|MEANOFDATE"),
    "TOD": re.compile(r"TOD(?:EARTH)?|TRUEOFDATE"),
    "TEME": re.compile(r"TEME(?:OFDATE)?"),
    "ITRF": re.compile(r"ITR[FS](?:\d\d|\d{4})?|ECE?F|EARTHFIXED|WGS84"),
}
# STK's names for axes of the Earth. It gives those of other bodies the same names.
_CCSDS_NAMES = {
    "INERTIAL": "ICRF",
    "FIXED": "ITRF",
    "MEANOFDATE": "MOD",
    "TRUEOFDATE": "TOD",
    "TEMEOFDATE": "TEME",
}
_STK_NAMES: dict[Axes | None, str] = {
    "ICRF": "ICRF",
    "EME2000": "J2000",
    "MOD": "MeanOfDate",
    "TOD": "TrueOfDate",
    "TEME": "TEMEOfDate",
    "ITRF": "Fixed",
}


def _plain(label: str) -> str:
    return re.sub(r"[\W_]", "", label.upper())


def _is_earth(center: str | None) -> bool:
    return not center or _plain(center) == "EARTH"


def axes_of(label: str, center: str | None = None) -> Axes | None:
    """The frame that a label names, if it can be converted. `center` is the file's body."""
    name = _plain(ccsds_name(label, center))
    # Another body has an equator of its own.
    if name in _CCSDS_NAMES or (name in ("MOD", "TOD") and not _is_earth(center)):
        return None
    return next((axes for axes, pattern in _AXES.items() if pattern.fullmatch(name)), None)


def are_same_frame(first: str, second: str, center: str | None = None) -> bool:
    """Whether two labels name one frame, as J2000 and EME2000 do, about a central body."""
    axes = axes_of(first, center)
    return _plain(first) == _plain(second) or (axes is not None and axes == axes_of(second))


def note_relabelling(own: str | None, given: str | None) -> None:
    """Warn if an option puts another frame's name on a file that has its own."""
    if own and given and not are_same_frame(own, given):
        warn(
            f"the option reference_frame renames {own} as {given} without converting; "
            "convert --frame converts"
        )


def ccsds_name(label: str, center: str | None) -> str:
    """CCSDS's name for one of STK's frames. Any other label stays as it is."""
    return _CCSDS_NAMES.get(_plain(label), label) if _is_earth(center) else label


def stk_name(label: str, center: str | None) -> str:
    """STK's name for a frame, if it has one about that central body."""
    axes = axes_of(label, center)
    if _is_earth(center) or axes in ("ICRF", "EME2000"):
        return _STK_NAMES.get(axes, label)
    return label
