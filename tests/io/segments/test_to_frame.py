"""Reference frames, against ERFA and finite differences."""

import dataclasses
import itertools
import warnings

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from jaxatt.io import Epoch, InputError
from jaxatt.io.formats import read_orbit_table
from jaxatt.io.text import collect_notes
from support.assertions import raises
from support.commands import assert_refused, command
from support.oracles import angle

from ..samples import assert_same, sample, table

FRAMES = ["GCRF", "EME2000", "MOD", "TOD", "TEME", "ITRF"]
DATE = "2027-03-25T00:00:00"
UT1_MINUS_UTC = -0.31


def from_icrf(frame, times, date=(2027, 3, 25, 0, 0, 0)):
    """ERFA's rotation from ICRF components to the frame's, some seconds after a date."""
    with warnings.catch_warnings(action="ignore"):  # of a year that is yet to come
        day, fraction = erfa.utctai(*erfa.dtf2d("UTC", *date))
        tai = (day, fraction + np.asarray(times) / 86400)
        tt = erfa.taitt(*tai)
        ut1 = erfa.utcut1(*erfa.taiutc(*tai), UT1_MINUS_UTC)
    terrestrial = erfa.c2t06a(*tt, *ut1, 0, 0)
    bias, _, mean_of_date = erfa.bp06(*tt)
    dcm = {
        "GCRF": np.broadcast_to(np.eye(3), bias.shape).copy(),
        "EME2000": bias,
        "MOD": mean_of_date,
        "TOD": erfa.pnm06a(*tt),
        "TEME": erfa.rz(-erfa.gmst82(*ut1), terrestrial),
        "ITRF": terrestrial,
    }
    return Rotation.from_matrix(dcm[frame])


def labelled(frame, times=tuple(range(12)), epoch=DATE):
    return dataclasses.replace(sample(times, epoch), reference_frame=frame)


@pytest.mark.parametrize(("old", "new"), list(itertools.permutations(FRAMES, 2)))
def test_attitudes_and_rates(old, new):
    times = np.array([0, 1234.5, 86400 * 3.3, 86400 * 400.7])
    segment = labelled(old, times)
    (actual,) = ja.io.to_frame([segment], new, ut1_minus_utc=UT1_MINUS_UTC)

    def expected(shift):
        moved = Rotation.from_quat(segment.xyzw)
        return from_icrf(new, times + shift) * from_icrf(old, times + shift).inv() * moved

    assert actual.reference_frame == new
    assert angle(actual.xyzw, expected(0).as_quat()).max() < 1e-11
    gained = (expected(-100).inv() * expected(100)).as_rotvec() / 200
    # Precession alone is 8e-12 rad/s.
    np.testing.assert_allclose(actual.rates - segment.rates, gained, rtol=0, atol=2e-13)


def test_the_earth_turns_on_through_a_leap_second():
    segment = labelled("ITRF", [0, 3, 4.5], "2016-12-31T23:59:55")
    (actual,) = ja.io.to_frame([segment], "ICRF", ut1_minus_utc=UT1_MINUS_UTC)
    turn = from_icrf("ITRF", segment.times, (2016, 12, 31, 23, 59, 55)).inv()
    assert (
        angle(actual.xyzw, (turn * Rotation.from_quat(segment.xyzw)).as_quat()).max()
        < 1e-11
    )


@pytest.mark.parametrize(
    ("name", "frame"),
    [
        ("ICRF", "GCRF"),
        ("J2000", "EME2000"),
        ("TrueOfDate", "TOD"),
        ("MeanOfDate", "MOD"),
        ("TEMEOfDate", "TEME"),
        ("ITRF2014", "ITRF"),
        ("itrf-93", "ITRF"),
    ],
)
def test_other_names(name, frame):
    (actual,), (expected,) = (ja.io.to_frame([labelled(x)], "TOD") for x in (name, frame))
    assert_same(actual, expected)


@pytest.mark.parametrize("label", [None, "LVLH"])
def test_a_missing_or_equal_label_passes_through(label):
    with collect_notes() as notes:
        (actual,) = ja.io.to_frame([labelled(label)], "LVLH")
    assert (actual.reference_frame, notes) == ("LVLH", [])
    assert_same(actual, sample())


@pytest.mark.parametrize(
    "change",
    [
        {"reference_frame": "LVLH"},
        {"epoch": None},
        {"reference_frame": "Inertial", "metadata": {"center_name": "MARS"}},
        {"reference_frame": "TOD", "metadata": {"center_name": "MARS"}},
        {"reference_frame": "Fixed", "metadata": {"center_name": "MOON"}},
    ],
)
def test_what_cannot_be_converted_keeps_its_label(change):
    segment = dataclasses.replace(labelled("ITRF"), **change)
    with pytest.warns(UserWarning, match="cannot convert"):
        (actual,) = ja.io.to_frame([segment], "ICRF")
    assert actual.reference_frame == segment.reference_frame
    assert_same(actual, segment)


def test_bad_arguments():
    with raises(InputError, match="blank"):
        ja.io.to_frame([sample()], " ")
    with raises(InputError, match="within one second"):
        ja.io.to_frame([sample()], "ITRF", ut1_minus_utc=37.0)


def test_the_convert_command():
    segment = labelled("ITRF2014")
    ja.io.write("f.aem", segment)
    flags = ["--frame", "ICRF", "--ut1-minus-utc"]
    result = command("convert", "f.aem", "o.aem", *flags, UT1_MINUS_UTC)
    assert "converted from ITRF2014 to ICRF" in result.output
    (actual,) = ja.io.read("o.aem")
    expected = from_icrf("ITRF", segment.times).inv() * Rotation.from_quat(segment.xyzw)
    assert actual.reference_frame == "ICRF"
    assert angle(actual.xyzw, expected.as_quat()).max() < 1e-11
    assert_refused(command("convert", "f.aem", "p.aem", *flags, "nan"), "one second")


@pytest.mark.parametrize(
    ("frame", "header", "options"),
    [
        ("ITRF", "# frame: ITRF2014\ntime,r_x,r_y,r_z,v_x,v_y,v_z", {}),
        ("ITRF", "time,x_ecef,y_ecef,z_ecef,vx_ecef,vy_ecef,vz_ecef", {}),
        ("ITRF", "Satellite-A:  Fixed Position & Velocity\ntime,x,y,z,vx,vy,vz", {}),
        ("TEME", "time,x,y,z,vx,vy,vz", {"reference_frame": "TEME"}),
        ("GCRF", "time,pos_x,pos_y,pos_z,vel_x,vel_y,vel_z", {}),
    ],
)
def test_an_orbit_table(tmp_path, frame, header, options):
    times = np.arange(0.0, 600, 60)
    velocity = np.array([1e3, -7e3, 2e3])

    def position(shift):
        return np.array([7e6, 1e6, 0]) + velocity * (times + shift)[:, None]

    def in_frame(shift):
        return from_icrf(frame, times + shift).apply(position(shift))

    path = tmp_path / "orbit.csv"
    path.write_text(table(header, [times, in_frame(0), (in_frame(0.5) - in_frame(-0.5))]))
    with collect_notes() as notes:
        orbit = read_orbit_table(path, options, Epoch.parse(DATE), UT1_MINUS_UTC)
    assert orbit.frame == "ICRF"
    np.testing.assert_allclose(orbit.positions, position(0), rtol=0, atol=1e-4)
    np.testing.assert_allclose(orbit.velocities, [velocity] * len(times), rtol=0, atol=1e-4)
    assert any(("assumed" if frame == "GCRF" else "converted") in text for text in notes)


def test_a_bare_velocity_beside_kilometres_gets_a_warning(tmp_path):
    path = tmp_path / "orbit.csv"
    path.write_text("time,x [km],y [km],z [km],vx,vy,vz\n0,7000,0,0,0,7.5,0\n")
    with pytest.warns(UserWarning, match="bare velocity"):
        read_orbit_table(path, {}, Epoch.parse(DATE), 0.0)
