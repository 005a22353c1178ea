import dataclasses
import json

import numpy as np
import pytest

import jaxatt as ja
from jaxatt.io import Epoch, InputError
from support.assertions import assert_close, raises
from support.oracles import angle

from ..samples import (
    NAMES,
    assert_same,
    rates_of,
    read_text,
    sample,
    written,
)


@pytest.mark.parametrize("format", ["aem", "aem-xml"])
def test_another_reader_accepts_our_version_2(format):
    ndm = pytest.importorskip("ccsds_ndm")
    segment = dataclasses.replace(sample(epoch="2020-01-01T00:00:00"), comments=("hello",))
    written(format, segment)
    (theirs,) = ndm.from_file(NAMES[format]).segments
    assert theirs.metadata.object_name == "PROBE"
    assert_close(
        [state.values for state in theirs.data.attitude_states],
        np.hstack([segment.xyzw, np.degrees(rates_of(segment))]),
        1e-15,
    )


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Зонд"), ("shift_jis", "探査機")]
)
def test_xml_is_read_in_its_declared_encoding(encoding, name):
    text = written("aem-xml").replace("UTF-8", encoding).replace("PROBE", name)
    assert read_text(text.encode(encoding))[0].metadata["object_name"] == name


def test_xml_entities_are_not_read():
    text = written("aem-xml").replace(
        "<aem ", '<!DOCTYPE aem [<!ENTITY x "grown">]>\n<aem ', 1
    )
    with raises(InputError, match=r"line 2.*DOCTYPE"):
        read_text(text.replace("PROBE", "&x;"))


def one_record(metadata, numbers, version="2.0"):
    head = (
        f"CCSDS_AEM_VERS = {version}\nMETA_START\nTIME_SYSTEM = TAI\n"
        f"{metadata}\nMETA_STOP\n"
    )
    return f"{head}DATA_START\n2020-001T00:00:00 {numbers}\nDATA_STOP\n"


def test_direction_and_rate_frame():
    q, kind = (
        "0.5 0.5 0.5 0.5 1 2 3",
        "ATTITUDE_TYPE = QUATERNION/ANGVEL\nANGVEL_FRAME = EME2000\n",
    )
    (forward,) = read_text(
        one_record(kind + "REF_FRAME_A = EME2000\nREF_FRAME_B = SC_BODY_1", q)
    )
    assert_close(np.degrees(rates_of(forward)[0]), [2, 3, 1], 1e-14)
    (backward,) = read_text(
        one_record(kind + "REF_FRAME_A = SC_BODY_1\nREF_FRAME_B = EME2000", q)
    )
    assert angle(backward.xyzw, [-0.5, -0.5, -0.5, 0.5]) < 1e-15
    assert_close(np.degrees(rates_of(backward)[0]), [-3, -1, -2], 1e-14)
    unnamed = one_record(kind + "REF_FRAME_A = EME2000\nREF_FRAME_B = PROBE", q)
    with raises(InputError, match="body_frame"):
        read_text(unnamed)
    assert_same(read_text(unnamed, body_frame="B")[0], forward)


def test_public_aem_files(public_data):
    for name, file in json.loads((public_data / "aem/expected.json").read_text())[
        "files"
    ].items():
        for segment, expected in zip(
            ja.io.read(public_data / "aem" / name), file["segments"], strict=True
        ):
            assert segment.epoch is not None
            frames = segment.reference_frame, segment.body_frame, segment.epoch.time_system
            assert frames == (
                expected["reference_frame"],
                expected["body_frame"],
                expected["time_system"],
            ), name
            assert len(segment.times) == expected["n_records"]
            for row, record in ((0, expected["first"]), (-1, expected["last"])):
                assert angle(segment.xyzw[row], record["quat_xyzw"]) < 1e-13, name
                assert Epoch.parse(
                    record["epoch"], frames[2]
                ) - segment.epoch == pytest.approx(segment.times[row], abs=1e-8)
                assert (segment.rates is None) == (record["rate_body_rad_s"] is None)
                if segment.rates is not None:
                    np.testing.assert_allclose(
                        segment.rates[row],
                        record["rate_body_rad_s"],
                        atol=1e-12,
                        err_msg=name,
                    )
    (other,) = ja.io.read(
        public_data / "aem/AEMExample09.txt", rate_reading="angular velocity"
    )
    assert_close(np.degrees(rates_of(other)[0]), [0.001, 0.002, 0.003], 1e-14)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("AEM-ephemeris-number-format-error", "line 28: 'this-is-not-a-number'"),
        ("AEM-inconsistent-direction", r"line \d+: ATTITUDE_DIR is not allowed"),
        ("AEM-inconsistent-quaternion-type", r"line \d+: QUATERNION_TYPE is not allowed"),
        ("AEM-inconsistent-rotation-sequence", "line 22: EULER_ROT_SEQ '7051995'"),
        (
            "AEM-keyword-within-ephemeris",
            "line 29: unexpected keyword 'USER_DEFINED_TEST_KEY'",
        ),
        ("AEM-missing-attitude-type", r"line \d+: ATTITUDE_TYPE is missing"),
        ("AEM-wrong-keyword", "line 24: unexpected keyword 'WRONG_KEYWORD'"),
        ("spurious-metadata", "line 26: unexpected 'META_START'"),
    ],
)
def test_public_invalid_files(public_data, name, message):
    with raises(InputError, match=message):
        ja.io.read(public_data / f"aem/invalid/{name}.txt")
