"""The eigenaxis slew, against closed forms and linear programs."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial.transform import Rotation

import jaxatt as ja
from jaxatt.slews.limited._eigenaxis_timing import eigenaxis_motion, eigenaxis_timing
from support.assertions import assert_close
from support.oracles import finite_jacobian

INERTIA = np.array([[16000, 300, -500], [300, 22000, 200], [-500, 200, 12000.0]])
TURN = np.array([-1.37, 2.07, 0.15])
ELEVATION = np.radians(35.26)

timing_of = jax.jit(eigenaxis_timing)


def share_of_limits(spacecraft, turn, duration, speed_up, slow_down, steps=30):
    """The least multiple of all the limits within which a trapezoid can be flown."""
    angle = np.linalg.norm(turn)
    axis = turn / angle
    coast = max(duration - speed_up - slow_down, 0)
    peak = angle / (coast + (speed_up + slow_down) / 2)
    # The phases are sampled apart, so that both sides of each jump in torque are seen.
    phases = [(speed_up, 0, peak), (coast, peak, peak), (slow_down, peak, 0)]
    phases = [phase for phase in phases if phase[0] > 1e-6 * duration]
    step = np.concatenate([np.r_[0, np.full(steps, p[0] / steps)] for p in phases])[1:]
    rate = np.concatenate([np.linspace(p[1], p[2], steps + 1) for p in phases])
    slope = np.repeat([(p[2] - p[1]) / p[0] for p in phases], steps + 1)
    turned = np.r_[0, np.cumsum(step * (rate[1:] + rate[:-1]) / 2)]

    craft = jax.tree.map(lambda leaf: np.asarray(leaf, float), spacecraft)
    wheels = craft.wheels
    body_rate = rate[:, None] * axis
    body_momentum = body_rate @ craft.inertia
    total = body_momentum + craft.momentum
    if wheels is not None:
        stored = craft.momentum + wheels.momentum @ wheels.axes
        total = Rotation.from_rotvec(-turned[:, None] * axis).apply(stored)
    torque = slope[:, None] * (craft.inertia @ axis) + np.cross(body_rate, total)
    pairs = (torque, craft.max_torque), (body_rate, craft.max_rate)
    shares = [np.max(abs(value) / limit) for value, limit in pairs if limit is not None]
    if wheels is not None:
        shares.append(share_of_wheels(wheels, total - body_momentum - craft.momentum, step))
    return max(shares)


def share_of_wheels(wheels, sums, step):
    """The unknowns are every wheel's momentum at every sample, and the share."""
    sums = sums[np.r_[True, step > 0]]
    step = step[step > 0]
    samples = len(sums)
    slopes = sparse.diags(1 / step) @ sparse.csr_array(np.diff(np.eye(samples), axis=0))
    loads = sparse.vstack(
        [
            sparse.kron(slopes, np.diag(1 / wheels.max_torque)),
            sparse.kron(sparse.eye(samples), np.diag(1 / wheels.max_momentum)),
        ]
    )
    rows = sparse.vstack([loads, -loads])
    later_sums = sparse.kron(sparse.eye(samples - 1), wheels.axes.T)
    equalities = sparse.block_diag([np.eye(len(wheels.axes)), later_sums])
    found = linprog(
        np.r_[np.zeros(rows.shape[1]), 1],
        sparse.hstack([rows, -np.ones((rows.shape[0], 1))]),
        np.zeros(rows.shape[0]),
        sparse.hstack([equalities, np.zeros((equalities.shape[0], 1))]),
        np.r_[wheels.momentum, sums[1:].ravel()],
        bounds=(None, None),
    )
    return found.fun


def random_problem(random, count):
    """Unlike wheels, with each kind of limit deciding some of the turns."""

    def limits(scale, size):
        return scale * 10 ** random.uniform(-0.5, 0.5) * random.uniform(0.7, 1.4, size)

    wheels = None
    if count:
        axes = np.resize(np.eye(3), (count, 3)) + 0.4 * random.normal(size=(count, 3))
        capacity = limits(40, count)
        load = capacity * random.uniform(-0.3, 0.3, count)
        wheels = ja.Wheels(axes, limits(0.2, count), capacity, load)
    stored = random.normal(size=3) * (1 if count else 30)
    spacecraft = ja.Spacecraft(INERTIA, limits(0.3, 3), limits(0.005, 3), stored, wheels)
    return spacecraft, random.normal(size=3) * 10 ** random.uniform(-2, 0.7)


@pytest.mark.as_users_compile
@pytest.mark.parametrize(("dtype", "tolerance"), [("float64", 1e-7), ("float32", 1e-5)])
def test_unloaded_wheels_share_in_the_best_way(dtype, tolerance):
    wheels = ja.Wheels.pyramid(ELEVATION.astype(dtype), 0.2, 12)
    spacecraft = ja.Spacecraft(INERTIA.astype(dtype), wheels=wheels)
    timing = timing_of(spacecraft, TURN.astype(dtype))
    assert timing.duration.dtype == dtype
    assert round(float(timing.duration_or_nan)) == 2364
    assert_close([timing.speed_up, timing.slow_down], 12 / 0.2, tolerance)
    assert_close(share_of_limits(spacecraft, TURN, *map(float, timing[:3])), 1, tolerance)


@pytest.mark.parametrize(
    ("max_torque", "max_rate", "stored", "expected"),
    [
        (2, np.inf, 0, (2 * 15**0.5, 15**0.5)),
        (2, 0.1, 0, (11.5, 1.5)),
        (2, np.inf, 40, (20.75, 0.75)),  # Turning the stored momentum limits the rate.
        (np.inf, 0.1, 40, (10, 0)),
        (np.inf, np.inf, 0, (0, 0)),
    ],
)
def test_a_radian_about_a_principal_axis(max_torque, max_rate, stored, expected):
    spacecraft = ja.Spacecraft([10, 20, 30], max_torque, max_rate, [stored, 0, 0])
    timing = timing_of(spacecraft, np.array([0, 0, -1.0]))
    assert_close(timing[:3], [*expected, expected[1]], 1e-14)


@pytest.mark.parametrize("count", [0, 3, 5])
def test_random_turns_can_be_flown_and_come_near_a_limit(count):
    random = np.random.default_rng(count)
    shares = []
    for _ in range(15):
        spacecraft, turn = random_problem(random, count)
        timing = timing_of(spacecraft, turn)
        assert 0 < timing.speed_up + timing.slow_down <= timing.duration < np.inf
        if timing.flyable:
            shares.append(share_of_limits(spacecraft, turn, *map(float, timing[:3])))
    assert len(shares) >= 12
    assert max(shares) < 1 + 1e-7
    assert np.median(shares) > 0.97


def test_momentum_that_cannot_be_turned_leaves_a_finite_guide():
    wheels = ja.Wheels(np.eye(3), 0.2, [12, 5, 12], [10, 0, 0])
    spacecraft = ja.Spacecraft(np.diag(INERTIA), 1, 1, wheels=wheels)
    assert timing_of(spacecraft, np.array([0, 0, 0.52])).flyable
    timing = timing_of(spacecraft, np.array([0, 0, 0.53]))
    assert np.isnan(timing.duration_or_nan)
    assert_close(timing[:3], [590, 60, 60], 1e-12)


def test_a_full_wheel_can_turn_the_body_one_way_only():
    wheels = ja.Wheels(np.eye(3), 0.2, 12, [0, 0, 12])
    spacecraft = ja.Spacecraft(np.diag(INERTIA), 1, 1, wheels=wheels)
    assert_close(timing_of(spacecraft, np.array([0, 0, 1.0])).duration_or_nan, 620, 1e-12)
    assert not timing_of(spacecraft, np.array([0, 0, -1.0])).flyable


@pytest.mark.parametrize("count", [0, 5])
def test_derivatives_in_every_input(count):
    @jax.jit
    def times_and_slopes(problem, change):
        return jax.jvp(lambda p: jnp.stack(eigenaxis_timing(*p)[:3]), [problem], [change])

    random = np.random.default_rng(7)
    for _ in range(10):
        problem = jax.tree.map(np.asarray, random_problem(random, count))
        change = jax.tree.map(lambda x: x * random.normal(size=x.shape), problem)

        def times(shift, problem=problem, change=change):
            moved = jax.tree.map(lambda x, dx: x + shift * dx, problem, change)
            return times_and_slopes(moved, change)[0]

        expected = finite_jacobian(times, 0.0, 1e-6)[..., 0]
        assert_close(times_and_slopes(problem, change)[1], expected, 1e-6)


def test_gradients_are_finite_for_zero_turns_and_absent_limits_in_float32():
    gradient = jax.jit(jax.value_and_grad(lambda p: sum(eigenaxis_timing(*p)[:3])))
    axes = np.eye(3, dtype="float32")[[0, 1, 2, 2]]
    for torque, momentum in (0.2, 12), (np.inf, 12), (0.2, np.inf), (np.inf, np.inf):
        wheels = ja.Wheels(axes, torque, momentum)
        spacecraft = ja.Spacecraft(np.float32([10, 20, 30]), wheels=wheels)
        for turn in [0, 0, 0], [1e-9, 0, 0], [0, 0, 1], TURN:
            value, slopes = gradient((spacecraft, np.float32(turn)))
            assert (value > 0) == np.any(turn)
            assert all(np.isfinite(leaf).all() for leaf in jax.tree.leaves(slopes))


def test_the_motion_runs_from_rest_to_rest():
    spacecraft = ja.Spacecraft(INERTIA, 0.2, 0.003, [10, 0, 0])
    timing = timing_of(spacecraft, TURN)
    motion = jax.jit(eigenaxis_motion)
    times = np.linspace(-0.1, 1.1, 50) * float(timing.duration)
    angle, rate, acceleration = motion(timing, TURN, times)
    slopes = finite_jacobian(lambda shift: motion(timing, TURN, times + shift)[:2], 0.0)
    assert_close(slopes[0, :, 0], rate, 1e-7)
    assert_close(slopes[1, :, 0], acceleration, 1e-7)
    assert_close([angle[0], angle[-1]], [0, np.linalg.norm(TURN)], 1e-14)
    assert not np.any(motion(timing_of(spacecraft, np.zeros(3)), np.zeros(3), times))
