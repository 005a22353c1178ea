"""Checks of a slew that use only its profile."""

import numpy as np
import pytest
from scipy.integrate import trapezoid

from support.oracles import angle


def assert_arrives(profile, inputs, tolerance=1e-9):
    last = profile(inputs["T"])
    assert angle(last.attitude.xyzw, inputs["q1"]) < tolerance
    assert np.abs(last.rate - np.array(inputs["w1"])).max() < tolerance


def pointing_error(slew, inputs):
    attitudes = slew.profile(np.linspace(0, inputs["T"], 2001)).attitude
    return np.abs(attitudes.apply([0, 1, 0]) @ np.array(inputs["sun"])).max()


def sampled(slew):
    """2001 times, the attitudes as SciPy's, the rates and the accelerations."""
    times = np.linspace(0, float(slew.duration), 2001)
    states = slew.profile(times)
    return (
        times,
        states.attitude.to_scipy(),
        np.array(states.rate),
        np.array(states.acceleration),
    )


def separation(attitudes, boresight, direction):
    """The angle from a body axis to a direction. Arccos would give NaN near zero."""
    axis = attitudes.apply(boresight)
    sine = np.linalg.norm(np.cross(axis, direction), axis=-1)
    return np.arctan2(sine, np.sum(axis * np.array(direction), axis=-1))


def assert_flies(slew, case):
    """The ends and the limits, checked from the profile alone."""
    times, attitudes, rate, acceleration = sampled(slew)
    assert angle(attitudes.as_quat()[[0, -1]], [case["q0"], case["q1"]]).max() < 1e-9
    assert np.abs(rate[[0, -1]] - [case["w0"], case["w1"]]).max() < 1e-9
    inertia = np.array(case["inertia"])
    torque = acceleration @ inertia + np.cross(rate, rate @ inertia)
    assert np.all(np.abs(torque) <= np.array(case["max_torque"]) * (1 + 1e-6))
    assert np.all(np.abs(rate) <= (case.get("max_rate") or np.inf) * (1 + 1e-6))
    assert trapezoid(np.sum(torque**2, -1), times) == pytest.approx(
        float(slew.cost), rel=2e-3
    )
    for i, cone in enumerate(case.get("keep_out", ())):
        clearance = (
            separation(attitudes, cone["boresight"], cone["direction"]) - cone["half_angle"]
        )
        assert clearance.min() > -1e-6
        assert slew.margins[f"keep_out_{i}"] == pytest.approx(clearance.min(), abs=1e-5)
