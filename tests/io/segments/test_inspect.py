import numpy as np
from scipy.spatial.transform import Rotation

from jaxatt.io import Segment
from support.commands import command

from ..samples import coning, table, written


def test_info_finds_faults_and_the_right_reading():
    times = np.array([*range(30), 29, *range(30, 60), *range(200, 230)], float)
    attitudes, rates = coning(times)
    attitudes = Rotation.concatenate(
        [attitudes[:45], Rotation.from_rotvec([0.2, 0, 0]) * attitudes[45:]]
    )
    wxyz = attitudes.as_quat(scalar_first=True)
    wxyz[10] *= -1
    with open("t.csv", "w") as file:
        file.write(table("t,q1,q2,q3,q4,wx,wy,wz", [times, wxyz, np.degrees(rates)]))
    assert (
        "fit the attitudes with the scalar taken from the first column (order=wxyz) "
        "and the rates in deg/s" in command("info", "t.csv").output
    )
    output = command(
        "info",
        "t.csv",
        "--option",
        "order=wxyz",
        "--option",
        "rate_unit=deg/s",
        "--plot",
        "t.png",
    ).output
    for words in (
        "1, the largest 141 s after record 61",
        "1, the first after record 30",
        "deg after record 45",
        "as read",
        "t.png",
    ):
        assert words in output

    spin = Rotation.from_rotvec(np.outer(range(9), [0, 0, 0.1]))
    written("csv", Segment(np.arange(9), spin.as_quat(), np.tile([0, 0, 0.1], (9, 1))))
    assert "readings fit the attitudes about as well" in command("info", "f.csv").output
