"""How to interpolate a segment: by what its file says, as far as its records allow."""

import math
from typing import NamedTuple

import numpy as np

from jaxatt.interpolation import MAX_POINTS

from ..text import quote
from ._misfit import contradicted_steps
from ._segment import Segment, take_records

# The default of `interpolate`.
DEFAULT_POINTS = 4
ALL_RATES_UNUSED = (
    "warning: the rates contradict the attitudes, so interpolation does not use them; "
    "jaxatt info tests their unit and their axes"
)
SOME_RATES_UNUSED = (
    "warning: some rates contradict the attitudes, so interpolation does not use those"
)

# For a file that names only its method. A Lagrange polynomial's default is STK's.
_DEFAULT_DEGREES = {"LINEAR": 1, "LAGRANGE": 1, "HERMITE": 3}
_MAX_DEGREE_DIGITS = 3
# Reading tests the rates of this many records. Interpolating tests them all.
_RECORDS_TESTED = 20_000


class Rule(NamedTuple):
    """A polynomial through some records at a time, and perhaps through their rates."""

    points: int
    follows_rates: bool

    @property
    def degree(self) -> int:
        return 2 * self.points - 1 if self.follows_rates else self.points - 1

    def __str__(self) -> str:
        if self.degree <= 1:
            return "linear interpolation"
        name = "Hermite" if self.follows_rates else "Lagrange"
        return f"{name} interpolation of degree {self.degree}"


class Stated(NamedTuple):
    """The method that a file names, in the terms of an AEM."""

    method: str
    degree: int


def stated_method(segment: Segment) -> Stated | None:
    """The method and degree in a segment's metadata, if they are known ones."""
    method = segment.metadata.get("interpolation_method", "").upper()
    degree = segment.metadata.get("interpolation_degree", "")
    has_degree = degree.isascii() and degree.isdigit() and len(degree) <= _MAX_DEGREE_DIGITS
    if has_degree and not method:
        method = "LAGRANGE"
    elif method == "SLERP":
        method = "LINEAR"
    if method not in _DEFAULT_DEGREES:
        return None
    if method == "LINEAR" or not has_degree:
        return Stated(method, _DEFAULT_DEGREES[method])
    return Stated(method, int(degree))


def choose_rule(
    segment: Segment, use_rates: bool = True, default_points: int = DEFAULT_POINTS
) -> Rule:
    """The nearest rule to the file's own, or the default if it has none."""
    has_rates = use_rates and segment.rates is not None
    stated = stated_method(segment)
    if stated is None:
        points = default_points
        follows_rates = has_rates
    else:
        # SPICE takes the short way in any case, and a kernel is read as SPICE reads it.
        needs_rates = "kernel_type" not in segment.metadata and skips_turns(segment)
        follows_rates = has_rates and (stated.method == "HERMITE" or needs_rates)
        points = math.ceil((stated.degree + 1) / 2) if follows_rates else stated.degree + 1
    return Rule(min(max(points, 2), MAX_POINTS, len(segment.times)), follows_rates)


def skips_turns(segment: Segment) -> bool:
    """Whether the body turns so far between records that only its rates can follow it."""
    if segment.rates is None:
        return False
    speeds = np.linalg.norm(segment.rates, axis=-1)
    turns = np.minimum(speeds[1:], speeds[:-1]) * np.diff(segment.times)
    return bool((np.delete(turns, segment.gaps()) > np.pi).any())


def interpolation_notes(segment: Segment) -> list[str]:
    """Where interpolating a segment will depart from what its file says."""
    if len(segment.times) < 2:
        return []
    if len(segment.times) > _RECORDS_TESTED:
        segment = take_records(segment, slice(_RECORDS_TESTED))
    notes = []
    use_rates = True
    if segment.rates is not None:
        is_contradicted = contradicted_steps(segment.times, segment.xyzw, segment.rates)
        use_rates = not is_contradicted.all()
        if is_contradicted.any():
            notes.append(SOME_RATES_UNUSED if use_rates else ALL_RATES_UNUSED)

    words = [segment.metadata.get(f"interpolation_{key}") for key in ("method", "degree")]
    stated = stated_method(segment)
    rule = choose_rule(segment, use_rates)
    if stated is None:
        is_followed = not any(words)
    else:
        is_hermite = stated.method == "HERMITE"
        is_followed = (rule.degree, rule.follows_rates) == (stated.degree, is_hermite)
    if not is_followed:
        asked = quote(" ".join(word for word in words if word))
        notes.append(f"the interpolation {asked} does not suit the records; {rule} serves")
    return notes
