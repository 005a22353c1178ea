import dataclasses

import numpy as np
import pytest

import jaxatt as ja
from jaxatt.io import InputError
from jaxatt.io.segments._misfit import misfit
from support.assertions import raises
from support.oracles import angle

from ..samples import (
    NAMES,
    assert_same,
    rates_of,
    read_text,
    sample,
    written,
)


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


@pytest.mark.parametrize("format", ["aem", "aem-1", "aem-xml"])
def test_an_aem_that_was_cut_short_is_refused(format):
    text = written(format, sample(range(4)))
    last_digit = max(map(text.rfind, "0123456789"))
    for length in range(0, last_digit, 23):
        with raises(InputError):
            read_text(text[:length])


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
