import numpy as np
import pytest

from jaxatt.io.text._units import quantity
from support.assertions import raises


@pytest.mark.parametrize(
    ("text", "si", "value"),
    [
        ("30 deg", "rad", np.pi / 6),
        ("30°", "rad", np.pi / 6),
        ("6 h", "rad", np.pi / 2),
        ("2 h", "s", 7200),
        ("60 rpm", "rad/s", 2 * np.pi),
        ("1 arcmin/min", "rad/s", np.pi / 180 / 3600),
        ("200 mNm", "N m", 0.2),
        ("3 Nms", "N m s", 3),
        ("1 slug ft^2", "kg m^2", 1.3558179483),
        ("5 kg·m²", "kg m^2", 5),
    ],
)
def test_units(text, si, value):
    assert quantity(text, si) == pytest.approx(value, rel=1e-9)


@pytest.mark.parametrize("text", ["3 m", "1,5 s", "s", "2 9**9**9**9 s", "1 s**99999999"])
def test_bad_units(text):
    with raises(ValueError, match="is not a"):
        quantity(text, "s")
