"""Numbers with units, converted to SI by Pint, which loads only when one appears."""

import math
import re
from collections.abc import Callable
from functools import cache
from typing import TypeAlias, cast

from ._errors import quote

# From a unit to its size in root units, if it has one, and those units.
_RootUnits: TypeAlias = Callable[[str], tuple[float | None, object]]

_QUANTITY = re.compile(
    r"\s*(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(?P<unit>.*?)\s*",
    re.DOTALL,
)

# Pint evaluates expressions; only short products of names with small powers reach it.
_MAX_UNIT_LENGTH = 39
_POWER = r"[^\W\d]+(?:\s*(?:\^|\*\*)?\s*-?\d)?"
_UNIT = re.compile(rf"(?:1\s*/\s*)?{_POWER}(?:(?:\s*[*/]\s*|\s+){_POWER})*")

# What people write, and what Pint reads. They are applied in this order.
_RESPELLINGS = {
    r"[°º]": " deg",
    r"²": "^2",
    r"[·⋅]|(?<=[A-Za-z])[-.](?=[A-Za-z])": " ",
    r"\b(m?)Nm(s?)\b": r"\1N m \2",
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
}
# Of right ascension: 360 degrees in 24 hours.
_DEGREES_PER_HOUR = 15


def quantity(text: str, si: str) -> float:
    """A number with an optional unit, such as "2 deg/s", in the unit `si`."""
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
    if si == "rad" and text.lower() in ("h", "hr", "hour", "hours"):
        return conversion_factor("deg", si) * _DEGREES_PER_HOUR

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
