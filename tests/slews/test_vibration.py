"""The vibration that a slew leaves, against the closed form about one axis."""

import jax
import numpy as np
import pytest

import jaxatt as ja
from support.assertions import raises

INERTIA = 800.0
COUPLING = 12.0
DURATION = 40.0
SLEW = ja.eigenaxis_slew(ja.Quaternion.identity(), ja.RotationVector([0, 0, 1]), DURATION)
CRAFT = ja.Spacecraft([900, 700, INERTIA], modes=ja.Modes([[0], [0], [COUPLING]], 0.2))


def exact(error):
    """The energy and the hub's swing, from the spectrum of a cubic's acceleration."""
    mass = 1 - COUPLING**2 / INERTIA
    free = 2 * np.pi * 0.2 * (1 + error) / np.sqrt(mass)
    half = free * DURATION / 2
    spectrum = 6 / DURATION * (np.sin(half) - half * np.cos(half)) / half**2
    speed = COUPLING * np.abs(spectrum) / mass
    return mass * speed**2 / 2, COUPLING / INERTIA * speed / free


def test_a_cubic_turn_leaves_its_spectrum_at_the_free_frequency():
    errors = np.array([[-0.05, 0], [0.02, 0.05]])
    left = ja.residual_vibration(SLEW, CRAFT, errors)
    energy, pointing = exact(errors)
    np.testing.assert_allclose(left.energy, energy, rtol=1e-6)
    np.testing.assert_allclose(left.pointing, pointing, rtol=1e-6)
    assert np.all(left.peak_energy >= left.energy)


def test_the_energy_has_a_slope_by_the_frequency():
    slope = jax.jacfwd(lambda error: ja.residual_vibration(SLEW, CRAFT, error).energy)(0.01)
    assert slope == pytest.approx(
        (exact(0.01 + 1e-6)[0] - exact(0.01 - 1e-6)[0]) / 2e-6, 1e-5
    )


def test_bad_input_is_refused():
    with raises(ValueError, "has modes"):
        ja.residual_vibration(SLEW)
    with raises(ValueError, "starts and stops with a jump"):
        end = SLEW.profile(DURATION).attitude
        ja.residual_vibration(ja.eigenaxis_slew(end.inverse(), end, 1, least="rate"), CRAFT)
    with raises(ValueError, "above -1"):
        ja.residual_vibration(SLEW, CRAFT, -5)
    with raises(RuntimeError, "ran out of steps"):
        ja.residual_vibration(SLEW, CRAFT, np.full((2, 2), 1000.0))
