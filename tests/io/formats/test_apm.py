"""The APM, the NDM, and the CCSDS messages that hold no attitudes."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from jaxatt.io import Epoch, InputError
from support.assertions import raises
from support.oracles import angle

from ..samples import assert_same, read_text, sample, written

DATE = "2027-03-25T14:28:15.1172"
ANGLES = np.array([10.0, -20.0, 35.0])
ATTITUDE = Rotation.from_euler("ZXY", ANGLES, degrees=True)
RATES = np.array([0.1, -0.2, 0.3])  # deg/s
METADATA = {"OBJECT_NAME": "PROBE", "OBJECT_ID": "2016-001A", "TIME_SYSTEM": "UTC"}
FRAMES = {"REF_FRAME_A": "EME2000", "REF_FRAME_B": "SC_BODY_1"}


def named(names, values):
    return dict(zip(names.split(), np.asarray(values).tolist(), strict=True))


QUATERNION = named("Q1 Q2 Q3 QC", ATTITUDE.as_quat())
ANGULAR_VELOCITY = named("ANGVEL_X ANGVEL_Y ANGVEL_Z", RATES)


def lines(keywords):
    return "".join(f"{key} = {value}\n" for key, value in keywords.items())


def block(name, keywords):
    return f"{name}_START\n{lines(keywords)}{name}_STOP\n"


def kvn(version, data):
    header = {"CCSDS_APM_VERS": version, "CREATION_DATE": DATE, "ORIGINATOR": "TEST"}
    return lines(header | METADATA | {"EPOCH": DATE}) + data


def element(tag, content):
    if isinstance(content, dict):
        content = "".join(element(*pair) for pair in content.items())
    return f"<{tag}>{content}</{tag}>"


def xml(version, data):
    header = element("header", {"CREATION_DATE": DATE, "ORIGINATOR": "TEST"})
    body = element("body", {"segment": {"metadata": METADATA, "data": data}})
    return f'<apm id="CCSDS_APM_VERS" version="{version}">{header}{body}</apm>'


VERSION_1_FRAMES = {"Q_FRAME_A": "SC_BODY_1", "Q_FRAME_B": "EME2000", "Q_DIR": "B2A"}
XML_2 = xml(
    "2.0",
    {
        "EPOCH": DATE,
        "quaternionState": FRAMES | {"quaternion": QUATERNION},
        "angularVelocity": FRAMES
        | {"ANGVEL_FRAME": "SC_BODY_1", "angVel": ANGULAR_VELOCITY},
    },
)
MESSAGES = {
    "version 1": kvn("1.0", lines(VERSION_1_FRAMES | QUATERNION)),
    "version 1 in XML": xml(
        "1.0",
        {
            "quaternionState": {"EPOCH": DATE}
            | VERSION_1_FRAMES
            | {"quaternion": QUATERNION}
        },
    ),
    "from the body": kvn(
        "2.0",
        block(
            "QUAT",
            {"REF_FRAME_A": "SC_BODY_1", "REF_FRAME_B": "EME2000"}
            | named("Q1 Q2 Q3 QC", ATTITUDE.inv().as_quat()),
        ),
    ),
    "Euler angles": kvn(
        "2.0",
        block(
            "EULER",
            FRAMES
            | {"EULER_ROT_SEQ": "ZXY"}
            | named("ANGLE_1 ANGLE_2 ANGLE_3", [f"{x} [deg]" for x in ANGLES]),
        ),
    ),
    "with rates": kvn(
        "2.0",
        block("QUAT", FRAMES | QUATERNION)
        + block("ANGVEL", FRAMES | {"ANGVEL_FRAME": "SC_BODY_1"} | ANGULAR_VELOCITY)
        + block("INERTIA", {"INERTIA_REF_FRAME": "SC_BODY_1", "IXX": "6080.0 [kg*m**2]"}),
    ),
    "with rates in reference axes": kvn(
        "2.0",
        block("QUAT", FRAMES | QUATERNION)
        + block(
            "ANGVEL",
            FRAMES
            | {"ANGVEL_FRAME": "EME2000"}
            | named("ANGVEL_X ANGVEL_Y ANGVEL_Z", ATTITUDE.apply(RATES)),
        ),
    ),
    "with rates in XML": XML_2,
}


@pytest.mark.parametrize("name", MESSAGES)
def test_every_form_gives_the_same_state(name):
    (segment,) = read_text(MESSAGES[name])
    assert (segment.reference_frame, segment.body_frame) == ("EME2000", "SC_BODY_1")
    assert segment.metadata["object_name"] == "PROBE"
    assert abs(segment.epoch + segment.times.item() - Epoch.parse(DATE)) < 1e-9
    state = ja.io.state_at([segment], DATE)
    assert angle(state.attitude.xyzw, ATTITUDE.as_quat()) < 1e-14
    if "rates" in name:
        np.testing.assert_allclose(state.rate, np.radians(RATES), atol=1e-16)
    else:
        assert segment.rates is None


def test_version_1_has_euler_rates_beside_its_quaternion():
    frames = {"EULER_FRAME_A": "EME2000", "EULER_FRAME_B": "SC_BODY_1", "EULER_DIR": "A2B"}
    keywords = frames | {"EULER_ROT_SEQ": 312, "RATE_FRAME": "EULER_FRAME_B"}
    text = MESSAGES["version 1"] + lines(keywords | named("Z_RATE X_RATE Y_RATE", RATES))
    (segment,) = read_text(text)
    before, after = (
        Rotation.from_euler("ZXY", ANGLES + time * RATES, degrees=True)
        for time in (-1e-3, 1e-3)
    )
    expected = (before.inv() * after).as_rotvec() / 2e-3
    np.testing.assert_allclose(segment.rates, [expected], atol=1e-12)
    assert any("rate_reading" in note for note in segment.notes)
    (segment,) = read_text(text, rate_reading="angular velocity")
    np.testing.assert_allclose(segment.rates, [np.radians(RATES[[1, 2, 0]])])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("INERTIA_STOP\n", "", "cut short"),
        ("QC =", "COMMENT", "QC"),
        ("ANGVEL_X = 0.1", "ANGVEL_X = 0.1 [rad/s]", "rad/s"),
        ("EPOCH = 2027-03-25", "EPOCH = 2027-13-25", "line 7"),
    ],
)
def test_faults(old, new, words):
    with raises(InputError, match=words):
        read_text(MESSAGES["with rates"].replace(old, new))


def test_an_ndm_gives_its_attitudes_and_names_the_rest():
    aem = written("aem-xml").partition("?>")[2]
    orbit = '<opm id="CCSDS_OPM_VERS" version="3.0"><header/><body/></opm>'
    other = XML_2.replace("PROBE", "RELAY").replace("2016-001A", "2020-002B")
    text = f'<?xml version="1.0"?><ndm><COMMENT>three</COMMENT>{aem}{orbit}{other}</ndm>'
    ephemeris, state = read_text(text)
    assert_same(ephemeris, sample())
    assert angle(state.xyzw, ATTITUDE.as_quat()).max() < 1e-14
    assert any("left out of the NDM" in note and "OPM" in note for note in ephemeris.notes)
    (chosen,) = read_text(text, object="relay")
    assert_same(chosen, state)
    with raises(InputError, match="only PROBE"):
        read_text(text, object="lander")


@pytest.mark.parametrize("kind", ["OEM", "OPM", "OMM", "OCM", "TDM", "CDM", "ACM", "RDM"])
def test_other_messages_are_named(kind):
    for text in (
        f"CCSDS_{kind}_VERS = 2.0\nMETA_START\n",
        element(kind.lower(), {"header": ""}),
    ):
        with raises(InputError, match=f"this is a CCSDS {kind}, an? .* Message"):
            read_text(text)
