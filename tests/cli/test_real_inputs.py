"""Files as people bring them. Each gives its right result, a warning or a clear refusal."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest

import jaxatt as ja
from jaxatt.io.text import collect_notes
from jaxatt.studies.config import ConfigFile
from jaxatt.studies.runner._run import _load_study
from jaxatt.studies.tasks.imaging._inputs import load_targets
from jaxatt.studies.tasks.slew._tables import read_targets
from support.assertions import raises
from support.commands import assert_refused, command, csv_rows
from support.data import ROOT
from support.oracles import angle
from support.typecheck import annotations_ignored


@pytest.fixture(autouse=True)
def among_the_inputs(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "tests/data/inputs", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)


def run(name):
    with annotations_ignored():
        return command("run", f"{name}.toml", "--out", "out", "--overwrite")


def solved(name):
    """The rows of a run that succeeded, and the notes saved with it."""
    result = run(name)
    assert result.exit_code == 0, result.output
    notes = json.loads(Path("out/summary.json").read_text("utf-8"))["notes"]
    for text in notes:
        assert "".join(text.split()) in "".join(result.output.split())
    return csv_rows("out/results.csv"), "\n".join(notes)


def loaded(name):
    """A config that is read with all its files but not solved, and its notes."""
    with collect_notes() as notes:
        config, _ = _load_study(ConfigFile.read(Path(f"{name}.toml")))
    return config, "\n".join(notes)


def converted(source, target, *options, flags=()):
    """What was written, as text and as segments, and what was printed."""
    pairs = [word for option in options for word in ("--option", option)]
    result = command("convert", source, target, "--overwrite", *pairs, *flags)
    assert result.exit_code == 0, result.output
    return Path(target).read_text(), ja.io.read(target), " ".join(result.output.split())


def as_aem(source, *options):
    return converted(source, "o.aem", "reference_frame=ICRF", *options)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("open_quote", ["open_quote.csv", "line 3", "a quote opens here"]),
        ("ditto", ["ditto.csv", "line 3", "a quote opens here"]),
        ("shift_jis", ["unknown encoding", "option encoding"]),
        ("nested", ["key sun", "nested"]),
        ("day_first", ["write it as 2027-03-04"]),
        ("backslash", ["use forward slashes"]),
        ("python_true", ["write false in lower case"]),
    ],
)
def test_a_run_is_refused_with_its_cure(name, words):
    assert_refused(run(name), *words)
    assert not Path("out").exists()


def test_an_encoding_can_be_named():
    text = Path("shift_jis.toml").read_text()
    options = 'options = { encoding = "shift_jis" }\nduration'
    Path("shift_jis.toml").write_text(text.replace("duration", options))
    rows, _ = solved("shift_jis")
    assert rows[0]["name"] == "シリウス to ベガ"


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("bare_ra", "over a turn"),
        ("bare_roll", "over a turn"),
        ("bare_inclination", "too large for that"),
        ("last_unit", "a unit belongs only to its own number"),
    ],
)
def test_a_bare_number_that_was_hardly_meant_gets_a_warning(name, words):
    _, notes = loaded(name)
    (warning,) = [text for text in notes.splitlines() if words in text]
    assert warning.startswith("warning: ")


def test_a_warning_is_printed_and_saved():
    _, notes = solved("bare_ra")
    assert "warning: " in notes


def test_rates_in_inertial_axes_are_propagated_as_such():
    (row,), _ = solved("inertial_rates")
    assert float(row["max_error"]) < 1e-8


@pytest.mark.parametrize("name", ["truth_order", "gyro_repeat"])
def test_options_reach_every_table_of_a_gyro_motion(name):
    (row,), _ = solved(name)
    assert row["status"] == "ok"
    assert float(row["duration"]) == 2


def test_a_gap_in_a_gyros_log_gets_a_warning():
    rows = [f"{time},0,0,0.1" for time in (*range(12), 500)]
    Path("gyro_repeat.csv").write_text("\n".join(["time,gyro_x,gyro_y,gyro_z", *rows]))
    assert "gaps of up to 489 s" in loaded("gyro_repeat")[1]


@pytest.mark.parametrize(
    ("name", "words"),
    [("commented_row", "left out as comments"), ("magnitude", "magnitude"), ("ra_deg", "")],
)
def test_two_stars_give_two_slews(name, words):
    rows, notes = solved(name)
    assert [row["name"] for row in rows] == ["Sirius to Vega", "Vega to Sirius"]
    assert words in notes


def test_sexagesimal_stars_are_where_the_decimal_ones_are():
    _, places = read_targets(Path("sexagesimal.csv"), {})
    expected = [[101.287, -16.716, 0], [279.235, 38.784, 0]]
    np.testing.assert_allclose(np.degrees(places), expected, atol=5e-4)
    assert len(solved("sexagesimal")[0]) == 2


@pytest.mark.parametrize(
    ("name", "height"), [("compass", 0), ("lat_lon", 0), ("altitude", 35)]
)
def test_berlin_in_each_spelling(name, height):
    config, _ = loaded(name)
    with collect_notes():
        targets = load_targets(config.imaging)
    assert targets.names == ["Berlin"]
    np.testing.assert_allclose(targets.places, [[*np.radians([52.52, 13.40]), height]])


def test_the_micro_sign_is_a_prefix():
    config, _ = loaded("micro")
    np.testing.assert_allclose(config.spacecraft.max_torque, 5e-4)


def test_a_run_opens_its_own_output_whatever_a_name_holds():
    solved("line_separator")
    results = ja.io.read_results("out")
    assert list(results.columns["name"]) == ["a\u2028b"]


def test_wheels_are_not_the_body():
    _, (segment,), printed = as_aem("wheel_rates.csv")
    assert segment.rates is None
    assert "columns left out: wheel_rate_1" in printed
    (both,) = ja.io.read("gyro_and_wheels.csv")
    np.testing.assert_array_equal(both.rates, [[0.00218, 0, -0.0218]] * 3)


@pytest.mark.parametrize(
    ("name", "options", "system", "start"),
    [
        ("time_taig.csv", [], "TAI", "10:00:00"),
        ("time_zone.csv", [], "UTC", "08:00:00"),
        ("tai_seconds.csv", ["epoch=2027-03-04T10:00:00"], "TAI", "10:00:00"),
        ("unix_timestamp.csv", ["epoch=1970-01-01"], "UTC", "10:00:00"),
        ("date_and_time.csv", [], "UTC", "10:00:00"),
        ("date_and_time.csv", ["sort=true"], "UTC", "10:00:00"),
    ],
)
def test_times_are_what_the_header_says(name, options, system, start):
    _, (segment,), _ = as_aem(name, *options)
    assert segment.epoch.time_system == system
    assert abs(segment.epoch - ja.io.Epoch.parse(f"2027-03-04T{start}", system)) < 1e-9
    np.testing.assert_allclose(segment.times, [0, 10, 20], atol=1e-9)


def test_one_unit_among_three_rates_gets_a_warning():
    result = command("convert", "one_unit.csv", "o.csv")
    assert "warning: " in result.output
    assert "unlike" in result.output


def test_rps_is_refused_until_it_is_explained():
    assert_refused(command("convert", "rps.csv", "o.csv"), "radians or revolutions")
    with collect_notes():
        (segment,) = ja.io.read("rps.csv", rate_unit="rad/s")
    np.testing.assert_array_equal(segment.rates, np.ones((3, 3)))


def test_a_counter_breaks_nothing():
    _, (segment,), _ = converted("row_counter.csv", "o.a", "reference_frame=ICRF")
    assert len(segment.times) == 3
    assert not list(Path().glob("o-*.a"))


def test_two_structures_are_never_merged():
    pytest.importorskip("spiceypy")
    kernel = "ck/two_structures.bc"
    assert_refused(command("convert", kernel, "o.aem"), "-999000 and -999001", "instrument")
    described = command("info", kernel).output
    assert described.count("-999000") > 1
    assert described.count("-999001") > 1
    with pytest.warns(UserWarning, match="several structures"):
        segments = ja.io.read(kernel)
    with raises(ja.io.InputError, match="instrument"):
        ja.io.state_at(segments, 1.0)
    _, (chosen,), _ = converted(kernel, "o.aem", "instrument=-999001")
    assert angle(chosen.xyzw, segments[1].xyzw).max() < 1e-14


def test_a_kernels_interval_has_no_gap():
    pytest.importorskip("spiceypy")
    state = ja.io.state_at(ja.io.read("ck/sparse.bc"), 300.0)
    assert angle(state.attitude.xyzw, np.array([0, 0, 0.14449, 0.98951])) < 2e-5


def test_stk_frames_get_their_ccsds_names():
    text, _, _ = converted("true_of_date.a", "o.aem")
    assert "REF_FRAME_A = TOD\n" in text


def test_an_aem_for_gmat():
    text, (segment,), _ = converted("j2000.a", "o.aem", flags=["--format", "aem-gmat"])
    for line in (
        "CCSDS_AEM_VERS = 1.0",
        "ATTITUDE_TYPE = QUATERNION",
        "REF_FRAME_A = EME2000",
        "INTERPOLATION_METHOD = LINEAR",
    ):
        assert f"{line}\n" in text
    assert angle(segment.xyzw, ja.io.read("j2000.a")[0].xyzw).max() < 1e-15


@pytest.mark.parametrize("format", ["aem", "aem-1", "aem-gmat", "aem-xml"])
def test_an_aem_has_at_most_16_digits(format):
    text, _, _ = converted("j2000.a", "o.aem", flags=["--format", format])
    mantissas = re.findall(r"[\s>-](\d\.\d+)", text)
    assert max(len(number.replace(".", "").lstrip("0")) for number in mantissas) == 16


def test_stk_keeps_its_interpolation():
    text, _, _ = converted("interpolation.a", "o.a")
    assert re.search(r"InterpolationMethod\s+Hermite\n", text)
    assert re.search(r"InterpolationOrder\s+5\n", text)


@pytest.mark.parametrize(
    ("name", "options", "times", "words"),
    [
        ("savetxt.txt", {}, [0, 10, 20], "no unit given"),
        ("dropout.csv", {"drop_blank": True}, [0, 20], "left out"),
        ("repeat_pattern.a", {}, [0, 10, 20], "RepeatPattern was not followed"),
    ],
)
def test_ordinary_files_are_read_with_a_note(name, options, times, words):
    (segment,) = ja.io.read(name, **options)
    np.testing.assert_array_equal(segment.times, times)
    flags = [word for key in options for word in ("--option", f"{key}=true")]
    assert words in " ".join(command("info", name, *flags).output.split())


def test_a_blank_sample_names_the_option_that_drops_it():
    assert_refused(command("info", "dropout.csv"), "line 3", "drop_blank=true")


def test_an_option_of_the_wrong_type():
    result = command("info", "time_taig.csv", "--option", "rates=5")
    assert_refused(result, "option rates", "name of a file")


def test_a_file_over_the_size_limit():
    with open("huge.csv", "wb") as file:
        file.truncate(2**30 + 1)
    assert_refused(command("info", "huge.csv"), "over the limit of 1 GiB")


def test_deep_xml():
    depth = 100_000
    Path("deep.xml").write_text(f'<aem version="2.0">{"<a>" * depth}{"</a>" * depth}</aem>')
    assert_refused(command("info", "deep.xml"), "nested over 50 deep")


@pytest.mark.parametrize(
    ("names", "top", "output", "words"),
    [
        (
            [f"s{i}" for i in range(5000)],
            "",
            'plot_slews = ["s1 to s2"]',
            "24,995,000 cases",
        ),
        (["a" * 20_000, "b"], "", "trajectories = true", "limit of 256 characters"),
        (["a", "b"], f"seed = {'9' * 5000}", "", "far too long"),
    ],
    ids=["many", "long", "bigint"],
)
def test_excess_is_refused_before_the_work(names, top, output, words):
    rows = [f"{name},{row % 360},{row % 89}" for row, name in enumerate(names)]
    Path("ra_deg.csv").write_text("\n".join(["name,ra_deg,dec_deg", *rows]))
    Path("large.toml").write_text(f"{top}\n{Path('ra_deg.toml').read_text()}{output}\n")
    assert_refused(run("large"), words)
