"""Numbers with units, converted to SI by Pint, which loads only when one appears."""

import math
import re
from functools import cache
from typing import Any

from ._errors import quoted

_QUANTITY = re.compile(
    r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*?)\s*", re.DOTALL
)
# Pint evaluates expressions; only names with small powers reach it.
_FACTOR = r"[^\W\d]+(?:\s*(?:\^|\*\*)?\s*-?\d)?"
_UNIT = re.compile(rf"(?:1\s*/\s*)?{_FACTOR}(?:(?:\s*[*/]\s*|\s+){_FACTOR})*")
_SPELLINGS = (
    (r"[°º]", " deg"),
    (r"²", "^2"),
    (r"[·⋅]|(?<=[A-Za-z])[-.](?=[A-Za-z])", " "),
    (r"\b(m?)Nm(s?)\b", r"\1N m \2"),
    (r"\bkgm", "kg m"),
    (r"(?i)\bdps\b", "deg/s"),
    (r"(?<=[A-Za-z])(-?\d)", r"^\1"),
)
# These spare most runs the half second that Pint takes to start.
_COMMONEST = {
    ("deg", "rad"): math.pi / 180,
    ("deg/s", "rad/s"): math.pi / 180,
    ("min", "s"): 60.0,
}


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@cache
def factor(unit: str, si: str) -> float:
    """What to multiply a number in `unit` by to have it in the unit `si`."""
    text = unit
    for pattern, replacement in _SPELLINGS:
        text = re.sub(pattern, replacement, text)
    text = text.strip()
    if text == si or (text in ("-", "1", "") and not si):
        return 1.0
    if (text, si) in _COMMONEST:
        return _COMMONEST[text, si]
    if si == "rad" and text.lower() in ("h", "hr", "hour", "hours"):
        return factor("deg", si) * 15
    # Case matters to Pint, so the spelling as given is tried first.
    recased = re.sub(
        r"\bn\b", "N", text.lower().replace("nms", "n m s").replace("nm", "n m")
    )
    for spelling in (text, recased) if len(text) < 40 and _UNIT.fullmatch(text) else ():
        try:
            # Root units keep the radian, so that hertz is not taken for rad/s.
            size, root = _registry().get_root_units(spelling)
        except Exception:  # Pint's parser raises many kinds
            continue
        si_size, si_root = _registry().get_root_units(si)
        if root == si_root and size is not None:
            return float(size / si_size)
    raise ValueError(f"{quoted(unit)} is not a unit of {si or 'a pure number'}")


def quantity(text: str, si: str) -> float:
    """A number with an optional unit, such as "2 deg/s", in the unit `si`."""
    match = _QUANTITY.fullmatch(text)
    if not match or match[2].startswith(","):
        raise ValueError(f"{quoted(text)} is not a number with a unit, such as '1.5 {si}'")
    return float(match[1]) * (factor(match[2], si) if match[2] else 1.0)
