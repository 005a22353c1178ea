import erfa
import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from jaxatt.io import Epoch, InputError, sun_direction
from support.assertions import raises


@pytest.mark.parametrize(
    "text",
    [
        "2021-06-10T14:00:08.5", "2021-161T14:00:08.500Z", "2021-06-10 14:00:08,5",
        "10 Jun 2021 14:00:08.5", "June 10, 2021 2:00:08.5 PM", "2021/06/10 14:00:08.5 UTC",
        "10.06.2021 14:00:08.5", "2021-06-10T16:00:08.5+02:00", "20210610T140008.5",
        "10-JUN-2021 14:00:08.5",
    ],
)  # fmt: skip
def test_spellings(text):
    assert Epoch.parse(text) == Epoch(59375, 14 * 3600 + 8.5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("06/10/2021 14:00", "day_first"),
        ("2021-02-30T00:00:00", "not a date"),
        ("2021-366T00:00:00", "not a date"),
        ("2021-06-10T12:30:60", "not a date"),
        ("2015-12-31T23:59:60", "not a leap second"),
        ("soon", "not a date"),
    ],
)
def test_bad_dates(text, message):
    with raises(InputError, match=message):
        Epoch.parse(text)


def test_across_a_leap_second():
    before, after = "2016-12-31T23:59:59", "2017-01-01T00:00:00"
    assert Epoch.parse(after) - Epoch.parse(before) == 2
    assert Epoch.parse(after, "TAI") - Epoch.parse(before, "TAI") == 1
    assert str(Epoch.parse(before) + 1.5) == "2016-12-31T23:59:60.500000000"
    assert (
        str(Epoch.parse("2016-12-31T23:59:60.5").to("TAI"))
        == "2017-01-01T00:00:36.500000000"
    )
    assert (
        str(Epoch.parse("2017-01-01T00:00:36.5", "TAI").to("UTC"))
        == "2016-12-31T23:59:60.500000000"
    )
    assert str(Epoch.parse(after).to("GPS")) == "2017-01-01T00:00:18.000000000"
    assert str(Epoch.parse(after) + -3) == "2016-12-31T23:59:58.000000000"


@example(45_098, 0.0, 0.0)
@given(st.integers(41_400, 62_000), st.floats(0, 86_399), st.floats(-1e8, 1e8))
def test_time_systems_against_erfa(day, seconds, later):
    epoch = Epoch(day, seconds)
    tt = erfa.taitt(*erfa.utctai(*epoch.julian_date("UTC")))
    ours = epoch.julian_date("TT")
    assert abs((ours[0] - tt[0]) + (ours[1] - tt[1])) * 86400 < 1e-9
    assert abs(epoch.to("TDB") - epoch) < 1e-8
    assert Epoch.parse(str(epoch + later)) - epoch == pytest.approx(later, abs=1e-7)


def test_an_unknown_time_system_is_a_label():
    epoch = Epoch.parse("2020-001T00:00:00", "met")
    assert (epoch + 5).time_system == "MET"
    with raises(InputError, match="only a label"):
        epoch.to("UTC")


def test_the_sun_at_the_solstice():
    tilt = np.radians(23.4393)
    np.testing.assert_allclose(
        sun_direction("2000-06-21T01:48:00"), [0, np.cos(tilt), np.sin(tilt)], atol=2e-4
    )


def test_float32_offsets_do_not_round_the_epoch():
    epoch = Epoch.parse("2027-03-25T23:00:00.001")
    offsets = np.array([1.5], np.float32)
    assert epoch.stamps(offsets) == ["2027-03-25T23:00:01.501000000"]
    assert epoch.calendar(offsets)[1] == pytest.approx([82801.501], rel=0, abs=1e-9)
