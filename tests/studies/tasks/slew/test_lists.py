"""Tables of stars and of slews, as catalogues and people write them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from jaxatt.io import InputError
from jaxatt.io.text import collect_notes
from jaxatt.studies.tasks.slew._tables import read_slews, read_targets
from support.assertions import raises


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("lists") / "list.csv"


def star(path, text, **options):
    """The only star's right ascension, declination and roll in degrees, and the notes."""
    path.write_text(text, "utf-8")
    with collect_notes() as notes:
        _, places = read_targets(path, options)
    return np.degrees(places[0]), "\n".join(notes)


@given(
    st.tuples(st.integers(0, 23), st.integers(0, 59), st.integers(0, 599)),
    st.tuples(st.sampled_from([0, 0, 7, 89]), st.integers(0, 59), st.integers(0, 59)),
    st.sampled_from("+-−"),
    st.sampled_from(
        ["{:02} {:02} {:04.1f}", "{}:{:02}:{:04.1f}", "{}h{:02}m{}s", "{}h {}m {}s"]
    ),
    st.sampled_from(
        ["{:02} {:02} {:02}", "{:02}:{:02}:{:02}", "{}d{}m{}s", "{}°{}′{}″", "{}°{}'{}\""]
    ),
)
def test_sexagesimal_angles(path, ra, dec, sign, ra_form, dec_form):
    ra = (*ra[:2], ra[2] / 10)
    row = f"{ra_form.format(*ra)},{sign}{dec_form.format(*dec)}"
    actual, _ = star(path, f"name,ra,dec\na,{row}\nb,{row}\n")
    sixtieths = [1, 1 / 60, 1 / 3600]
    expected = [
        15 * np.dot(ra, sixtieths),
        np.dot(dec, sixtieths) * (1 if sign == "+" else -1),
    ]
    np.testing.assert_allclose(actual[:2], expected, atol=1e-12)


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("Name,RAJ2000,DEJ2000", "82.5,-0.45", {}),
        ("Star,RA_ICRS,DE_ICRS", "82.5,-0.45", {}),
        ("name,RA (J2000),Dec (J2000)", "05 30 00,-00 27 00", {}),
        ("name,RA (time),Dec (sexagesimal)", "05 30 00,-00 27 00", {}),
        ("name,RA (ICRS) [deg],Dec (ICRS) [deg]", "82.5,-0.45", {}),
        ("name,RA(ICRS),DE(ICRS)\n,deg,deg", "82.5,-0.45", {}),
        ("name,ra,dec", "82.5d,-0.45d", {}),
        ("name,ra [h],dec [arcmin]", "5.5,-27", {}),
        ("name,Right Ascension,Declination", "05:30,-00:27", {}),
        ("name,ra [deg],dec [deg]", "82:30:00,-00:27:00", {}),
        ("name,ra,dec", "82.5,-0.45", {"angle_unit": "deg"}),
        ("name,a,d", "82.5,-0.45", {"columns": {"ra": "a [deg]", "dec": "d [deg]"}}),
        ("name,RAJ2000,DEJ2000,ra [deg],dec [deg]", "1,2,82.5,-0.45", {}),
    ],
)
def test_common_names(path, header, row, options):
    actual, notes = star(path, f"{header}\na,{row}\nb,{row}\n", **options)
    np.testing.assert_allclose(actual, [82.5, -0.45, 0], atol=1e-12)
    assert "warning" not in notes


@pytest.mark.parametrize(
    ("header", "row", "words"),
    [
        ("name,ra,dec", "05 61 00,10 00 00", "line 2"),
        ("name,ra,dec", "25 00 00,10 00 00", "line 2"),
        ("name,ra,dec", "05 00 00,10E", "line 2"),
        ("name,ra_h,ra_min,dec_deg,dec_min", "6,45,-16,42", "part of an angle"),
        ("name,ra_deg,dec_deg,NS", "6,45,S", "part of an angle"),
        ("name,ra_deg,dec_deg,rol_angle", "10,20,30", "did you mean 'roll'"),
        ("name,RAJ2000,DEJ2000", "1.2,0.3", "degrees or in radians"),
        ("name,ra_deg,dec_deg,rol", "10,20,30", "did you mean 'roll'"),
    ],
)
def test_what_is_wrong_or_unclear_is_refused(path, header, row, words):
    with raises(InputError, match=words):
        star(path, f"{header}\na,{row}\nb,{row}\n")


def test_a_slew_table_leaves_out_the_unknown_but_refuses_the_misspelt(path):
    ends = ",".join(f"{end}_q_{axis}" for end in ("start", "end") for axis in "xyzw")
    text = f"{ends},priority,duration [min]\n0,0,0,1,0.6,0,0,0.8,3,2\n"
    path.write_text(text)
    with collect_notes() as notes:
        _, slews, _ = read_slews(path, {}, True, "ICRF")
    assert (slews.q1.tolist(), slews.duration.tolist()) == ([[0.6, 0, 0, 0.8]], [120])
    assert any("left out: priority" in note for note in notes)
    path.write_text(text.replace("duration", "durration"))
    with raises(InputError, match="did you mean 'duration'"):
        read_slews(path, {}, False, "ICRF")


@pytest.mark.parametrize(
    ("header", "frame", "is_doubtful"),
    [
        ("name,RA (B1950),Dec (B1950)", "ICRF", True),
        ("# frame: TOD\nname,ra,dec", "ICRF", True),
        ("name,ra,dec", "ITRF", True),
        ("# frame: TOD\nname,ra,dec", "TOD", False),
        ("name,ra,dec", "EME2000", False),
        ("name,ra,dec", "my frame", False),
    ],
)
def test_stars_in_another_frame_than_the_runs_get_a_warning(
    path, header, frame, is_doubtful
):
    path.write_text(f"{header}\na,05:30,10:00\nb,06:30,10:00\n")
    with collect_notes() as notes:
        read_targets(path, {}, frame)
    assert any("not converted" in note for note in notes) == is_doubtful


@pytest.mark.parametrize(
    ("own", "label", "turn"),
    [("J2000", "ICRF", 1.1e-7), ("GCRF", "ICRF", 0), ("ITRF", "ITRF", 0)],
)
def test_a_slew_table_is_converted_or_keeps_its_frame(path, own, label, turn):
    ends = ",".join(f"q{end}_{axis}" for end in "01" for axis in "xyzw")
    path.write_text(f"# frame: {own}\n{ends},duration\n0,0,0,1,0.6,0,0,0.8,00:10:00\n")
    with collect_notes() as notes:
        _, slews, actual = read_slews(path, {}, True, "ICRF")
    assert (actual, slews.duration.item()) == (label, 600)
    assert 2 * np.linalg.norm(slews.q0[0, :3]) == pytest.approx(turn, rel=0.03)
    assert any("cannot convert" in note for note in notes) == (label != "ICRF")
