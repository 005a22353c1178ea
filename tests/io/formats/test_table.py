import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from jaxatt.io import InputError
from support.assertions import raises

from ..samples import (
    assert_same,
    rates_of,
    read_text,
    sample,
    table,
)


def test_telemetry_tables():
    truth = sample()
    times, rates, attitudes = truth.times, rates_of(truth), Rotation.from_quat(truth.xyzw)
    numbered = table("t,q1,q2,q3,q4", [times, attitudes.as_quat(scalar_first=True)])
    with raises(InputError, match="option order"):
        read_text(numbered)
    for text in (
        table("time [ms],x,y,z,q_x,q_y,q_z,q_w", [1e3 * times, rates, truth.xyzw]),
        table("time,x,y,z,w", [times, truth.xyzw]),
    ):
        assert_same(read_text(text)[0], dataclasses.replace(truth, rates=None))
    with open("rates.csv", "w") as file:
        file.write(
            table(
                "time,Gyro X (deg/s),Gyro Y (deg/s),Gyro Z (deg/s)",
                [times, np.degrees(rates)],
            )
        )
    assert_same(read_text(numbered, order="wxyz", rates="rates.csv")[0], truth)
    angles = table(
        "unix,yaw_deg,pitch_deg,roll_deg,wx,wy,wz",
        [times + 1.7e9, attitudes.as_euler("ZYX", degrees=True), attitudes.apply(rates)],
    )
    (segment,) = read_text(angles, rate_frame="inertial")
    assert_same(segment, truth)
    assert str(segment.epoch).startswith("2023-11-14T22:13:20")
    with raises(InputError, match="angle_unit"):
        read_text(angles.replace("_deg", ""))
    counts = table(
        "t,qc,q1,q2,q3,wx,wy,wz",
        [times, 2e9 * attitudes.inv().as_quat(scalar_first=True), rates],
    )
    with raises(InputError, match=r"line 2.*normalize"):
        read_text(counts)
    for options in ({"scale": 5e-10}, {"normalize": True}):
        (segment,) = read_text(counts, "t.csv", direction="reference to body", **options)
        assert_same(segment, truth)
    with raises(InputError, match="did you mean 'normalize'"):
        read_text(counts, normalise=True)


def test_spreadsheet_days_are_not_taken_for_seconds():
    text = "utc,qx,qy,qz,qw\n44367.5,0,0,0,1\n44367.75,0,0,0,1\n"
    with raises(InputError, match=r"line 2.*spreadsheet's days"):
        read_text(text)
    with raises(InputError, match="spreadsheet's days"):
        read_text(text.replace("utc", "time").replace(".75", ".500694"))
    for settled in (text.replace("utc", "utc [s]"), text.replace("qw", "qw\ns,-,-,-,-")):
        assert read_text(settled)[0].times.tolist() == [44367.5, 44367.75]


@pytest.mark.parametrize(
    ("day_first", "date"),
    [(True, "2027-04-03"), (1, "2027-04-03"), (False, "2027-03-04"), (0, "2027-03-04")],
)
def test_day_first_settles_a_date(day_first, date):
    (segment,) = read_text("utc,qx,qy,qz,qw\n03/04/2027,0,0,0,1\n", day_first=day_first)
    assert str(segment.epoch).startswith(date)
