import jax
import jax.numpy as jnp
import numpy as np
import pytest
from ipopt_constrained import ConstrainedCollocation
from ipopt_slews import best_cost

import jaxatt as ja
from support.assertions import assert_close
from support.data import data, ends
from support.oracles import angle, quaternion_rate, solve_ode

from ..checks import assert_flies

HOME = ja.Quaternion.identity()


def fastest(start, end, inertia, max_torque, max_rate=None):
    return ja.fastest_slew(
        start, end, ja.Spacecraft(inertia, max_torque, max_rate or np.inf)
    )


@pytest.mark.as_users_compile
def test_fastest_set():
    for case in data("fastest"):
        slew = fastest(
            *ends(case), case["inertia"], case["max_torque"], case.get("max_rate")
        )
        assert slew.duration == pytest.approx(case["best"], rel=1e-3)
        assert_flies(slew, case)


@pytest.mark.parametrize(
    ("inertia", "limit", "turn", "time"),
    [
        ([1, 1, 1], 1, [0, 0, 180], 3.2430833),
        ([1, 1, 1], 1, [0, 0, 135], 2.8845087),
        ([1, 1, 1], 1, [0, 0, 90], 2.4211166),
        ([1, 1, 1], 1, [0, 0, 45], 1.7470821),
        ([5621, 4547, 2364], 50, [150, 0, 0], 28.6304065),
    ],
)
@pytest.mark.long_running
def test_bilimoria_wie_and_betts(inertia, limit, turn, time):
    slew = fastest(HOME, ja.RotationVector(np.radians(turn)), inertia, limit)
    assert time <= slew.duration < time * 1.001
    assert limit * slew.sensitivities["max_torque"].sum() / slew.duration == pytest.approx(
        -0.5, rel=1e-4
    )


@pytest.mark.long_running
def test_small_turns_long_coasts_and_moving_ends():
    """About one axis, with the others all but locked, the answers are elementary."""
    limits = [1e-3, 1e-3, 1]

    def duration(turn, rates=(0, 0), max_rate=None):
        start, end = (
            ja.State(HOME, [0, 0, rates[0]]),
            ja.State(ja.RotationVector([0, 0, turn]), [0, 0, rates[1]]),
        )
        return float(fastest(start, end, [1, 1, 1], limits, max_rate).duration)

    assert duration(0) == 0
    moving = ja.State(ja.RotationVector([1, 2, 0]), [0.1, 0, 0.5])
    slew = fastest(moving, moving, [1, 1, 1], limits)
    assert (slew.duration, slew.cost) == (0, 0)
    assert_close(slew.profile(0).rate, moving.rate, 1e-14)
    assert duration(1e-9) == pytest.approx(2 * np.sqrt(1e-9), rel=1e-3)
    assert duration(0.002, max_rate=0.004) == pytest.approx(0.5 + 0.004, rel=1e-3)
    assert duration(0.5, (1, 0.5)) == pytest.approx(
        2 * np.sqrt(0.5 + 1.25 / 2) - 1.5, rel=2e-3
    )
    assert duration(0.1, (1, 0)) == pytest.approx(1 + 2 * np.sqrt(0.4), rel=2e-3)


@pytest.mark.as_users_compile
def test_gradient_of_the_duration():
    case = data("fastest")[5]
    start, end = ends(case)

    def log_duration(x):
        inertia = np.array(case["inertia"]) * (1 + x[1] * np.diag([1, 0, -1]))
        moving = ja.State(end.attitude, x[2] / case["best"] * jnp.array([1, -2, 1]))
        return jnp.log(
            fastest(
                start, moving, inertia, np.array(case["max_torque"]) * jnp.exp(x[0])
            ).duration
        )

    both = jax.jit(jax.value_and_grad(log_duration))
    gradient = both(np.zeros(3))[1]
    assert gradient[0] == pytest.approx(-0.5, rel=1e-4)
    assert_close(
        gradient, [(both(dx)[0] - both(-dx)[0]) / 2e-4 for dx in 1e-4 * np.eye(3)], 1e-3
    )


@pytest.mark.parametrize(
    "quickest",
    [
        pytest.param(False, id="least torque", marks=pytest.mark.as_users_compile),
        pytest.param(True, id="fastest", marks=pytest.mark.long_running),
    ],
)
def test_wheels_against_ipopt_and_diffrax(quickest):
    case = {
        "q0": [0, 0, 0, 1.0],
        "w0": [0.002, 0, -0.001],
        "q1": [0.5, -0.1, 0.7, 0.5],
        "w1": [0, 0.001, 0],
        "inertia": np.array([[120.0, 5, -8], [5, 100, 3], [-8, 3, 70]]),
        "max_torque": 0.1,
        "max_momentum": 0.9,
        "wheel_momentum": np.array([0.5, -0.2, 0.3, 0.1]),
        "duration": 125.0,
    }
    wheels = ja.Wheels.pyramid(
        0.6, case["max_torque"], case["max_momentum"], case["wheel_momentum"]
    )
    craft, axes = ja.Spacecraft(case["inertia"], wheels=wheels), np.array(wheels.axes)
    slew = (
        ja.fastest_slew(*ends(case), craft)
        if quickest
        else ja.optimal_slew(*ends(case), 125.0, craft)
    )
    peer = ConstrainedCollocation(40, 2, fastest=quickest, axes=axes, tolerance=1e-6)
    best = best_cost(peer.solver, peer.starts(case, 3))
    assert (slew.duration if quickest else slew.cost) == pytest.approx(best, rel=3e-3)

    times = np.linspace(0, float(slew.duration), 2001)
    assert np.abs(slew.wheel_torque(times)).max() < 0.1 * (1 + 1e-6)
    assert 0.8 < np.abs(slew.wheel_momentum(times)).max() < 0.9 * (1 + 1e-6)

    def field(t, y):
        q, w, h = y
        torque = slew.wheel_torque(t)
        spare = -torque @ axes - jnp.cross(w, case["inertia"] @ w + h @ axes)
        return quaternion_rate(q, w), jnp.linalg.solve(case["inertia"], spare), torque

    first = np.array(case["q0"]), np.array(case["w0"]), case["wheel_momentum"]
    q, _, h = solve_ode(field, first, times[::100], slew.profile.times[1:-1], 1e-11)
    assert angle(q, slew.profile(times[::100]).attitude.xyzw).max() < 1e-7
    assert_close(slew.wheel_momentum(times[::100]), h, 1e-7)
    assert_close(slew.torque(times), -slew.wheel_torque(times) @ axes, 1e-12)


def test_wheels_without_limits():
    """With no bound at all, a turn about a principal axis costs 12 (I angle)^2 / T^3."""
    craft = ja.Spacecraft([3, 2, 1.5], wheels=ja.Wheels.pyramid(0.5))
    slew = ja.optimal_slew(
        ja.Quaternion.identity(), ja.RotationVector([0, 0, 1]), 10, craft
    )
    assert slew.cost == pytest.approx(12 * 1.5**2 / 10**3, rel=1e-6)
    assert slew.margins == {}
