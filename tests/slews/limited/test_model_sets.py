"""Smooth, flexible, gyro and station slews against IPOPT's optima and SciPy's flight."""

import jax
import numpy as np
import pytest

from support.models import (
    assert_flies,
    ends_of,
    gravity_of,
    model_cases,
    plan,
    row_of,
    stacked,
)

pytestmark = pytest.mark.long_running

STEP = 1e-4


def solve_with_slopes(cases, keys, varied):
    """The slews, and for the `varied` cases the duration's slopes by two methods.

    Each slope is by the logarithm of all of a key's values. One program gives them all.
    """
    steps = STEP * np.vstack([np.eye(len(keys)), -np.eye(len(keys))])
    changes = np.vstack([np.zeros((len(cases), len(keys))), *[steps] * len(varied)])
    rows = cases + [cases[number] for number in varied for _ in steps]

    def duration(change, case):
        slew = plan(case | {key: case[key] * (1 + change[i]) for i, key in enumerate(keys)})
        return slew.duration, slew

    solve = jax.jit(jax.vmap(jax.grad(duration, has_aux=True)))
    slopes, slews = solve(changes, stacked(rows))
    assert slews.success.all()
    nudged = np.asarray(slews.duration)[len(cases) :].reshape(len(varied), 2, len(keys))
    differences = (nudged[:, 0] - nudged[:, 1]) / (2 * STEP)
    slews = [row_of(slews, number) for number in range(len(cases))]
    return slews, slopes[np.array(varied)], differences


def excess(slews, cases):
    return np.array(
        [s.duration / case["best"] - 1 for s, case in zip(slews, cases, strict=True)]
    )


def without(cases, *keys):
    return [{key: x for key, x in case.items() if key not in keys} for case in cases]


def test_smooth_slews():
    cases = without(model_cases("smooth"), "one_axis_time")
    cases = [case | {"a1": np.zeros(3)} for case in cases]
    # The body must swing away and back, to end where it began with an acceleration.
    swing = cases[0] | {"q1": cases[0]["q0"], "a1": np.array([0.8, 0, 0])}
    varied = [0, 5, 6, 10]
    (*slews, swung), slopes, differences = solve_with_slopes(
        [*cases, swing], ["max_torque_rate"], varied
    )
    flight = assert_flies(swung, *ends_of(swing))
    np.testing.assert_allclose(flight.torque[-1], swing["a1"], atol=1e-6)
    # About that axis alone, three ramps at the limit take 4.39 times as long as one.
    assert swung.duration < 1.01 * 4.39 * 0.8 / 4
    assert np.all(np.abs(excess(slews, cases)) < 0.005)
    np.testing.assert_allclose(slopes, differences, rtol=1e-3)
    for number, (difference,) in zip(varied, differences, strict=True):
        reported = slews[number].sensitivities["max_torque_rate"]
        assert reported @ cases[number]["max_torque_rate"] == pytest.approx(
            difference, 1e-3
        )
    for slew, case in zip(slews, cases, strict=True):
        flight = assert_flies(slew, *ends_of(case))
        # Each knot is sampled twice: from the piece before it, and from the piece after.
        jumps = np.diff(flight.torque, axis=0)[np.diff(flight.times) < 1e-9]
        assert len(jumps) == len(slew.profile.times) - 2
        edges = np.vstack([jumps, flight.torque[[0, -1]]])
        assert np.all(np.abs(edges) < 1e-6 * case["max_torque"])
        assert np.isnan(slew.eigenaxis_duration)


def with_three_modes(case):
    """Modes with no coupling make the cases one shape, and must change nothing."""
    spare = 3 - len(case["frequencies"])
    return case | {
        "coupling": np.pad(case["coupling"], ((0, 0), (0, spare))),
        "frequencies": np.pad(case["frequencies"], (0, spare), constant_values=0.05),
        "damping": np.pad(case["damping"], (0, spare)),
    }


def test_flexible_slews():
    cases = [with_three_modes(case) for case in model_cases("flexible")]
    # Modes that ring about once in each piece, which equal pieces could not control.
    cases += [cases[2] | {"frequencies": np.array([f, 0.05, 0.05])} for f in (1.68, 1.72)]
    # A step can cross a change of the active limits, as in case 8. In these it does not.
    slews, slopes, differences = solve_with_slopes(cases, ["frequencies"], [0, 1])
    assert np.all(np.abs(excess(slews, cases)) < 0.005)
    np.testing.assert_allclose(slopes, differences, rtol=1e-3)
    for slew, case in zip(slews, cases, strict=True):
        flight = assert_flies(slew, *ends_of(case))
        assert flight.modal_energy[-1] < 1e-6 * flight.modal_energy.max()
    error = slew.modal_displacement(flight.times) - flight.displacement
    assert np.abs(error).max() < 1e-3 * np.abs(flight.displacement).max()


def test_gyro_slews():
    cases = without(model_cases("gyros"), "trapped_time")
    keys = ["skew", "rotor_momentum"]
    slews, slopes, differences = solve_with_slopes(cases, keys, [1, 2, 6, 9])
    over = excess(slews, cases)
    assert np.all(np.abs(over) < 0.03)
    assert np.sum(over < 0.005) >= 9
    np.testing.assert_allclose(slopes, differences, rtol=1e-3)
    for slew, case in zip(slews, cases, strict=True):
        flight = assert_flies(slew, *ends_of(case))
    np.testing.assert_allclose(slew.gimbal_angles(flight.times), flight.actuator, atol=1e-9)
    inside = slice(5, None, 24)
    torque = slew.torque(flight.times[inside])
    np.testing.assert_allclose(torque, flight.torque[inside], atol=1e-8)


def test_station_slews():
    # Each shape takes long to compile, so the example's test has Betts's station, and only
    # the benchmark has the other cases with three wheels.
    cases = [case for case in model_cases("station") if len(case["wheel_axes"]) == 4]
    slews = jax.jit(jax.vmap(plan))(stacked(cases))
    assert slews.success.all()
    for number, case in enumerate(cases):
        slew = row_of(slews, number)
        assert slew.cost == pytest.approx(case["best"], 0.005)
        flight = assert_flies(slew, *ends_of(case), gravity_of(case))
        effort = np.trapezoid(np.sum(flight.command**2, axis=1), flight.times)
        assert slew.cost == pytest.approx(effort, 1e-4)
