"""The orbital, Earth-fixed and topocentric frames."""

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import jaxatt as ja
from support.assertions import assert_close
from support.data import each_case, reference
from support.oracles import angle

pytestmark = pytest.mark.as_users_compile

CASES = reference("kinematics")


def dcm(rotation):
    return rotation.to(ja.RotationMatrix).dcm


@each_case(CASES, "orbital/pro", "orbital/retro", "orbital/equa")
def test_orbit_frames(given, expected):
    angles = given["raan"], given["inclination"], given["arg_latitude"]
    assert_close(dcm(ja.orbital_frame(*angles)), expected["dcm"], 1e-14)
    assert_close(ja.orbital_angles(ja.orbital_frame(*angles)), angles, 1e-14)
    axes = [expected["r_unit"], expected["v_unit_circular"]]
    assert_close(dcm(ja.rsw_frame(*angles))[:2], axes, 1e-14)
    assert_close(dcm(ja.perifocal_frame(*angles))[:2], axes, 1e-14)


@given(st.floats(-3, 3), st.floats(0, np.pi), st.floats(-3, 3))
def test_orbital_angles_give_their_frame_back(raan, inclination, argument):
    frame = ja.orbital_frame(raan, inclination, argument)
    assert angle(ja.orbital_frame(*ja.orbital_angles(frame)).xyzw, frame.xyzw) < 1e-14


@each_case(CASES, "rates/sez")
def test_topocentric_frame(given, expected):
    def matrix(time):
        earth = ja.earth_fixed_frame(given["alpha_dot"] * time)
        latitude = given["delta"] + given["delta_dot"] * time
        return dcm(earth @ ja.topocentric_frame(given["alpha"], latitude))

    assert_close(matrix(0.0), expected["dcm"], 1e-14)
    assert_close(jax.jacfwd(matrix)(0.0), expected["dcm_dot"], 1e-14)


@each_case(CASES, "orbital/euler")
def test_euler_rates(given, expected):
    n = given["orbit_rate"]
    rates = ja.orbital_euler_rates(given["ypr"], given["w_body"], n)
    assert_close(rates, expected["ypr_dot"], 1e-14)
    near = 1e-4 * np.array(given["ypr"]), 1e-4 * np.array(given["w_body"]) - [0, n, 0], n
    assert_close(
        ja.orbital_euler_rates(*near, linearised=True), ja.orbital_euler_rates(*near), 1e-4
    )
