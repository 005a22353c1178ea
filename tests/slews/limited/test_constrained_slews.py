import jax
import jax.numpy as jnp
import numpy as np
import optax
import pytest

import jaxatt as ja
from support.assertions import assert_close, raises
from support.data import data, ends, reference
from support.oracles import angle

from ..checks import assert_flies, sampled, separation

HOME = ja.Quaternion.identity()


def solve_keep_out(case, **options):
    craft = ja.Spacecraft(case["inertia"], case["max_torque"])
    cones = [ja.KeepOut(**cone) for cone in case["keep_out"]]
    return ja.optimal_slew(*ends(case), case["duration"], craft, cones, **options)


@pytest.mark.as_users_compile
def test_keep_out_set():
    for case in data("keep_out"):
        slew = solve_keep_out(case)
        assert slew.cost < 1.01 * case["best"]
        assert_flies(slew, case)


@pytest.mark.long_running
def test_gradients_with_active_constraints():
    case = data("keep_out")[2]
    (start, end), (cone, other) = ends(case), case["keep_out"]
    peak = np.abs(solve_keep_out(case).torque(np.linspace(0, case["duration"], 201))).max()

    def solve(x):
        craft = ja.Spacecraft(
            np.array(case["inertia"]) * (1 + x[0] * np.eye(3)), 0.9 * peak * (1 + x[1])
        )
        cones = [
            ja.KeepOut(
                cone["boresight"],
                np.array(cone["direction"]) + x[2],
                cone["half_angle"] + x[3],
            ),
            ja.KeepOut(**other),
        ]
        moved = ja.State(
            end.attitude @ ja.RotationVector(x[4] * jnp.ones(3)), end.rate * (1 + x[5])
        )
        slew = ja.optimal_slew(start, moved, case["duration"] * (1 + x[6]), craft, cones)
        middle = slew.profile(0.41 * case["duration"])
        slopes = (
            slew.sensitivities["keep_out_0"],
            0.9 * peak * slew.sensitivities["max_torque"].sum(),
        )
        return jnp.append(jnp.log(slew.cost), middle.attitude.xyzw), jnp.array(
            slopes
        ) / slew.cost

    forward = jax.jit(lambda x, dx: jax.jvp(solve, (x,), (dx,), has_aux=True))
    zero = np.zeros(7)
    jacobian = np.stack([forward(zero, dx)[1] for dx in np.eye(7)], axis=-1)
    expected = (
        np.stack(
            [forward(1e-5 * dx, dx)[0] - forward(-1e-5 * dx, dx)[0] for dx in np.eye(7)], -1
        )
        / 2e-5
    )
    assert expected[0, 3] > 0.01, "the cone is not active"
    assert expected[0, 1] < -0.001, "the torque limit is not active"
    for ours, theirs in zip(jacobian.T, expected.T, strict=True):
        assert_close(ours, theirs, 1e-3)
    assert_close(forward(zero, zero)[2], expected[0, [3, 1]], 1e-3)


@pytest.mark.long_running
def test_no_way_through_is_reported():
    case = data("keep_out")[1]
    hurried = solve_keep_out(case | {"duration": case["duration"] / 5}, throw=False)
    assert hurried.result == ja.Result.infeasible
    assert hurried.margins["max_torque"].min() < 0
    with raises(RuntimeError, match="keeps .*max_torque.*too short"):
        solve_keep_out(case | {"duration": case["duration"] / 5})

    cone = case["keep_out"][0]
    inside = ja.Quaternion.between(cone["boresight"], cone["direction"]).xyzw
    refused = solve_keep_out(case | {"q0": inside}, throw=False)
    assert refused.result == ja.Result.end_violates_constraint
    assert refused.margins["keep_out_0"] == pytest.approx(-cone["half_angle"])


def test_a_blocked_path_is_reported():
    def outside_belt(_, state):
        return state.attitude.apply([0, 0, 1])[2] ** 2 - 0.1

    slew = ja.optimal_slew(
        HOME, ja.RotationVector([2.5, 0, 0]), 10, constraints=[outside_belt], throw=False
    )
    assert not slew.success
    assert slew.margins["path_0"] < -0.05


def test_an_end_that_breaks_a_constraint_is_named():
    cone = ja.KeepOut([0, 0, 1], [0, -1, 0], 0.5, name="Sun")
    with raises(ValueError, match=r"the end breaks Sun by 0\.2 rad"):
        ja.optimal_slew(
            HOME, ja.RotationVector([np.pi / 2 - 0.3, 0, 0]), 10, constraints=[cone]
        )
    with raises(ValueError, match=r"the start breaks max_rate by 0\.5 rad/s"):
        ja.fastest_slew(ja.State(HOME, [0, 1.5, 0]), HOME, ja.Spacecraft([1, 1, 1], 1, 1))


def test_riggers_pointing_equality():
    case = reference("slews")["example_2_9_constrained"]
    inputs = case["inputs"]
    constraint = ja.Perpendicular(inputs["body_axis"], inputs["sun"])
    slew = ja.optimal_slew(*ends(inputs), inputs["T"], constraints=[constraint])
    assert slew.cost == pytest.approx(case["expected"]["cost"], rel=2e-5)
    assert (
        np.abs(
            separation(sampled(slew)[1], inputs["body_axis"], inputs["sun"]) - np.pi / 2
        ).max()
        < 1e-6
    )
    assert (
        angle(
            slew.profile(case["expected"]["t"]).attitude.xyzw, case["expected"]["q"]
        ).max()
        < 1e-4
    )


def test_moving_cone_keep_in_and_a_users_function():
    def moon(t):
        return jnp.array([0.05 - 0.004 * t, -jnp.sin(0.9), jnp.cos(0.9)])

    def slew_with(top_speed):
        constraints = [
            ja.KeepOut([0, 0, 1], moon, 0.4),
            ja.KeepIn([1, 0, 0], [1, 0, 0], 0.43),
            ja.PathConstraint(
                lambda _, state: top_speed**2 - state.rate @ state.rate, name="speed"
            ),
        ]
        slew = ja.optimal_slew(
            HOME, ja.RotationVector([1.8, 0, 0]), 20, constraints=constraints
        )
        return slew.cost, slew

    slope, slew = jax.jit(jax.grad(slew_with, has_aux=True))(0.115)
    times, attitudes, rate, _ = sampled(slew)
    directions = np.array(jax.vmap(moon)(times))
    directions /= np.linalg.norm(directions, axis=-1, keepdims=True)
    assert -1e-6 < separation(attitudes, [0, 0, 1], directions).min() - 0.4 < 1e-3
    assert separation(attitudes, [1, 0, 0], [1, 0, 0]).max() < 0.43 + 1e-6
    assert 0.1149 < np.linalg.norm(rate, axis=-1).max() < 0.115 * (1 + 1e-6)
    # The captured speed and the function's own bound move the same constraint.
    assert slope == pytest.approx(-2 * 0.115 * float(slew.sensitivities["speed"]), rel=1e-6)
    assert slope < 0


@pytest.mark.long_running
def test_float32_and_another_optimiser():
    case = data("keep_out")[5]
    single = {k: np.float32(v) if k != "keep_out" else v for k, v in case.items()}
    slew = solve_keep_out(single)
    assert slew.cost.dtype == np.float32
    assert slew.cost == pytest.approx(case["best"], rel=0.01)
    craft, end = ja.Spacecraft([1, 1, 1], max_rate=0.12), ja.RotationVector([0, 0, 1])
    # Coasting at the limit between two parabolic ramps of 2.5 s.
    slew = ja.optimal_slew(HOME, end, 10, craft, optimizer=optax.adam(0.1), resolution=8)
    assert slew.cost == pytest.approx(2 * 4 * 0.12**2 / (3 * 2.5), rel=1e-3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: ja.KeepOut([0, 0, 1], [1, 0, 0], 30), "radians"),
        (lambda: ja.KeepIn([0, 0, 0], [1, 0, 0], 1), "zero vector"),
        (lambda: ja.optimal_slew(HOME, HOME, 1, constraints=[3]), "a constraint must be"),
        (lambda: ja.fastest_slew(HOME, HOME, ja.Spacecraft([1, 1, 1])), "nothing limits"),
        (lambda: ja.Wheels([[1, 0, 0], [0, 1, 0], [1, 1, 0]]), "span three"),
        (lambda: ja.Wheels(np.eye(3), max_torque=[1, 2]), "one number or 3"),
        (lambda: ja.Spacecraft([1, 1, 1], max_torque=-1), "positive"),
        (
            lambda: ja.eigenaxis_slew(HOME, HOME, 1, ja.Spacecraft([1, 1, 1], 1)),
            "cannot keep limits",
        ),
    ],
)
def test_bad_input(build, message):
    with raises(ValueError, match=message):
        build()
