"""A slew whose start is in a file, in a frame of its own."""

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.commands import command
from support.oracles import angle

DATE = "2027-03-25T00:00:00"
CONFIG = f"""format = 1
task = "slew"
epoch = "{DATE}"
output = {{ plots = false, trajectories = true, format = "aem" }}
spacecraft.inertia = [5, 4, 3]

[slews]
duration = 60

[[slews.inline]]
name = "a"
start = {{ file = "start.aem", at = "{DATE}", ut1_minus_utc = 0.2 }}
end = {{ xyzw = [0.6, 0, 0, 0.8] }}
"""


def slew_from(folder, frame):
    """The trajectory from the identity in a frame, and what the run printed."""
    at_rest = ([[0, 0, 0, 1]] * 2, np.zeros((2, 3)))
    start = ja.io.Segment([0, 1], *at_rest, ja.io.Epoch.parse(DATE), frame)
    ja.io.write(folder / "start.aem", start)
    (folder / "run.toml").write_text(CONFIG)
    result = command("run", folder / "run.toml", "--out", folder / "out")
    assert result.exit_code == 0, result.output
    (path,) = folder.glob("out/trajectories/*.aem")
    return ja.io.read(path)[0], " ".join(result.output.split())


@pytest.mark.filterwarnings("ignore::erfa.ErfaWarning")
def test_an_earth_fixed_start_is_converted(tmp_path):
    slew, printed = slew_from(tmp_path, "ITRF2014")
    utc = erfa.dtf2d("UTC", 2027, 3, 25, 0, 0, 0)
    dcm = erfa.c2t06a(*erfa.taitt(*erfa.utctai(*utc)), *erfa.utcut1(*utc, 0.2), 0, 0)
    assert slew.reference_frame == "ICRF"
    assert angle(slew.xyzw[0], Rotation.from_matrix(dcm.T).as_quat()) < 1e-9
    np.testing.assert_allclose(slew.rates[0], [0, 0, 7.292115e-5], atol=1e-10)
    assert "converted from ITRF2014 to ICRF" in printed


def test_a_start_that_cannot_be_converted_keeps_its_label(tmp_path):
    slew, printed = slew_from(tmp_path, "LVLH")
    assert slew.reference_frame == "LVLH"
    assert angle(slew.xyzw[0], np.array([0, 0, 0, 1.0])) < 1e-12
    assert "warning: " in printed
