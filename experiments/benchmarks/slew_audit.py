"""An audit of solved slews that shares no code with the solver. It is imported, not run.

It takes a slew's controls and nothing else, flies them from the start with NumPy, and
measures what they miss and what they break. Cases are as in slew_cases.py.

    samples = ja.batch(lambda problem: sample_controls(solve(problem)))(stack_cases(cases))
    passed = audit(cases, samples).passes(1e-6)

Inside, the last axis of every array runs over slews.
"""

from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from scipy.integrate import RK45
from scipy.interpolate import make_interp_spline
from scipy.spatial.transform import Rotation
from slew_cases import CONE_KINDS, stack_arrays

# The controls are read at this many Gauss points inside each piece, and flown as the
# polynomial through them. That is exact to degree eleven, and never reads a jump.
CONTROL_SAMPLES = 12
GAUSS_POINTS = legendre.leggauss(CONTROL_SAMPLES)[0]
# Steps of Dormand and Prince's fifth-order formula in each piece. Wheels that nutate the
# body by more than so many radians in a step get more, up to a limit.
STEPS = 16
NUTATION_STEP = 0.2
MOST_STEPS = 256
# Peaks are sought on a grid this many times finer than the steps, through a quintic spline.
REFINEMENT = 4
# In a piece shorter than this share of the slew, rounding moves the sample times too far
# for a polynomial to be fitted. Its control is taken as constant.
SHORTEST_PIECE = 1e-8
# The slews flown at once. Fewer wait for Python, and more fall out of the cache.
BLOCK = 1024

# The rows of a state.
ATTITUDE = slice(0, 4)
RATE = slice(4, 7)
WHEELS = slice(7, None)


class ControlSamples(NamedTuple):
    """All that the audit takes from a slew. A batch has a leading axis of slews."""

    times: np.ndarray  # (pieces + 1,)
    controls: np.ndarray  # (pieces, CONTROL_SAMPLES, 3 or wheels)


class Audit(NamedTuple):
    """What each slew misses and breaks.

    A breach is negative where there is room, and minus infinity where there is no limit.
    """

    attitude_error: np.ndarray  # rad; with a free roll, that of the boresight
    rate_error: np.ndarray  # rad/s
    relative_rate_error: np.ndarray  # over the peak rate, or a radian a slew if larger
    torque_breach: np.ndarray  # this and the next three are shares of their limits
    rate_breach: np.ndarray
    wheel_torque_breach: np.ndarray
    wheel_momentum_breach: np.ndarray
    cone_breach: np.ndarray  # rad

    @property
    def worst(self):
        """The largest of each slew's figures, with the rate error in its relative form."""
        figures = self._asdict()
        del figures["rate_error"]
        return np.max(list(figures.values()), axis=0)

    def passes(self, tolerance=1e-6):
        """Whether each slew is within the tolerance in every way. A NaN does not pass."""
        return self.worst <= tolerance


def sample_controls(slew):
    """Read the controls of one slew. For many, call it inside `ja.batch`."""
    times = slew.profile.times
    shares = ((GAUSS_POINTS + 1) / 2).astype(times.dtype)
    inside = times[:-1, None] + (times[1:] - times[:-1])[:, None] * shares[None]
    control = slew.torque if slew.spacecraft.wheels is None else slew.wheel_torque
    return ControlSamples(times, control(inside))


def audit_slew(case, slew):
    """The `Audit` of one slew, with a number in each field."""
    samples = ControlSamples(*(np.asarray(part)[None] for part in sample_controls(slew)))
    return Audit(*(figure[0] for figure in audit([case], samples)))


def audit(cases, samples, steps=STEPS):
    """The `Audit` of cases of one structure, given a row of `ControlSamples` for each."""
    times = np.asarray(samples.times, float)
    controls = np.asarray(samples.controls, float)
    blocks = []
    # A failed slew may hold NaN or overflow, which must not stop the audit of the rest.
    with np.errstate(invalid="ignore", over="ignore", divide="ignore"):
        for first in range(0, len(cases), BLOCK):
            rows = slice(first, first + BLOCK)
            arrays = stack_arrays(cases[rows])
            count = max(steps, steps_for_nutation(arrays, times[rows]))
            blocks.append(audit_block(arrays, times[rows], controls[rows], count))
    return Audit(*map(np.concatenate, zip(*blocks, strict=True)))


def steps_for_nutation(arrays, times):
    if "wheels" not in arrays:
        return 0
    wheels = arrays["wheels"]
    stored = np.einsum("nw,nwi->ni", wheels["momentum"], unit(wheels["axes"]))
    moments = np.linalg.eigvalsh(arrays["inertia"])
    frequency = np.linalg.norm(stored, axis=1) / np.sqrt(moments[:, 0] * moments[:, 1])
    angles = np.nan_to_num(frequency * np.diff(times).max(axis=1))
    return int(min(angles.max() / NUTATION_STEP, MOST_STEPS))


def slews_last(array):
    return np.ascontiguousarray(np.moveaxis(array, 0, -1))


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def cross(a, b):
    """The cross product along the first axis."""
    x = a[1] * b[2] - a[2] * b[1]
    y = a[2] * b[0] - a[0] * b[2]
    z = a[0] * b[1] - a[1] * b[0]
    return np.stack([x, y, z])


def transform(matrices, vectors):
    return np.einsum("ijn,jn->in", matrices, vectors)


class Body:
    """The equations of motion of a batch of spacecraft, with or without wheels."""

    def __init__(self, arrays):
        self.inertia = slews_last(arrays["inertia"])
        self.inverse_inertia = slews_last(np.linalg.inv(arrays["inertia"]))
        self.axes = None
        start = [unit(arrays["q0"]), arrays["w0"]]
        if "wheels" in arrays:
            self.axes = slews_last(unit(arrays["wheels"]["axes"]).mT)
            start.append(arrays["wheels"]["momentum"])
        self.start = slews_last(np.hstack(start))

    def slope(self, state, control):
        """The rate of change of the state, under body torques or wheel torques."""
        vector = state[:3]
        scalar = state[3]
        rate = state[RATE]
        momentum = transform(self.inertia, rate)
        torque = control
        slope = np.empty_like(state)
        if self.axes is not None:
            momentum += transform(self.axes, state[WHEELS])
            torque = -transform(self.axes, control)
            slope[WHEELS] = control
        slope[:3] = (scalar * rate + cross(vector, rate)) / 2
        slope[3] = -np.sum(vector * rate, axis=0) / 2
        slope[RATE] = transform(self.inverse_inertia, torque - cross(rate, momentum))
        return slope


def control_weights(shares):
    """The matrix from a piece's control samples to its controls at `shares` of it."""
    degree = CONTROL_SAMPLES - 1
    to_series = np.linalg.inv(legendre.legvander(GAUSS_POINTS, degree))
    return legendre.legvander(2 * shares - 1, degree) @ to_series


def fly_piece(body, state, stage_controls, length):
    """The states at the ends of a piece's steps, given the control at every stage."""
    step = length / len(stage_controls)
    states = [state]
    slopes = np.empty((RK45.n_stages, *state.shape))
    for controls in stage_controls:
        slopes[0] = body.slope(state, controls[0])
        for stage in range(1, RK45.n_stages):
            mean_slope = np.tensordot(RK45.A[stage, :stage], slopes[:stage], 1)
            slopes[stage] = body.slope(state + step * mean_slope, controls[stage])
        state = state + step * np.tensordot(RK45.B, slopes, 1)
        states.append(state)
    return np.stack(states)


def highest(values):
    """The peak of smooth values on an even grid along axis 0, even between its points."""
    index = np.clip(values.argmax(axis=0), 1, len(values) - 2)[None]
    before, middle, after = (
        np.take_along_axis(values, index + shift, axis=0)[0] for shift in (-1, 0, 1)
    )
    slope = (after - before) / 2
    curvature = after - 2 * middle + before
    has_vertex = np.abs(slope) < -curvature
    vertex = middle - slope**2 / (2 * np.where(has_vertex, curvature, -1))
    return np.where(has_vertex, vertex, np.max([before, middle, after], axis=0))


def limit_breach(values, limits):
    """The worst share by which values of shape (grid, axes, slews) pass their limits."""
    if limits is None:
        return -np.inf
    return np.max(highest(np.abs(values)) / limits.T, axis=0) - 1


def cone_cosines(cone, attitudes, times):
    """The cosine from a boresight to a cone's axis, for attitudes (4, grid, slews)."""
    boresight = unit(cone["boresight"]).T[:, None]
    twice_cross = 2 * cross(attitudes[:3], boresight)
    pointing = boresight + attitudes[3] * twice_cross + cross(attitudes[:3], twice_cross)
    direction = unit(cone["direction"]).T[:, None]
    if "spin" in cone:
        axis = unit(cone["spin"]).T[:, None]
        angle = np.linalg.norm(cone["spin"], axis=1) * times
        along = axis * np.sum(axis * direction, axis=0)
        across = np.cos(angle) * (direction - along)
        direction = along + across + np.sin(angle) * cross(axis, direction)
    return np.sum(pointing * direction, axis=0)


def cone_breach(arrays, states, times, refine):
    """The deepest that any cone is broken in a piece, in radians."""
    attitudes = np.moveaxis(states[:, ATTITUDE], 1, 0)
    attitudes = attitudes / np.linalg.norm(attitudes, axis=0)
    worst = -np.inf
    for kind, side in zip(CONE_KINDS, (1, -1), strict=True):
        for cone in arrays[kind]:
            cosines = refine @ cone_cosines(cone, attitudes, times)
            angle = np.arccos(np.clip(side * highest(side * cosines), -1, 1))
            worst = np.maximum(worst, side * (cone["half_angle"] - angle))
    return worst


def attitude_error(arrays, attitudes):
    """The angle from flown attitudes (slews, 4) to the ends', or NaN."""
    length = np.linalg.norm(attitudes, axis=1)
    is_finite = np.isfinite(length) & (length > 0)
    flown = Rotation.from_quat(np.where(is_finite[:, None], attitudes, arrays["q1"]))
    miss = Rotation.from_quat(arrays["q1"]).inv() * flown
    error = miss.magnitude()
    if "free_roll" in arrays:
        boresight = unit(arrays["free_roll"])
        chord = np.linalg.norm(miss.apply(boresight) - boresight, axis=1)
        error = 2 * np.arcsin(np.minimum(chord / 2, 1))
    return np.where(is_finite, error, np.nan)


def audit_block(arrays, times, controls, steps):
    """The `Audit` of the slews of `stack_arrays`, flown together piece by piece."""
    body = Body(arrays)
    wheels = arrays.get("wheels", {})
    grid = np.linspace(0, 1, steps + 1)
    fine_grid = np.linspace(0, 1, REFINEMENT * steps + 1)
    refine = make_interp_spline(grid, np.eye(steps + 1), k=5)(fine_grid)
    to_stages = control_weights(grid[:-1, None] + RK45.C / steps)
    to_fine_grid = control_weights(fine_grid)

    duration = times[:, -1]
    state = body.start
    peak_rate = 0
    breaches = np.full((5, len(times)), -np.inf)
    for piece, samples in enumerate(slews_last(controls)):
        length = times[:, piece + 1] - times[:, piece]
        is_short = length <= SHORTEST_PIECE * duration
        samples = np.where(is_short, samples[CONTROL_SAMPLES // 2], samples)
        states = fly_piece(body, state, np.tensordot(to_stages, samples, 1), length)
        state = states[-1]
        peak_rate = np.maximum(peak_rate, np.abs(states[:, RATE]).max(axis=(0, 1)))

        fine_controls = np.tensordot(to_fine_grid, samples, 1)
        torques = fine_controls
        if wheels and "max_torque" in arrays:
            torques = np.einsum("ijn,gjn->gin", body.axes, fine_controls)
        rates = np.tensordot(refine, states[:, RATE], 1)
        momenta = np.tensordot(refine, states[:, WHEELS], 1)
        step_times = times[:, piece] + grid[:, None] * length
        found = [
            limit_breach(torques, arrays.get("max_torque")),
            limit_breach(rates, arrays.get("max_rate")),
            limit_breach(fine_controls, wheels.get("max_torque")),
            limit_breach(momenta, wheels.get("max_momentum")),
            cone_breach(arrays, states, step_times, refine),
        ]
        for worst, breach in zip(breaches, found, strict=True):
            np.maximum(worst, breach, out=worst)

    rate_error = np.linalg.norm(state[RATE].T - arrays["w1"], axis=1)
    return Audit(
        attitude_error(arrays, state[ATTITUDE].T),
        rate_error,
        rate_error / np.maximum(peak_rate, 1 / duration),
        *breaches,
    )
