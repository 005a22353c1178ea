"""C-kernels, against SPICE's own reader and writers."""

import contextlib
import dataclasses
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import jaxatt as ja
from jaxatt.io import Epoch, InputError
from jaxatt.io.text import collect_notes
from support.assertions import raises
from support.commands import command
from support.data import ROOT
from support.oracles import angle

from ..samples import coning, sample

spice = pytest.importorskip("spiceypy")

BUS = -999000
J2000 = Epoch.parse("2000-01-01T12:00:00", "TDB")
STEADY_CLOCK = (ROOT / "tests/data/inputs/ck/toy.tsc").read_text()


@contextlib.contextmanager
def loaded(*kernels):
    for kernel in kernels:
        spice.furnsh(str(kernel))
    try:
        yield
    finally:
        spice.kclear()


@contextlib.contextmanager
def new_kernel(clock=STEADY_CLOCK):
    Path("k.tsc").write_text(clock)
    handle = spice.ckopn("k.bc", "test", 0)
    yield handle
    spice.ckcls(handle)


def as_spice(attitudes):
    return np.array([spice.m2q(np.array(x.T, order="C")) for x in attitudes.as_matrix()])


def add_type_3(handle, ticks, attitudes, rates=None, starts=None):
    """The rates are in reference axes."""
    starts = ticks[:1] if starts is None else starts
    has_rates = rates is not None
    spice.ckw03(
        handle,
        *ticks[[0, -1]],
        *(BUS, "J2000", has_rates, "test", len(ticks), ticks, as_spice(attitudes)),
        rates if has_rates else np.zeros((len(ticks), 3)),
        len(starts),
        starts,
    )


def pointing(instrument, tick, frame="J2000"):
    """SPICE's answer as body to reference, or None."""
    with spice.no_found_check():
        dcm, _, is_found = spice.ckgp(instrument, tick, 0.0, frame)
    return Rotation.from_matrix(dcm.T).as_quat() if is_found else None


def errors_from_spice(segments, kernels, ticks, instrument=BUS):
    """The angle between our answer and SPICE's, wherever it has one."""
    errors = []
    with loaded(*kernels), collect_notes():
        clock = spice.ckmeta(instrument, "SCLK")
        for tick in ticks:
            expected = pointing(instrument, tick, segments[0].reference_frame)
            if expected is not None:
                state = ja.io.state_at(segments, J2000 + spice.sct2e(clock, tick))
                errors.append(angle(state.attitude.xyzw, expected))
    return np.array(errors)


def assert_agrees(ticks, answers=None):
    with collect_notes():
        segments = ja.io.read("k.bc")
    errors = errors_from_spice(segments, ["k.tsc", "k.bc"], ticks)
    assert len(errors) == (answers or len(ticks))
    assert errors.max() < 1e-8
    return segments


def test_type_1():
    ticks = np.cumsum(np.random.default_rng(0).uniform(1, 4, 130))
    attitudes, rates = coning(ticks)
    with new_kernel() as handle:
        labels = (BUS, "J2000", True, "test", len(ticks))
        records = (ticks, as_spice(attitudes), attitudes.apply(rates))
        spice.ckw01(handle, ticks[0], ticks[-1], *labels, *records)
    (segment,) = assert_agrees(ticks[::7])
    np.testing.assert_allclose(segment.rates, rates, atol=1e-15)


@pytest.mark.parametrize("count", [1, 100, 101])
def test_type_2_with_many_turns_in_a_record(count):
    starts = 100.0 * np.arange(count)
    rates = np.random.default_rng(1).normal(0, 0.2, (count, 3))
    attitudes = Rotation.random(count, 2)
    with new_kernel() as handle:
        labels = (BUS, "J2000", "test", count)
        records = (starts, starts + 90, as_spice(attitudes), rates, np.ones(count))
        spice.ckw02(handle, 0, starts[-1] + 90, *labels, *records)
    segments = assert_agrees((starts[[0, -1], None] + [0, 13.7, 61.2, 90]).ravel())
    assert len(segments) == count


@pytest.mark.parametrize("has_rates", [True, False])
def test_type_3_answers_in_its_intervals_alone(has_rates):
    ticks = np.cumsum(
        np.random.default_rng(3).choice([1.0, 2.0, 30.0], 230, p=[0.6, 0.35, 0.05])
    )
    attitudes, rates = coning(ticks)
    with new_kernel() as handle:
        rates = attitudes.apply(rates) if has_rates else None
        add_type_3(handle, ticks, attitudes, rates, ticks[[0, 120, 121]])
    between = ticks[:-1] + 0.3 * np.diff(ticks)
    longest = between[np.argmax(np.diff(ticks))]
    segments = assert_agrees([*between[:119:9], longest, ticks[120], *between[121::9]])
    assert [len(segment.times) for segment in segments] == [120, 1, 109]
    with raises(InputError):
        ja.io.state_at(segments, J2000 + between[119])


def test_rates_between_records_are_those_of_spice():
    ticks = np.arange(0.0, 20)
    attitudes, rates = coning(ticks)
    with new_kernel() as handle:
        add_type_3(handle, ticks, attitudes, attitudes.apply(rates))
    state = ja.io.state_at(ja.io.read("k.bc"), 7.3)
    with loaded("k.tsc", "k.bc"):
        dcm, rate, _ = spice.ckgpav(BUS, 7.3, 0.0, "J2000")
    np.testing.assert_allclose(state.rate, dcm @ rate, atol=1e-14)


@pytest.mark.parametrize("fault", ["wrong axes", "one zero"])
def test_rates_that_contradict_the_attitudes_are_not_used(fault):
    ticks = np.arange(0.0, 300, 10)
    rate = np.radians([0, 0.065 if fault == "wrong axes" else 12, 0])
    rates = np.tile(rate, (len(ticks), 1))
    if fault == "wrong axes":
        rates = np.roll(rates, 1, axis=1)
    else:
        rates[14] = 0
    with new_kernel() as handle:
        add_type_3(handle, ticks, Rotation.from_rotvec(ticks[:, None] * rate), rates)
    segments = assert_agrees([4.0, 133.0, 146.5, 288.0])
    assert any("rates contradict" in text for text in segments[0].notes)
    np.testing.assert_allclose(ja.io.state_at(segments, 143.0).rate, rate, atol=1e-12)


def test_a_clock_that_changes_its_rate_between_records():
    clock = STEADY_CLOCK.replace("( 0 0 1 )", "( 0 0 1  13 13 1.01  17 17.04 0.98 )")
    ticks = np.arange(0.0, 50, 10)
    with new_kernel(clock) as handle:
        add_type_3(handle, ticks, coning(ticks)[0])
    assert_agrees([5.0, 11.0, 13.0, 15.5, 18.0, 33.0])


def test_the_later_of_two_segments_answers_within_its_span():
    ticks = np.arange(0.0, 101, 10)
    with new_kernel() as handle:
        add_type_3(handle, ticks, coning(ticks)[0])
        add_type_3(handle, ticks[2:8], coning(ticks[2:8] + 5)[0])
    # SPICE's writers span all of a segment's records, but its readers obey any span.
    spans = (np.array([20.0, last]).tobytes() for last in (70, 66))
    Path("k.bc").write_bytes(Path("k.bc").read_bytes().replace(*spans, 1))
    segments = assert_agrees([5.0, 19.0, 20.0, 43.0, 66.0, 68.0, 97.0])
    assert any("overlap" in text for text in segments[0].notes)


def test_type_1_hides_another_segment_only_at_its_records():
    ticks = np.arange(0.0, 101, 10)
    with new_kernel() as handle:
        add_type_3(handle, ticks, coning(ticks)[0])
        records = (
            np.array([25.0, 55.0]),
            as_spice(Rotation.random(2, 0)),
            np.zeros((2, 3)),
        )
        spice.ckw01(handle, 25.0, 55.0, BUS, "J2000", False, "test", 2, *records)
    assert_agrees([20.0, 25.0, 43.0, 55.0, 68.0])


def test_two_spacecraft_are_not_merged_in_silence():
    both = [sample(), dataclasses.replace(sample(), metadata={"object_name": "RELAY"})]
    with raises(InputError, match="option object"):
        ja.io.write("o.bc", both)
    with pytest.warns(UserWarning, match="PROBE and RELAY run together"):
        ja.io.write("o.csv", both)


@pytest.mark.parametrize(("name", "instrument"), [("juno", -61000), ("cassini", -82000)])
@pytest.mark.filterwarnings("ignore:.*some rates contradict")
def test_mission_kernels(public_data, name, instrument):
    kernels = [
        public_data / "spice" / x for x in ("naif0012.tls", f"{name}.tsc", f"{name}.bc")
    ]
    segments = ja.io.read(kernels[-1])
    spans = np.array(
        list(spice.ckcov(str(kernels[-1]), instrument, False, "INTERVAL", 0, "SCLK"))
    )
    first, last = spans.reshape(-1, 2).T
    ticks = np.linspace(first, last, 40).ravel()
    errors = errors_from_spice(segments, kernels, ticks, instrument)
    assert len(errors) == len(ticks)
    # SPICE rounds a record's time and the query's, each twice. For Juno, which spins at
    # 0.2 rad/s, that alone can be over 1e-8 rad.
    rounding = 2 * np.spacing(segments[0].epoch - J2000)
    fastest = np.linalg.norm(segments[0].rates, axis=-1).max()
    assert errors.max() < max(1e-8, rounding * fastest)


def stored_ticks(path):
    """The times of a type 3 kernel with rates and one segment."""
    handle = spice.dafopr(path)
    spice.dafbfs(handle)
    spice.daffna()
    summary = spice.dafgs()[:5]
    *_, first, last = spice.dafus(summary, 2, 6)[1]
    data = spice.dafgda(handle, int(first), int(last))
    spice.dafcls(handle)
    count = int(data[-1])
    return data[7 * count : 8 * count]


@pytest.mark.parametrize(
    ("epoch", "instrument"),
    [("2016-12-31T23:59:55.25", -9977000), ("1997-10-15T08:43:00", -9978000)],
)
def test_spice_gives_back_what_we_write(epoch, instrument):
    segment = sample(np.cumsum(np.linspace(0.7, 1.3, 150)), epoch)
    ja.io.write("o.bc", segment)
    ticks = stored_ticks("o.bc")
    with loaded("o.tsc", "o.bc"):
        answers = [spice.ckgpav(instrument, tick, 0, "J2000") for tick in ticks]
        dcms, rates, _ = zip(*answers, strict=True)
        seconds = np.array([spice.sct2e(instrument // 1000, tick) for tick in ticks])
    attitudes = Rotation.from_matrix(np.array(dcms)).inv()
    assert angle(attitudes.as_quat(), segment.xyzw).max() < 1e-12
    np.testing.assert_allclose(attitudes.inv().apply(rates), segment.rates, atol=1e-15)
    expected = [(segment.epoch + time).to("TDB") - J2000 for time in segment.times]
    np.testing.assert_allclose(seconds, expected, rtol=0, atol=5e-7)

    (again,) = ja.io.read("o.bc")
    assert angle(again.xyzw, segment.xyzw).max() < 1e-12


def test_a_written_kernel_has_no_pointing_in_a_gap():
    segment = sample([*range(12), *range(100, 112)])
    ja.io.write("o.bc", segment)
    ticks = stored_ticks("o.bc")
    with loaded("o.tsc", "o.bc"):
        assert pointing(-9977000, ticks[10:12].mean()) is not None
        assert pointing(-9977000, ticks[11:13].mean()) is None


def test_writing_with_a_missions_clock(public_data):
    kernels = [public_data / "spice" / name for name in ("naif0012.tls", "cassini.tsc")]
    segment = sample(epoch="2010-05-01T00:00:00")
    ja.io.write("f.aem", segment)
    flags = ["--instrument", -82000, "--kernel", kernels[0], "--kernel", kernels[1]]
    assert command("convert", "f.aem", "o.bc", *flags).exit_code == 0
    assert not Path("o.tsc").exists()
    ticks = stored_ticks("o.bc")
    with loaded(*kernels, "o.bc"):
        answers = np.array([pointing(-82000, tick) for tick in ticks])
        assert abs(spice.sct2e(-82, ticks[0]) - spice.str2et("2010-05-01T00:00:00")) < 4e-5
    assert angle(answers, segment.xyzw).max() < 1e-12


def test_a_missions_clock_is_never_replaced():
    Path("o.tsc").write_text(STEADY_CLOCK)
    with raises(InputError, match="o.tsc"):
        ja.io.write("o.bc", sample(), overwrite=True)
    assert Path("o.tsc").read_text() == STEADY_CLOCK
    assert not Path("o.bc").exists()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"epoch": None}, "option epoch"),
        ({"reference_frame": None}, "reference_frame"),
        ({"reference_frame": "LVLH"}, "knows no frame"),
    ],
)
def test_what_a_kernel_cannot_hold(change, words):
    with raises(InputError, match=words):
        ja.io.write("o.bc", dataclasses.replace(sample(), **change))
    assert not list(Path().iterdir())
