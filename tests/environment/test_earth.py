"""The rotating Earth, against ERFA."""

import erfa
import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from support.assertions import assert_close
from support.oracles import angle


@pytest.mark.as_users_compile
@pytest.mark.parametrize("date", [(2003, 7, 4), (2020, 1, 30), (2026, 12, 20)])
@pytest.mark.filterwarnings("ignore::erfa.ErfaWarning")
def test_earth_against_erfa(date):
    earth = ja.io.earth_at("{}-{:02}-{:02}T06:00:00".format(*date), 0.3)
    for seconds, tolerance in ((0, 1e-12), (3600, 5e-8), (86400, 1e-6)):
        day, part = erfa.dtf2d("UTC", *date, 6, 0, 0)
        utc = day, part + seconds / 86400
        dcm = erfa.c2t06a(*erfa.taitt(*erfa.utctai(*utc)), *erfa.utcut1(*utc, 0.3), 0, 0)
        assert (
            angle(earth.frame(seconds).xyzw, Rotation.from_matrix(dcm.T).as_quat())
            < tolerance
        )
    assert_close(ja.Earth().site(0.9, -2, 350, 0), erfa.gd2gc(1, -2, 0.9, 350), 1e-15)
    assert earth.elevation(earth.site(0.9, -2, 7e5, 9), 0.9, -2, 0, 9) == pytest.approx(
        np.pi / 2
    )
