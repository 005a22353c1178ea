"""Numbers with units, converted to SI by Pint, which loads only when one appears."""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import TypeAlias, cast

from ._angles import DEGREES_PER_HOUR, AngleKind, parse_angle
from ._errors import quote

# From a unit to its size in root units, if it has one, and those units.
_RootUnits: TypeAlias = Callable[[str], tuple[float | None, object]]

WHOLE_TURN = 2 * math.pi + 1e-6
"""In radians, with room for a turn that was rounded up."""

_QUANTITY = re.compile(
    r"\s*(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?P<unit>.*?)\s*",
    re.DOTALL,
)
_MULTIPLE = re.compile(
    r"(?P<count>\d+\.?\d*(?:[eE][-+]?\d+)?)(?:/(?P<share>\d+))?\s*(?P<unit>[^\W\d].*)"
)

# Pint evaluates expressions; only short products of names with small powers reach it.
_MAX_UNIT_LENGTH = 39
_POWER = r"[^\W\d]+(?:\^0\.5|\s*(?:\^|\*\*)?\s*-?\d)?"
_UNIT = re.compile(rf"(?:1\s*/\s*)?{_POWER}(?:(?:\s*[*/]\s*|\s+){_POWER})*")

# What people write, and what Pint reads. They are applied in this order.
_RESPELLINGS = {
    r"(?i)^h+[: ]?m+[: ]?s+(\.s+)?$|^hourangle$": "h",
    r"(?i)^d+[: ]?m+[: ]?s+(\.s+)?$": "deg",
    r"[°º]": " deg",
    r"²": "^2",
    r"(?:sqrt|√)\(([^\W\d]+)\)|√([^\W\d]+)": r"\1\2^0.5",
    r"(?:\^|\*\*)(?:0?\.5|\(1/2\))": "^0.5",
    r"[·⋅]|(?<=[A-Za-z])[-.](?=[A-Za-z])": " ",
    r"\b([kmuµμn]?)Nm(s?)\b": r"\1N m \2",
    r"\brevs?\b": "revolution",
    r"\b(k?g)([cm]?m)(?=\^?2)": r"\1 \2",
    r"\bkgm": "kg m",
    r"(?i)\bdps\b": "deg/s",
    r"(?<=[A-Za-z])(-?\d)": r"^\1",
}
# These spare most runs the half second that Pint takes to start.
_COMMON_FACTORS = {
    ("deg", "rad"): math.pi / 180,
    ("deg/s", "rad/s"): math.pi / 180,
    ("min", "s"): 60.0,
    ("km", "m"): 1000.0,
    ("%", ""): 0.01,
}
# The units that a column's name may end in, as roll_deg does. Longer endings come first.
_UNIT_SUFFIXES = {
    "deg_per_s": "deg/s", "deg_per_sec": "deg/s", "deg_s": "deg/s", "deg_sec": "deg/s",
    "deg/s": "deg/s", "degs": "deg/s", "degps": "deg/s", "dps": "deg/s",
    "rad_per_s": "rad/s", "rad_per_sec": "rad/s", "rad_s": "rad/s", "rad_sec": "rad/s",
    "rad/s": "rad/s", "rads": "rad/s", "radps": "rad/s", "rps": "rps", "rpm": "rpm",
    "deg_per_h": "deg/h", "deg_per_hr": "deg/h", "deg_h": "deg/h", "deg_hr": "deg/h",
    "dph": "deg/h", "mdps": "mdeg/s", "mdeg_s": "mdeg/s", "mrad_s": "mrad/s",
    "km_per_s": "km/s", "km_sec": "km/s", "kmps": "km/s", "m_per_s": "m/s",
    "km_s": "km/s", "km/s": "km/s", "kms": "km/s", "m_s": "m/s", "m/s": "m/s", "mps": "m/s",
    "deg": "deg", "degrees": "deg", "dms": "deg", "rad": "rad", "radians": "rad",
    "h": "h", "hr": "h", "hours": "h", "hms": "h", "km": "km", "m": "m", "ft": "ft",
    "s": "s", "sec": "s", "seconds": "s", "ms": "ms", "us": "us", "ns": "ns",
    "min": "min", "minutes": "min",
}  # fmt: skip


def split_unit(name: str) -> tuple[str, str]:
    """A column's name without the unit that it may end in, and that unit or ""."""
    for suffix, unit in _UNIT_SUFFIXES.items():
        if name.endswith(f"_{suffix}"):
            return name.removesuffix(f"_{suffix}"), unit
    return name, ""


def unit_in_name(name: str) -> str:
    """The unit that ends a name, or a rate's before its axis as in gyro_dps_x; or ""."""
    _, last = split_unit(name)
    _, inner = split_unit(re.sub(r"_?[xyz123]$", "", name))
    return last or (inner if "/" in inner or inner in ("rps", "rpm") else "")


def heading_factor(unit: str, si: str) -> float:
    """`conversion_factor` for a column, which may count such as 10 ms or 1/256 s."""
    match = _MULTIPLE.fullmatch(unit)
    if match is None:
        return conversion_factor(unit, si)
    count = float(match["count"])
    share = float(match["share"] or 1)
    if not (0 < count < math.inf and 0 < share < math.inf):
        raise ValueError(f"{quote(unit)} is not a unit of {si or 'a pure number'}")
    return count / share * conversion_factor(match["unit"], si)


def is_hours(unit: str) -> bool:
    return _respell(unit).lower() in ("h", "hr", "hrs", "hour", "hours")


def quantity(text: str, si: str, kind: AngleKind | None = None) -> float:
    """A number with an optional unit, such as "2 deg/s", in the unit `si`.

    An angle may also be sexagesimal, and with a `kind` have a point of the compass.
    """
    if si == "rad":
        angle = parse_angle(text, kind, in_hours=kind == "right ascension")
        if angle is not None:
            return angle
    match = _QUANTITY.fullmatch(text)
    if not match or match["unit"].startswith(","):
        raise ValueError(f"{quote(text)} is not a number with a unit, such as '1.5 {si}'")
    number = float(match["number"])
    if not match["unit"]:
        return number
    return number * conversion_factor(match["unit"], si)


@cache
def conversion_factor(unit: str, si: str) -> float:
    """What to multiply a number in `unit` by to have it in the unit `si`."""
    text = _respell(unit)
    if text == si or (text in ("-", "1", "") and not si):
        return 1.0
    if (text, si) in _COMMON_FACTORS:
        return _COMMON_FACTORS[text, si]
    if si == "rad" and is_hours(unit):
        return conversion_factor("deg", si) * DEGREES_PER_HOUR

    if len(text) <= _MAX_UNIT_LENGTH and _UNIT.fullmatch(text):
        # Case matters to Pint, so the spelling as given is tried first.
        for spelling in (text, _restore_case(text)):
            factor = _ask_pint(spelling, si)
            if factor is not None:
                return factor
    raise ValueError(f"{quote(unit)} is not a unit of {si or 'a pure number'}")


def _respell(unit: str) -> str:
    for pattern, replacement in _RESPELLINGS.items():
        unit = re.sub(pattern, replacement, unit)
    return unit.strip()


def _restore_case(unit: str) -> str:
    """The unit in lower case but for the newton, as "N m s" for "NMS"."""
    spaced = unit.lower().replace("nms", "n m s").replace("nm", "n m")
    return re.sub(r"\bn\b", "N", spaced)


def _ask_pint(unit: str, si: str) -> float | None:
    """The conversion factor, or None if `unit` is unknown or measures something else."""
    # Root units keep the radian, so that hertz is not taken for rad/s.
    root_units = _load_pint()
    try:
        size, root = root_units(unit)
    except Exception:  # Pint's parser raises many kinds
        return None
    si_size, si_root = root_units(si)
    if root != si_root or size is None or si_size is None:
        return None
    return float(size / si_size)


@cache
def _load_pint() -> _RootUnits:
    import pint

    return cast(_RootUnits, pint.UnitRegistry().get_root_units)
