"""A known motion, and files made from it, for the tests of reading and writing."""

import numpy as np
from scipy.spatial.transform import Rotation

import jaxatt as ja
from jaxatt.io import Epoch, Segment
from support.data import random_xyzw
from support.oracles import angle

NAMES = {"aem": "f.aem", "aem-1": "f.aem", "aem-xml": "f.xml", "stk": "f.a", "csv": "f.csv"}
RATE, SLEW = np.array([0.04, -0.01, 0.03]), np.array([0.02, 0.05, -0.06])


def coning(times):
    times = np.asarray(times, float)[:, None]
    turn = Rotation.from_rotvec(times * (RATE + SLEW)) * Rotation.from_rotvec(-times * SLEW)
    return Rotation.from_quat(random_xyzw(0)) * turn, Rotation.from_rotvec(
        times * SLEW
    ).apply(RATE)


def sample(times=tuple(range(12)), epoch="2016-12-31T23:59:55.25"):
    attitudes, rates = coning(times)
    metadata = {"object_name": "PROBE", "object_id": "2016-001A", "center_name": "EARTH"}
    return Segment(
        np.array(times),
        attitudes.as_quat(),
        rates,
        Epoch.parse(epoch),
        "EME2000",
        "SC_BODY_1",
        metadata,
    )


def written(format, segments=None):
    ja.io.write(NAMES[format], segments or sample(), format, overwrite=True)
    with open(NAMES[format]) as file:
        return file.read()


def read_text(text, name="given.txt", **options):
    with open(name, "wb") as file:
        file.write(text if isinstance(text, bytes) else text.encode())
    return ja.io.read(name, **options)


def rates_of(segment):
    assert segment.rates is not None
    return segment.rates


def assert_same(actual, expected, tolerance=1e-14):
    assert angle(actual.xyzw, expected.xyzw).max() < tolerance
    np.testing.assert_allclose(
        actual.times - actual.times[0], expected.times - expected.times[0], atol=1e-8
    )
    if expected.rates is None:
        assert actual.rates is None
    else:
        np.testing.assert_allclose(actual.rates, expected.rates, atol=tolerance)


def table(header, columns):
    return (
        header
        + "\n"
        + "".join(
            ",".join(map(repr, row)) + "\n" for row in np.column_stack(columns).tolist()
        )
    )
