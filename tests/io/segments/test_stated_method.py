"""Interpolating as a file says."""

import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator, KroghInterpolator
from scipy.spatial.transform import Rotation

import jaxatt as ja
from jaxatt.io import Epoch, Segment
from support.commands import command

from ..samples import read_text, written

TIMES = np.arange(10.0)
ROLLS = np.sin(0.9 * TIMES)
RATES = 0.9 * np.cos(0.9 * TIMES)


def rolling(times, rolls, rates=None, **interpolation):
    about_x = np.array([1.0, 0, 0])
    return Segment(
        np.array(times, float),
        Rotation.from_rotvec(np.outer(rolls, about_x)).as_quat(),
        None if rates is None else np.outer(rates, about_x),
        Epoch.parse("2027-03-25T00:00:00"),
        "EME2000",
        metadata={f"interpolation_{key}": str(x) for key, x in interpolation.items()},
    )


def through(format, segment):
    return read_text(written(format, segment))


def roll_of(xyzw):
    return Rotation.from_quat(np.array(xyzw)).as_rotvec()[..., 0]


@pytest.mark.parametrize("format", ["aem", "aem-1", "aem-xml", "stk"])
def test_a_held_roll_stays_held(format):
    times = [0, 600, 660, 1260, 1320, 1920]
    rolls = np.radians([0, 0, 30, 30, 0, 0])
    segments = through(format, rolling(times, rolls, method="LINEAR", degree=1))
    held = ja.io.state_at(segments, 960.0)
    assert abs(roll_of(held.attitude.xyzw) - np.radians(30)) < 1e-12

    assert command("convert", "given.txt", "o.aem", "--step", 10).exit_code == 0
    (fine,) = ja.io.read("o.aem")
    expected = np.interp(np.arange(0, 1921, 10), times, rolls)
    np.testing.assert_allclose(roll_of(fine.xyzw), expected, atol=1e-12)


@pytest.mark.parametrize("format", ["aem", "stk"])
@pytest.mark.parametrize(
    ("method", "degree", "used"),
    [
        ("LAGRANGE", 5, slice(2, 8)),
        ("HERMITE", 3, slice(4, 6)),
        ("HERMITE", 7, slice(3, 7)),
    ],
)
def test_a_polynomial_of_the_stated_degree(format, method, degree, used):
    segments = through(format, rolling(TIMES, ROLLS, RATES, method=method, degree=degree))
    if method == "LAGRANGE":
        expected = BarycentricInterpolator(TIMES[used], ROLLS[used])
    else:
        values = np.column_stack([ROLLS, RATES])[used].ravel()
        expected = KroghInterpolator(np.repeat(TIMES[used], 2), values)
    assert segments[0].notes == ()
    actual = roll_of(ja.io.state_at(segments, 4.3).attitude.xyzw)
    assert abs(actual - expected(4.3)) < 1e-12


@pytest.mark.parametrize(
    ("count", "method", "degree", "serves"),
    [(10, "HERMITE", 3, 3), (3, "LAGRANGE", 7, 2), (10, "SPLINE", 5, 3)],
)
def test_the_nearest_method_serves_with_a_note(count, method, degree, serves):
    segment = rolling(TIMES[:count], ROLLS[:count], method=method, degree=degree)
    segments = through("aem", segment)
    (note,) = segments[0].notes
    assert f"Lagrange interpolation of degree {serves} serves" in note
    expected = BarycentricInterpolator(TIMES[: serves + 1], ROLLS[: serves + 1])(1.4)
    assert abs(roll_of(ja.io.state_at(segments, 1.4).attitude.xyzw) - expected) < 1e-12


def test_the_method_flag_wins():
    written("aem", rolling(TIMES, ROLLS, RATES, method="HERMITE", degree=5))
    result = command("convert", "f.aem", "o.aem", "--step", 0.25, "--method", "slerp")
    assert result.exit_code == 0
    (fine,) = ja.io.read("o.aem")
    expected = np.interp(fine.times, TIMES, ROLLS)
    np.testing.assert_allclose(roll_of(fine.xyzw), expected, atol=1e-12)


def test_rates_in_the_wrong_unit_are_kept_but_not_used():
    segment = rolling(TIMES, 0.01 * TIMES, np.full(10, np.degrees(0.01)))
    with pytest.warns(UserWarning, match="rates contradict the attitudes"):
        segments = through("aem", segment)
    np.testing.assert_allclose(segments[0].rates, segment.rates)
    state = ja.io.state_at(segments, 4.3)
    assert abs(roll_of(state.attitude.xyzw) - 0.043) < 1e-12
    np.testing.assert_allclose(state.rate, [0.01, 0, 0], atol=1e-12)


@pytest.mark.parametrize(("method", "degree"), [("Lagrange", "3"), ("Hermite", "7")])
def test_stk_may_count_the_points(method, degree):
    text = written("stk", rolling(TIMES, ROLLS, RATES, method=method, degree=3))
    (segment,) = read_text(text.replace("InterpolationOrder", "InterpolationSamplesM1"))
    assert segment.metadata["interpolation_degree"] == degree
