import dataclasses
import json

import numpy as np
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import jaxatt as ja
from jaxatt.io import Epoch, InputError, Segment
from jaxatt.io.segments._misfit import misfit
from support.assertions import assert_close, raises
from support.commands import assert_refused, command
from support.data import random_xyzw
from support.oracles import angle

NAMES = {"aem": "f.aem", "aem-1": "f.aem", "aem-xml": "f.xml", "stk": "f.a", "csv": "f.csv"}
RATE, SLEW = np.array([0.04, -0.01, 0.03]), np.array([0.02, 0.05, -0.06])


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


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


@pytest.mark.parametrize("format", NAMES)
def test_round_trip_across_a_leap_second(format):
    first = sample(np.cumsum(np.arange(12) * 0.1234567))
    second = dataclasses.replace(sample(epoch="2017-03-01T00:00:00"), rates=None)
    segments = [first] if format == "stk" else [first, second]
    written(format, segments)
    for actual, expected in zip(ja.io.read(NAMES[format]), segments, strict=True):
        assert_same(actual, expected)
        assert abs((actual.epoch + actual.times[0]) - expected.epoch) < 1e-8
        assert actual.reference_frame in ("EME2000", "J2000")
        assert not format.startswith("aem") or actual.metadata["object_name"] == "PROBE"
    with raises(InputError, match="already exists"):
        ja.io.write(NAMES[format], first, format)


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


@pytest.mark.parametrize("format", NAMES)
def test_a_users_text_cannot_break_a_file(format):
    nasty = '=x\nMETA_STOP\rEND Attitude\n</metadata>&,"\x00'
    segment = dataclasses.replace(
        sample(),
        metadata={"object_name": nasty},
        comments=(nasty,),
        reference_frame=nasty[:-1],
    )
    written(format, segment)
    assert_same(ja.io.read(NAMES[format])[0], segment)


@pytest.mark.parametrize("format", NAMES)
def test_files_as_people_save_them(format):
    text = written(format)
    variants = [
        text.replace("\n", "\r\n").encode("utf-16"),
        text.encode("utf-8-sig"),
        "\n\n" + text.replace("\n", " \n\n"),
    ]
    variants += (
        [] if format == "aem-xml" else [text.lower(), text.upper(), text.replace(" ", "\t")]
    )
    for variant in variants:
        assert_same(read_text(variant)[0], sample())


@pytest.mark.parametrize("format", NAMES)
@settings(max_examples=150, suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.data())
def test_damage_gives_data_or_our_own_error(format, data):
    lines = written(format, sample(range(4))).splitlines(keepends=True)
    index = st.integers(0, len(lines) - 1)
    i, j, kind = data.draw(index), data.draw(index), data.draw(st.sampled_from("cdsg"))
    cut = data.draw(st.integers(0, len(lines[i])))
    if kind == "c":
        lines = [*lines[:i], lines[i][:cut]]
    elif kind == "d":
        del lines[i]
    elif kind == "s":
        lines[i], lines[j] = lines[j], lines[i]
    else:
        lines[i] = (
            lines[i][:cut]
            + data.draw(st.text('019e-.:,= <>/"Té', max_size=4))
            + lines[i][cut + 1 :]
        )
    try:
        segments = read_text("".join(lines))
    except InputError:
        return
    assert all(np.isfinite(segment.xyzw).all() for segment in segments)
    assert not (kind == "c" and format.startswith("aem") and len(segments[0].times) < 4)


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "Зонд"), ("shift_jis", "探査機")]
)
def test_xml_is_read_in_its_declared_encoding(encoding, name):
    text = written("aem-xml").replace("UTF-8", encoding).replace("PROBE", name)
    assert read_text(text.encode(encoding))[0].metadata["object_name"] == name


def test_spreadsheet_days_are_not_taken_for_seconds():
    text = "utc,qx,qy,qz,qw\n44367.5,0,0,0,1\n44367.75,0,0,0,1\n"
    with raises(InputError, match=r"line 2.*spreadsheet's days"):
        read_text(text)
    with raises(InputError, match="spreadsheet's days"):
        read_text(text.replace("utc", "time").replace(".75", ".500694"))
    for settled in (text.replace("utc", "utc [s]"), text.replace("qw", "qw\ns,-,-,-,-")):
        assert read_text(settled)[0].times.tolist() == [44367.5, 44367.75]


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


def stk(kind, columns, keywords=""):
    rows = "".join(
        " ".join(map(repr, [i, *row])) + "\n"
        for i, row in enumerate(np.hstack(columns).tolist())
    )
    return (
        f"stk.v.11.0\nBEGIN Attitude\n{keywords}\nAttitudeTime{kind}\n{rows}END Attitude\n"
    )


def test_stk_formats():
    times = np.arange(12.0)
    attitudes, rates = coning(times)

    def euler(sequence, columns=(0, 1, 2)):
        at = [
            np.degrees(coning(times + nudge)[0].as_euler(sequence))[:, columns]
            for nudge in (0, 1e-5, -1e-5)
        ]
        return [at[0], (at[1] - at[2]) / 2e-5]

    for text in (
        stk("DCMAngVels", [attitudes.as_matrix().mT.reshape(-1, 9), np.degrees(rates)]),
        stk("EulerAnglesAndRates", euler("ZXZ")),
        stk("EulerAnglesAndRates", euler("XYZ"), "Sequence 123"),
        stk("YPRAnglesAndRates", euler("zyx")),
        stk("YPRAnglesAndRates", euler("xzy", (1, 2, 0)), "Sequence 132"),
        stk(
            "YPRAnglesAndRates",
            [euler("xzy", (1, 2, 0))[0], euler("xzy")[1]],
            "Sequence 132",
        ),
    ):
        assert_same(read_text(text)[0], sample(), 1e-9)
    (short,) = read_text(
        stk(
            "QuatScalarFirst",
            [attitudes.as_quat(scalar_first=True)],
            "NumberOfAttitudePoints 5",
        )
    )
    assert angle(short.xyzw, attitudes[:5].as_quat()).max() < 1e-14
    (dated,) = read_text(
        "stk.v.11.0\nTimeFormat UTCG\nAttitudeTimeQuaternions\n"
        "1 July 1999 00:00:01.5 0 0 0 1\n"
    )
    assert str(dated.epoch).startswith("1999-07-01T00:00:01.5")
    with raises(InputError, match="needs the orbit"):
        read_text(stk("ECIVector", [rates]))


def table(header, columns):
    return (
        header
        + "\n"
        + "".join(
            ",".join(map(repr, row)) + "\n" for row in np.column_stack(columns).tolist()
        )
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


def test_convert_keeps_breaks_gaps_and_metadata():
    gapped = sample([*range(20), *range(100, 120)], "2020-01-01T00:00:00")
    written(
        "aem",
        [gapped, dataclasses.replace(sample(epoch="2020-01-02T00:00:00"), useable=(2, 9))],
    )
    assert command("convert", "f.aem", "out.xml", "--step", 0.5).exit_code == 0
    segments = ja.io.read("out.xml")
    assert [len(segment.times) for segment in segments] == [39, 39, 15]
    assert (
        angle(segments[1].xyzw, coning(100 + segments[1].times)[0].as_quat()).max() < 1e-11
    )
    assert segments[2].metadata["object_id"] == "2016-001A"
    assert_refused(command("convert", "f.aem", "out.xml"), "--overwrite")
    assert "own file" in command("convert", "f.aem", "out.a").output
    assert_same(ja.io.read("out-1.a")[0], gapped)
    assert_refused(command("convert", "f.aem", "x.aem", "--step", 1e-9), "records")
    assert_refused(command("convert", "f.aem", "x.doc"), ".aem, .xml")
    with raises(InputError, match="in a gap"):
        ja.io.state_at([gapped], 50.0)
    assert_close(
        ja.io.state_at([gapped], "2020-01-01T00:01:45.5").rate, coning([105.5])[1][0], 1e-9
    )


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


@pytest.mark.parametrize(
    ("name", "records", "most"),
    [
        ("telemetry/iss_20210610.csv", 720, 0.005),
        ("stk/feedback.a", 602, 1e-6),
        ("stk/AttitudeSimulator.a", 5992, 1e-6),
        ("spice/cassini.bc", 2428, 0.035),
        ("spice/juno.bc", 96, 1e-5),
    ],
)
def test_public_rates_agree_with_their_attitudes(public_data, name, records, most):
    if name.endswith(".bc"):
        pytest.importorskip("spiceypy")
    segments = ja.io.read(public_data / name)
    assert sum(len(segment.times) for segment in segments) == records
    assert misfit(segments[0].times, segments[0].xyzw, rates_of(segments[0])) < most
    if "juno" in name:
        (sampled, *_) = ja.io.read(public_data / name, step=1.0)
        assert angle(sampled.xyzw[0], segments[0].xyzw[0]) < 1e-12


def test_public_files_without_rates(public_data):
    (ctim,) = ja.io.read(public_data / "telemetry/ctim_20230420.csv", normalize=True)
    assert (len(ctim.times), np.sum(np.sum(ctim.xyzw[1:] * ctim.xyzw[:-1], -1) < 0)) == (
        692,
        3,
    )
    (angles,), (quaternions,) = (
        ja.io.read(public_data / f"stk/AttitudeTime{kind}.a")
        for kind in ("EulerAngles", "Quaternions")
    )
    assert angle(angles.xyzw[::2], quaternions.xyzw).max() < 1e-8
