"""What a user is told when no slew exists, and how to leave a cone."""

import jax
import numpy as np
import pytest

import jaxatt as ja
from support.assertions import raises

from ..checks import sampled, separation

pytestmark = pytest.mark.long_running

HOME = ja.Quaternion.identity()
TELESCOPE = [0, 0, 1]
AXIS_X = np.array([1.0, 0, 0])


def craft(momentum=0.0):
    wheels = ja.Wheels(np.eye(3), 0.1, [4.0, 1.0, 4.0], momentum * AXIS_X)
    return ja.Spacecraft([120.0, 100.0, 70.0], wheels=wheels)


def sun_at(degrees):
    return np.array([np.sin(np.radians(degrees)), 0, np.cos(np.radians(degrees))])


def slew_past(sun, half_angle, end, leave_within=60.0, momentum=0.0, throw=True):
    """All these share one compiled program."""
    cone = ja.KeepOut(TELESCOPE, sun, half_angle, name="Sun", leave_within=leave_within)
    return ja.fastest_slew(
        HOME, ja.RotationVector(end), craft(momentum), [cone], throw=throw
    )


@pytest.mark.parametrize("start_angle", [84.9997, 80, 90])
def test_leaving_a_cone_never_goes_deeper(start_angle):
    sun = sun_at(start_angle)
    edge = np.radians(85)
    # This end lies 0.1 rad outside the cone, and the direct way to it leads deeper.
    around = ja.RotationVector(2.0 * sun) @ ja.RotationVector(
        [0, np.radians(start_angle) - edge - 0.1, 0]
    )
    slew = slew_past(sun, edge, around.vector)
    times, attitudes, *_ = sampled(slew)
    angles = separation(attitudes, TELESCOPE, sun)
    assert angles.min() > min(np.radians(start_angle), edge) - 1e-6
    assert times[-1] > 60
    assert angles[times >= 60].min() > edge - 1e-6
    assert slew.margins["Sun"] == pytest.approx(angles.min() - edge, abs=1e-5)


def test_a_start_inside_a_cone_is_told_the_cure():
    cone = ja.KeepOut(TELESCOPE, sun_at(80), np.radians(85), name="Sun")
    with raises(ValueError, match="the start breaks Sun by 0.08727 rad; .*leave_within"):
        ja.fastest_slew(HOME, ja.RotationVector([0, -1, 0]), craft(), [cone])


def test_leaving_does_not_excuse_the_end():
    with raises(ValueError, match="the end breaks Sun"):
        slew_past(sun_at(80), np.radians(85), [0, -0.01, 0])
    with raises(ValueError, match="leave_within must be a positive"):
        ja.KeepOut(TELESCOPE, AXIS_X, 1.0, leave_within=0)


def test_a_cone_that_cannot_be_left_in_time_is_named():
    with raises(RuntimeError, match="keeps Sun.*: the path is blocked"):
        slew_past(sun_at(60), np.radians(85), [0, -1, 0], leave_within=5.0)


def test_wheels_that_cannot_hold_the_end_are_named():
    # A quarter turn about z puts the 3 N m s of the x wheel on the y wheel, which holds 1.
    with raises(RuntimeError, match="wheels cannot hold the end state: it needs 3 times"):
        slew_past(sun_at(170), 0.1, [0, 0, np.pi / 2], momentum=3.0)
    slew = slew_past(sun_at(170), 0.1, [0, 0, np.pi / 2], momentum=3.0, throw=False)
    assert slew.result == ja.Result.infeasible


def test_the_eigenaxis_duration_is_nan_where_a_cone_blocks_it():
    clear = slew_past(sun_at(-90), 0.3, [0, 1.0, 0])
    # The y wheel fills in 10 s, and then turns the body at 0.01 rad/s.
    assert clear.eigenaxis_duration == pytest.approx(110, rel=1e-9)
    blocked = slew_past(sun_at(30), 0.3, [0, 1.0, 0])
    assert np.isnan(blocked.eigenaxis_duration)
    assert jax.numpy.isnan(ja.eigenaxis_slew(HOME, HOME, 1).eigenaxis_duration)
