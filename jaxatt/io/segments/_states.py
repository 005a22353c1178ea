"""The states between the records of a stretch that has no gap."""

from typing import TypedDict

import numpy as np
from jaxtyping import Bool, Float

from jaxatt.interpolation import InterpolationMethod, Reference, Spin, interpolate
from jaxatt.motion import State
from jaxatt.rotations import Frame, Quaternion

from ..text import note
from ._host_rotations import rotate_vectors, unrotate_vectors
from ._lagrange import lagrange, window_starts
from ._misfit import contradicted_steps
from ._rule import ALL_RATES_UNUSED, DEFAULT_POINTS, SOME_RATES_UNUSED, Rule, choose_rule
from ._segment import Segment, check_rising, take_records


class InterpolationOptions(TypedDict, total=False):
    points: int
    method: InterpolationMethod
    reference: Reference
    spin: Spin
    frame: Frame
    extrapolate: bool


def states_between(
    stretch: Segment,
    times: Float[np.ndarray, " m"],
    use_rates: bool = True,
    options: InterpolationOptions | None = None,
    default_points: int = DEFAULT_POINTS,
) -> State:
    """Interpolate by the stretch's own rule, unless the options name a method or points."""
    check_rising(stretch)
    count = len(stretch.times)
    if count == 1:
        only_state = State(stretch.attitudes, stretch.rates)
        return only_state[np.zeros(len(times), int)]
    options = options or {}
    times = np.clip(times, stretch.times[0], stretch.times[-1])
    is_chosen = "method" in options or "points" in options

    def rule_with(rates: bool) -> Rule:
        if not is_chosen:
            return choose_rule(stretch, rates, default_points)
        return Rule(min(options.get("points", DEFAULT_POINTS), count), rates)

    takes_rates = use_rates and options.get("method", "polynomial") == "polynomial"
    if stretch.rates is None or not takes_rates:
        return _interpolate(stretch, times, rule_with(False), options)

    rule = rule_with(True)
    is_spoilt = _meets_bad_rates(stretch, times, rule.points)
    if is_spoilt.all():
        return _interpolate(stretch, times, rule_with(False), options)
    state = _interpolate(stretch, times, rule, options)
    if not rule.follows_rates:
        state = _with_recorded_rates(state, stretch, times, rule.points)
    if is_spoilt.any():
        without_rates = _interpolate(stretch, times, rule_with(False), options)
        state = _select(is_spoilt, without_rates, state)
    return state


def _interpolate(
    stretch: Segment,
    times: Float[np.ndarray, " m"],
    rule: Rule,
    options: InterpolationOptions,
) -> State:
    if len(times) == 1 and options.get("method") != "spline":
        # Only the nearby records, so that a long file costs no more than a short one.
        size = min(2 * rule.points, len(stretch.times))
        first = int(window_starts(stretch.times, times, size)[0])
        stretch = take_records(stretch, slice(first, first + size))
    options = options.copy()
    options["points"] = rule.points
    rates = stretch.rates if rule.follows_rates else None
    return interpolate(stretch.times, stretch.attitudes, rates, **options)(times)


def _meets_bad_rates(
    stretch: Segment, times: Float[np.ndarray, " m"], points: int
) -> Bool[np.ndarray, " m"]:
    """Whether each time's polynomial would pass through rates that are contradicted."""
    assert stretch.rates is not None
    is_contradicted = contradicted_steps(stretch.times, stretch.xyzw, stretch.rates)
    first = window_starts(stretch.times, times, points)
    so_far = np.append(0, np.cumsum(is_contradicted))
    is_spoilt = so_far[first + points - 1] > so_far[first]
    if not is_contradicted.all():
        # A slew leaves rest so quickly that its first and last rates can look false.
        is_spoilt &= (times > stretch.times[0]) & (times < stretch.times[-1])
    if is_spoilt.any() and {ALL_RATES_UNUSED, SOME_RATES_UNUSED}.isdisjoint(stretch.notes):
        note(ALL_RATES_UNUSED if is_contradicted.all() else SOME_RATES_UNUSED)
    return is_spoilt


def _with_recorded_rates(
    state: State, stretch: Segment, times: Float[np.ndarray, " m"], points: int
) -> State:
    """Interpolate the rates by themselves, in reference axes as SPICE does."""
    assert stretch.rates is not None
    recorded = rotate_vectors(stretch.xyzw, stretch.rates)
    between = lagrange(stretch.times, recorded, times, points)
    rates = unrotate_vectors(np.asarray(state.attitude.xyzw, float), between)
    return State(state.attitude, rates, state.acceleration)


def _select(is_first: Bool[np.ndarray, " m"], first: State, second: State) -> State:
    chosen = is_first[:, None]
    return State(
        Quaternion.from_xyzw(np.where(chosen, first.attitude.xyzw, second.attitude.xyzw)),
        np.where(chosen, first.rate, second.rate),
        np.where(chosen, first.acceleration, second.acceleration),
    )
