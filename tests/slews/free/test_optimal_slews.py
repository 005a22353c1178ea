import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest
from scipy.integrate import simpson
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_close, raises
from support.data import columns, data, random_xyzw, reference
from support.oracles import angle, finite_jacobian, fly

IDENTITY, REST = np.array([0, 0, 0, 1.0]), np.zeros(3)
OBSERVATORY = np.diag([5621.0, 4547, 2364])
AXIS = np.array([0.6, 0, 0.8])
SLEWS = reference("slews")


def state(q, w):
    return ja.State(ja.Quaternion.from_xyzw(q), w)


def solve(q0, w0, q1, w1, duration, inertia=None, h=REST, **options):
    craft = None if inertia is None else ja.Spacecraft(inertia, momentum=h)
    return ja.optimal_slew(state(q0, w0), state(q1, w1), duration, craft, **options)


def solve_case(case, **options):
    ends = (case[key] for key in ("q0", "w0", "q1", "w1"))
    duration = case.get("duration", case.get("T"))
    return solve(*ends, duration, case.get("inertia"), case.get("h", REST), **options)


def assert_ends_met(slew, case):
    for time, q, w in (
        (0, case["q0"], case["w0"]),
        (slew.duration, case["q1"], case["w1"]),
    ):
        reached = slew.profile(time)
        assert angle(reached.attitude.xyzw, q).max() < 1e-9
        assert np.abs(reached.rate - np.array(w)).max() < 1e-9


@pytest.mark.as_users_compile
@pytest.mark.parametrize("name", ["ordinary", "spinning", "torque"])
def test_slew_sets(name):
    for case in data(name):
        slew = solve_case(case)
        assert slew.success
        assert slew.cost == pytest.approx(case["best"], rel=1e-7)
        assert_ends_met(slew, case)


@pytest.mark.parametrize(
    "case",
    [
        *(SLEWS[name] for name in ("example_2_4", "moving_end_points", "example_2_9_free")),
        *(case for name, case in SLEWS.items() if name.startswith("gyroscopic")),
        *(reference("interpolation")[name] for name in ("slow_optimum", "agile_optimum")),
    ],
)
def test_published_optima(case):
    slew, expected = solve_case(case["inputs"]), case["expected"]
    assert slew.cost == pytest.approx(expected["cost"], rel=1e-7)
    assert_ends_met(slew, case["inputs"])
    states = slew.profile(expected["t"])
    assert angle(states.attitude.xyzw, expected["q"]).max() < 1e-5
    assert_close(states.rate, expected["w"], 1e-4)


@pytest.mark.parametrize("name", ["gyroscopic_wheel_bias", "gyroscopic_moving_ends"])
def test_flying_the_torque_gives_the_attitude_and_the_cost(name):
    case = SLEWS[name]["inputs"]
    slew, craft = solve_case(case), ja.Spacecraft(case["inertia"], momentum=case["h"])
    times = np.linspace(0, case["T"], 401)
    q0, w0 = np.array(case["q0"]), np.array(case["w0"])

    def torque(time):
        return craft.torque(slew.profile(time))

    q, _ = fly(torque, q0, w0, craft.inertia, craft.momentum, times)
    assert angle(q, slew.profile(times).attitude.xyzw).max() < 1e-9
    assert simpson(np.sum(np.array(torque(times)) ** 2, -1), x=times) == pytest.approx(
        float(slew.cost), rel=1e-7
    )


def test_riggers_invariants_are_constant():
    for case in data("ordinary")[:12] + data("spinning")[:4]:
        times = np.linspace(0, case["duration"], 41)
        for values in ja.rigger_invariants(solve_case(case).profile, times)[:2]:
            assert_close(values, np.broadcast_to(values.mean(0), values.shape), 1e-3)


def nudged_problem(case):
    """The cost and the mid-slew state, as functions of relative changes to every input."""
    duration = case["duration"]
    ends = [ja.Quaternion.from_xyzw(case[key]) for key in ("q0", "q1")]

    def outputs(x):
        start = ja.State(
            ends[0] @ ja.RotationVector(x[:3]), np.array(case["w0"]) + x[3:6] / duration
        )
        end = ja.State(
            ends[1] @ ja.RotationVector(x[6:9]), np.array(case["w1"]) + x[9:12] / duration
        )
        inertia = np.array(case["inertia"])
        craft = ja.Spacecraft(
            inertia + inertia[0, 0] * x[13:19][np.array([[0, 1, 2], [1, 3, 4], [2, 4, 5]])],
            momentum=x[19:] * inertia[0, 0] / duration,
        )
        slew = ja.optimal_slew(start, end, duration * (1 + x[12]), craft, throw=False)
        middle = slew.profile(0.4 * duration)
        return jnp.concatenate(
            [jnp.log(slew.cost)[None], middle.attitude.xyzw, middle.rate * duration]
        )

    return outputs


def test_gradients_match_finite_differences():
    """For an ordinary slew, one from rest to rest, and a spinner."""
    base = data("torque")[3]
    outputs = nudged_problem(base)
    forward = jax.jit(lambda x, direction: jax.jvp(outputs, (x,), (direction,)))
    reverse = jax.jit(jax.jacrev(outputs))
    points = np.zeros((3, 22))
    points[1, 3:6] = -np.array(base["w0"]) * base["duration"]
    points[1, 9:12] = -np.array(base["w1"]) * base["duration"]
    points[2, 3:6], points[2, 9:12] = [3, -7, 5], [6, -2, 4]
    mixtures = np.random.default_rng(0).normal(size=(1, 22))
    for point, directions in zip(points, (np.eye(22), np.eye(22), mixtures), strict=True):
        jacobian = reverse(point)
        for direction in directions:

            def along(step, point=point, direction=direction):
                return forward(point + step * direction, direction)[0]

            expected = finite_jacobian(along, 0.0, 1e-4)[:, 0]
            assert_close(forward(point, direction)[1], expected, 1e-5)
            assert_close(jacobian @ direction, expected, 1e-5)


@jax.jit
def slopes_from_rest(arguments, weights):
    """The gradient of a mixture of the cost and the mid-slew rate about `AXIS`."""

    def mixture(arguments):
        turn, rate, duration = arguments
        end = ja.State(ja.RotationVector(turn), rate)
        slew = ja.optimal_slew(ja.Quaternion.identity(), end, duration)
        return weights[0] * slew.cost + weights[1] * slew.profile(duration / 2).rate @ AXIS

    return jax.grad(mixture)(arguments)


@pytest.mark.as_users_compile
@pytest.mark.parametrize(
    ("turn", "rate"), [(1.0, 0.2), (2.4, 2.5)], ids=["fast search", "general search"]
)
def test_gradients_about_a_fixed_axis(turn, rate):
    """The angle is a cubic, whose cost and middle rate are known for a duration T of 2.

    The cost is 12 turn^2 / T^3 - 12 turn rate / T^2 + 4 rate^2 / T, and the rate is
    1.5 turn / T - rate / 4.
    """
    of_cost = (
        (3 * turn - 3 * rate) * AXIS,
        (4 * rate - 3 * turn) * AXIS,
        -2.25 * turn**2 + 3 * turn * rate - rate**2,
    )
    of_middle_rate = 0.75 * AXIS, -0.25 * AXIS, -0.375 * turn
    for weights, expected in zip(np.eye(2), (of_cost, of_middle_rate), strict=True):
        slopes = slopes_from_rest((turn * AXIS, rate * AXIS, 2.0), weights)
        assert_close(np.hstack(slopes), np.hstack(expected), 1e-5)


@pytest.mark.as_users_compile
def test_gradients_at_the_awkward_points():
    """With rest at both ends the cost is 12 angle^2 / T^3, whose slopes are known."""
    for size in (0.0, 1e-9, 1.0, np.pi):
        for duration in (0.01, 1e5):
            by_turn, by_rate, by_duration = slopes_from_rest(
                (size * AXIS, REST, duration), np.array([1.0, 0])
            )
            # At a half turn either way round is right, and they slope oppositely.
            sign = np.sign(by_turn @ AXIS) if size == np.pi else 1
            assert_close(sign * by_turn, 24 * size * AXIS / duration**3, 1e-9)
            assert_close(sign * by_rate, -12 * size * AXIS / duration**2, 1e-9)
            assert_close(by_duration, -36 * size**2 / duration**4, 1e-9)


@pytest.mark.parametrize("size", [0.0, 1e-9, np.pi])
@pytest.mark.parametrize(("duration", "scale"), [(0.01, 1e-3), (1e5, 1e8), (0.01, 1e8)])
def test_extreme_scales(size, duration, scale):
    q0 = Rotation.from_quat(random_xyzw(1)) if size != 1e-9 else Rotation.identity()
    q1 = q0 * Rotation.from_rotvec([0, 0, size])
    slew = solve(
        q0.as_quat(), REST, q1.as_quat(), REST, duration, scale * np.diag([1, 0.9, 0.5])
    )
    unit = 12 * (0.5 * scale) ** 2 / duration**3
    assert slew.cost / unit == pytest.approx(size**2, rel=1e-9, abs=1e-30)


def test_end_rates_that_favour_the_long_way_to_a_nearby_attitude():
    rate = np.array([0, 0, -4.0])
    slew = solve(IDENTITY, rate, Rotation.from_rotvec([0, 0, 0.3]).as_quat(), rate, 1)
    assert slew.cost == pytest.approx(12 * (2 * np.pi - 0.3 - 4) ** 2, rel=1e-9)


def test_a_steady_spin_costs_nothing():
    rate = np.array([0.1, -0.2, 0.2])
    slew = solve(IDENTITY, rate, Rotation.from_rotvec(rate * 80).as_quat(), rate, 80)
    assert slew.cost < 1e-16
    assert_close(slew.profile(31.0).rate, rate, 1e-7)


def test_a_turn_about_the_heavy_axis_leaves_its_saddle():
    inertia = np.diag([1.0, 3, 3.4])
    eigenaxis = 12 * (3.4 * 3) ** 2
    slew = solve(
        IDENTITY, REST, Rotation.from_rotvec([0, 0, 3]).as_quat(), REST, 1, inertia
    )
    assert slew.cost < 0.999 * eigenaxis


@pytest.mark.as_users_compile
def test_float32():
    for case in data("torque")[:8] + [
        case | {"inertia": np.eye(3)} for case in data("spinning")[:4]
    ]:
        slew = solve_case({key: np.float32(value) for key, value in case.items()})
        assert slew.cost.dtype == slew.profile(1.0).rate.dtype == np.float32
        assert slew.cost == pytest.approx(case["best"], rel=1e-4)
    assert (
        solve(*map(np.float32, (IDENTITY, REST, IDENTITY, REST, 1, OBSERVATORY))).cost
        < 1e-20
    )


@pytest.mark.parametrize(
    "optimizer", [optax.lbfgs(), optax.adam(0.02)], ids=["lbfgs", "adam"]
)
def test_any_optax_optimiser(optimizer):
    for case in (*data("ordinary")[:3], data("spinning")[1]):
        assert solve_case(case, optimizer=optimizer).cost == pytest.approx(
            case["best"], rel=1e-6
        )


def test_a_batch_keeps_its_good_rows():
    cases = columns(data("ordinary")[:9] + data("spinning")[:3])
    cases["duration"][1], cases["w0"][2, 0], cases["w1"][3] = -5, np.nan, [9, 7, 8]
    starts, ends = state(cases["q0"], cases["w0"]), state(cases["q1"], cases["w1"])
    slews = ja.batch(ja.optimal_slew)(starts, ends, cases["duration"], throw=False)
    good = np.array([0, *range(4, 12)])
    np.testing.assert_array_equal(np.flatnonzero(slews.success), good)
    np.testing.assert_array_equal(
        np.flatnonzero(slews.result == ja.Result.invalid_input), [1, 2]
    )
    assert (slews.result == ja.Result.unresolved)[3]
    np.testing.assert_allclose(slews.cost[good], cases["best"][good], rtol=1e-7)
    assert (
        angle(slews.profile(slews.duration).attitude.xyzw[good], cases["q1"][good]).max()
        < 1e-9
    )


def test_the_fast_search_alone_solves_ordinary_slews_and_reports_the_rest():
    for case in data("ordinary")[:8]:
        slew = solve_case(case, thorough=False)
        assert slew.cost == pytest.approx(case["best"], rel=1e-7)
        middle = slew.profile(case["duration"] / 2)
        expected = solve_case(case).profile(case["duration"] / 2)
        assert angle(middle.attitude.xyzw, expected.attitude.xyzw) < 1e-6
    spinner = data("spinning")[1]
    assert solve_case(spinner, thorough=False, throw=False).result == ja.Result.unresolved
    with raises(RuntimeError, match="resolution"):
        solve_case(spinner, thorough=False)


@pytest.mark.parametrize(
    "extra",
    [
        {"spacecraft": ja.Spacecraft([1, 1, 1], max_torque=1)},
        {"spacecraft": ja.Spacecraft([1, 1, 1], wheels=ja.Wheels(np.eye(3)))},
        {"constraints": [ja.KeepOut([0, 0, 1], [1, 0, 0], 0.5)]},
        {"free_roll": [0, 0, 1]},
    ],
    ids=["limit", "wheels", "constraint", "free roll"],
)
def test_the_fast_search_alone_refuses_what_it_cannot_solve(extra):
    home = ja.Quaternion.identity()
    with raises(ValueError, match="thorough=False is for"):
        ja.optimal_slew(home, home, 1, thorough=False, **extra)


def test_failures_raise_by_default():
    with raises(RuntimeError, match="resolution"):
        solve(IDENTITY, [9, 7, 8], IDENTITY, [-5, 9, 1], 100)
    with raises(Exception, match="not valid"):
        jax.jit(lambda duration: solve(IDENTITY, REST, IDENTITY, REST, duration).cost)(-1.0)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"duration": 0}, "duration must be positive"),
        ({"duration": np.nan}, "duration must be positive"),
        ({"duration": [1, 2]}, "single number"),
        ({"w0": [0, np.nan, 0]}, "start rate must be finite"),
        ({"w1": [0, 0]}, r"shape \(\.\.\., 3\)"),
        ({"q0": [0, 0, 0, 0]}, "zero or far from unit"),
        ({"q1": [IDENTITY, IDENTITY]}, "single state"),
        ({"inertia": [1, -1, 1]}, "positive definite"),
        ({"inertia": [[1, 0.5, 0], [0, 1, 0], [0, 0, 1]]}, "symmetric"),
        ({"inertia": [[1, 2, 0], [2, 1, 0], [0, 0, 1]]}, "positive definite"),
        ({"optimizer": optax.adam}, "GradientTransformation"),
        ({"resolution": 3}, "resolution"),
    ],
)
def test_bad_input(change, message):
    good = {"q0": IDENTITY, "w0": REST, "q1": IDENTITY, "w1": REST, "duration": 1}
    with raises(ValueError, match=message):
        solve(**good | change)


def test_lowers_for_cuda():
    def cost(q, w, duration, inertia):
        return solve(q, w, IDENTITY, w, duration, inertia).cost

    arguments = np.tile(IDENTITY, (16, 1)), np.zeros((16, 3)), np.ones(16), np.ones((16, 3))
    exported = jax.export.export(jax.jit(jax.vmap(cost)), platforms=["cuda"])(*arguments)
    assert exported.platforms == ("cuda",)
    assert "callback" not in exported.mlir_module()


def test_a_slew_coasts_beyond_its_ends():
    case = data("ordinary")[0]
    after = solve_case(case).profile(case["duration"] + 50)
    expected = Rotation.from_quat(case["q1"]) * Rotation.from_rotvec(
        50 * np.array(case["w1"])
    )
    assert angle(after.attitude.xyzw, expected.as_quat()) < 1e-12
    np.testing.assert_array_equal(after.acceleration, 0)
