"""Tables of attitudes with the names, layouts and times that other tools give them."""

import dataclasses
import datetime

import numpy as np
import openpyxl
import pytest

import jaxatt as ja
from jaxatt.io import Epoch, InputError
from support.assertions import raises

from ..samples import assert_same, read_text, sample, table

TRUTH = sample(range(4))
WITHOUT_RATES = dataclasses.replace(TRUTH, rates=None)
COLUMNS = [TRUTH.times, TRUTH.xyzw, TRUTH.rates]
OTHER_XYZW = TRUTH.xyzw[::-1]
QUATERNION = "q_x,q_y,q_z,q_w"


def axes(pattern, letters="xyzw"):
    return ",".join(pattern.format(letter) for letter in letters)


def stamped(heading, stamps):
    rows = [f"{stamp},0,0,0,1\n" for stamp in stamps]
    return f"{heading},{QUATERNION}\n{''.join(rows)}"


def noted(segment, words):
    return any(words in note for note in segment.notes)


@pytest.mark.parametrize(
    "names",
    ["adcs_q_{}", "q_{}_est", "Quaternion {}", "orientation.{}", "est_quat_{}", "Q{}"],
)
def test_quaternions_with_a_prefix_or_a_suffix(names):
    (segment,) = read_text(table(f"time,{axes(names)}", COLUMNS[:2]))
    assert_same(segment, WITHOUT_RATES)


def test_of_several_sets_the_plain_one_is_taken_or_one_is_asked_for():
    columns = [TRUTH.times, OTHER_XYZW, TRUTH.xyzw]
    (segment,) = read_text(table(f"time,{axes('cmd_q_{}')},{QUATERNION}", columns))
    assert_same(segment, WITHOUT_RATES)
    assert noted(segment, "cmd_q_x")

    text = table(f"time,{axes('cmd_q_{}')},{axes('est_q_{}')}", columns)
    with raises(InputError, match="columns"):
        read_text(text)
    (segment,) = read_text(text, columns={f"q_{x}": f"est_q_{x}" for x in "xyzw"})
    assert_same(segment, WITHOUT_RATES)


def test_a_rarer_name_never_displaces_a_usual_one():
    header = f"TimeUS,time,{axes('q_{}_est')},{QUATERNION},{axes('rate_body_{}', 'xyz')}"
    columns = [7 * TRUTH.times, TRUTH.times, OTHER_XYZW, TRUTH.xyzw, TRUTH.rates]
    (segment,) = read_text(table(header, columns))
    assert_same(segment, WITHOUT_RATES)
    assert noted(segment, "columns left out")


def test_the_columns_option_names_any_heading():
    text = table("clock,a,b,c,d,p,q,r", [1e3 * TRUTH.times, *COLUMNS[1:]])
    ours = f"time,{QUATERNION},w_x,w_y,w_z".split(",")
    columns = dict(zip(ours, ["Clock [ms]", *"abcdpqr"], strict=True))
    assert_same(read_text(text, columns=columns)[0], TRUTH)
    with raises(InputError, match="did you mean 'clock'"):
        read_text(text, columns=columns | {"time": "clok"})


@pytest.mark.parametrize(
    "header",
    [
        "Time,Quaternion,,,,Rate [rad/s],,\n,x,y,z,w,x,y,z",
        "time,quaternion,quaternion,quaternion,quaternion,gyro,gyro,gyro\ns,x,y,z,w,x,y,z",
        f"time,{QUATERNION},w_x,w_y,w_z\n[s],,,,,[rad/s],[rad/s],[rad/s]",
        f'Pass 12, "final\n\n# time,{QUATERNION},w_x,w_y,w_z',
        f'time,{QUATERNION},w_x,w_y,w_z\n# a 5" gap follows\n-----',
    ],
)
def test_headers_of_more_than_one_line(header):
    assert_same(read_text(table(header, COLUMNS))[0], TRUTH)


@pytest.mark.parametrize("delimiter", [" ", ",", "\t"])
@pytest.mark.parametrize("between_names", [" ", ", "])
def test_numpy_savetxt(delimiter, between_names):
    header = f"time,{QUATERNION},w_x,w_y,w_z".replace(",", between_names)
    np.savetxt("f.txt", np.column_stack(COLUMNS), delimiter=delimiter, header=header)
    assert_same(ja.io.read("f.txt")[0], TRUTH)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("Date\tTime UTC\tq x\tq y\tq z\tq w", "2027-03-04\t10:00:00\t0.6\t0\t0\t0.8"),
        ("Date\tTime UTC\tq_x\tq_y\tq_z\tq_w", "2027-03-04\t10:00:00\t0.6\t0\t0\t0.8"),
        ("time\tq_x q_y q_z q_w", "2027-03-04T10:00:00\t0.6 0 0 0.8"),
        ("time [UTC]\tq_x q_y q_z q_w", "2027-03-04T10:00:00\t0.6 0 0 0.8"),
    ],
)
def test_spaces_beside_tabs(header, row):
    (segment,) = read_text(f"{header}\n{row}\n")
    assert str(segment.epoch).startswith("2027-03-04T10:00:00")
    assert segment.xyzw.tolist() == [[0.6, 0, 0, 0.8]]


def test_a_minus_after_a_number_is_no_unit():
    with raises(InputError, match=r"line 2.*'0.6-' is not a finite number"):
        read_text(f"time,{QUATERNION}\n0,0.6-,0,0,0.8\n")


def test_rows_above_the_header_are_not_lost_in_silence():
    header, first, *rest = table(f"time,{QUATERNION}", COLUMNS[:2]).splitlines()
    with pytest.warns(UserWarning, match="above the header were left out, on line 1;"):
        (segment,) = read_text("\n".join([first, header, *rest]))
    assert len(segment.times) == 3


def test_a_workbook():
    book = openpyxl.Workbook()
    book.active.append(["time", "is UTC"])
    start = datetime.datetime(2027, 3, 4, 23, 59, 58, 250_000)
    for name, xyzw in (("Flight", TRUTH.xyzw), ("Plan", OTHER_XYZW)):
        sheet = book.create_sheet(name)
        sheet.append(["Pass 12"])
        sheet.append(["Time", "Quaternion", None, None, None, "Remark"])
        sheet.merge_cells("B2:E2")
        sheet.append([None, *"xyzw"])
        for time, row in zip(TRUTH.times, xyzw.tolist(), strict=True):
            sheet.append([start + datetime.timedelta(seconds=time), *row, 'a 5",\n"b'])
    book.save("f.xlsx")

    (segment,) = ja.io.read("f.xlsx")
    assert_same(segment, WITHOUT_RATES)
    assert abs(segment.epoch + segment.times[0] - Epoch.parse(start.isoformat())) < 1e-9
    assert noted(segment, "read the sheet 'Flight'")
    np.testing.assert_allclose(ja.io.read("f.xlsx", sheet="plan")[0].xyzw, OTHER_XYZW)

    book["Flight"]["C6"] = "broken"
    book.save("f.xlsx")
    with raises(InputError, match="line 6"):
        ja.io.read("f.xlsx")


@pytest.mark.parametrize(
    ("heading", "stamp", "options", "expected", "system"),
    [
        ("gps_time", "2027-03-04 10:00:0{}", {}, "10:00:00", "GPS"),
        ("Time (TDTG)", "4 Mar 2027 10:00:0{}", {}, "10:00:00", "TT"),
        ("TAI", "2027-063T10:00:0{}", {}, "10:00:00", "TAI"),
        ("# Time system: TDB\ntime", "2027-03-04 10:00:0{}", {}, "10:00:00", "TDB"),
        ("time", "2027-03-04 10:00:0{} TAI", {}, "10:00:00", "TAI"),
        ("time [CET]", "2027-03-04 10:00:0{}", {}, "09:00:00", "UTC"),
        ("Time (GMT-05:30)", "2027-03-04 10:00:0{}", {}, "15:30:00", "UTC"),
        ("time", "2027-03-04 10:00:0{}", {"time_system": "Asia/Tokyo"}, "01:00:00", "UTC"),
        ("time (UTC+2)", "{}", {"epoch": "2027-03-04T10:00:00"}, "08:00:00", "UTC"),
        (
            "# time system: GPS (UTC + 18 s)\ntime",
            "2027-03-04 10:00:0{}",
            {},
            "10:00:00",
            "GPS",
        ),
        ("time [seconds since 4 Mar 2027 10:00 TAI]", "{}", {}, "10:00:00", "TAI"),
        ("time [s since 1970-01-01]", "180415440{}", {}, "10:00:00", "UTC"),
        ("time", "10:00:0{}", {"epoch": "2027-03-04"}, "10:00:00", "UTC"),
        ("GPS Week,GPS TOW", "2460,38160{}", {}, "10:00:00", "GPS"),
        ("Sat.TAIGregorian", "04 Mar 2027 10:00:0{}.000", {}, "10:00:00", "TAI"),
        (
            "stamp.sec,stamp.nanosec",
            "180415440{},250000000",
            {"epoch": "1970-01-01"},
            "10:00:00.25",
            "UTC",
        ),
        (
            "year,month,day,hour,minute,second,usec",
            "2027,3,4,10,0,{},20",
            {},
            "10:00:00.00002",
            "UTC",
        ),
        ("unix_ms", "180415440{}000", {}, "10:00:00", "UTC"),
        (
            "t",
            "180415440{}e6",
            {"epoch": "1970-01-01", "time_unit": "us"},
            "10:00:00",
            "UTC",
        ),
        ("time,date", "10:00:0{},04.03.2027", {"day_first": True}, "10:00:00", "UTC"),
        ("year,month,day,hour,minute,second", "2027,3,4,10,0,{}", {}, "10:00:00", "UTC"),
    ],
)
def test_times_as_the_file_says(heading, stamp, options, expected, system):
    (segment,) = read_text(stamped(heading, map(stamp.format, (0, 5))), **options)
    assert segment.epoch.time_system == system
    since = segment.epoch - Epoch.parse(f"2027-03-04T{expected}", system)
    np.testing.assert_allclose(since + segment.times, [0, 5], atol=1e-6)


@pytest.mark.parametrize(
    ("heading", "day", "clocks"),
    [
        ("time (Europe/Berlin)", "2027-03-28", ["01:30", "03:00", "03:30"]),
        (
            "time (Europe/Berlin)",
            "2027-10-31",
            ["02:00", "02:30", "02:00", "02:30", "03:00"],
        ),
        ("time", "2027-03-28", ["01:30 CET", "03:00 CEST", "03:30 CEST"]),
    ],
)
def test_a_zone_follows_its_summer_time(heading, day, clocks):
    (segment,) = read_text(stamped(heading, [f"{day} {clock}" for clock in clocks]))
    assert np.diff(segment.times).tolist() == [1800] * (len(clocks) - 1)


@pytest.mark.parametrize(
    ("unit", "seconds"),
    [
        ("10 ms", 0.01),
        ("0.1 s", 0.1),
        ("1/256 s", 1 / 256),
        ("1e-6 s, TAI", 1e-6),
        ("ms, UTC+2", 1e-3),
    ],
)
def test_a_unit_with_a_factor(unit, seconds):
    (segment,) = read_text(stamped(f'"time [{unit}]"', [0, 3]))
    assert segment.times[1] == pytest.approx(3 * seconds, rel=1e-14)


@pytest.mark.parametrize(
    "heading", ["time [2^-8 s]", "time [0 s]", "mjd_2000", "JD - 2450000"]
)
def test_a_heading_is_never_followed_in_part(heading):
    with raises(InputError, match="line 1"):
        read_text(stamped(heading, [9924, 9925]))


@pytest.mark.parametrize("date", ["20270304", "2027-03-04"])
def test_a_day_beside_a_clock_in_seconds_is_left_out(date):
    (segment,) = read_text(stamped("date,time", [f"{date},0", f"{date},10"]))
    assert segment.times.tolist() == [0, 10]
    assert noted(segment, "left out: date")


@pytest.mark.parametrize("day", ["4 Mar 2027", "2027-03-04", "04.03.2027", "2027-063"])
def test_dates_with_spaces_in_a_report_of_spaces(day):
    rows = [f"{day} 10:00:0{second}.000    0.6   0.0   0.0   0.8" for second in (0, 5)]
    header = ["  Time (UTCG)     q_x   q_y   q_z   q_w", "--------  ---  ---  ---  ---"]
    (segment,) = read_text("\n".join([*header, *rows]))
    assert (segment.epoch, segment.times[1]) == (Epoch.parse("2027-03-04T10:00:00"), 5)


def test_a_log_that_was_appended_to():
    with open("f.txt", "w") as file:
        for rows in np.split(np.column_stack(COLUMNS[:2]), 2):
            np.savetxt(file, rows, delimiter=",", header=f"time,{QUATERNION}")
    assert_same(ja.io.read("f.txt")[0], WITHOUT_RATES)


@pytest.mark.parametrize(
    ("names", "factor"),
    [
        ("gyro_dps_{}", 1),
        ("gyro_{}_mdps", 1e3),
        ("gyro_{}_deg_hr", 3600),
        ("g{} [0.01 deg/s]", 100),
        ("bias_gyro_{}", None),
        ("b_w_RS_S_{} [rad s^-1]", None),
    ],
)
def test_rarer_names_of_rates(names, factor):
    header = f"TimeUS,{QUATERNION},{axes(names, 'xyz')}"
    columns = [1e6 * TRUTH.times, TRUTH.xyzw, np.degrees(TRUTH.rates) * (factor or 1)]
    assert_same(read_text(table(header, columns))[0], TRUTH if factor else WITHOUT_RATES)


@pytest.mark.parametrize(
    ("above", "names", "frame"),
    [
        ("# Reference frame: ITRF (Earth fixed)", "q_{}", "ITRF"),
        ("# frame: True of Date", "q_{}", "TOD"),
        ("Frame,ITRF2014,,,", "q_{}", "ITRF2014"),
        ("# REF_FRAME_A = LVLH", "q_{}", "LVLH"),
        ("# Coordinate system: TEME", "q_{}", "TEME"),
        ("", "q_ecef_{}", "ECEF"),
        ("", "q_{} (J2000)", "J2000"),
        ("", "q_eci_to_ecef_{}", None),
    ],
)
def test_a_frame_in_each_spelling(above, names, frame):
    (segment,) = read_text(table(f"{above}\ntime,{axes(names)}", COLUMNS[:2]))
    assert segment.reference_frame == frame


def test_rates_whose_heading_names_a_frame_get_a_warning():
    with pytest.warns(UserWarning, match="option rate_frame"):
        read_text(table(f"time,{QUATERNION},{axes('w_{} (ECI)', 'xyz')}", COLUMNS))


def test_a_clock_with_no_unit_is_noted_and_can_be_given_one():
    text = stamped("time", [0, 20_000_000])
    assert noted(read_text(text)[0], "time_unit")
    (segment,) = read_text(text, time_unit="us")
    assert (segment.times.tolist(), segment.notes) == ([0, 20], ())


@pytest.mark.parametrize(
    ("heading", "stamps", "options", "words"),
    [
        ("time (local)", ["2027-03-04 10:00", "2027-03-04 10:01"], {}, "UTC was assumed"),
        ("time,timezone", ["2027-03-04 10:00,UTC+2"], {}, "option time_system"),
        ("# time unit: ms\ntime", [0, 1], {}, "lines above the header"),
        ("time,frame", ["0,ITRF"], {}, 'reference_frame = "frame"'),
        ("# frame: the usual one\ntime", [0], {}, "names no frame that is known"),
        (
            "time [s since 2027-03-04]",
            [0],
            {"epoch": "2020-01-01"},
            "overrides the heading",
        ),
        ("timestamp", [1804154400, 1804154410], {}, "looks like Unix time"),
        ("time [s]", [0, 1], {"rate_frame": "inertial"}, "rate_frame has no effect"),
        ("time [s]", [0, 1], {"time_unit": "ms"}, "time_unit has no effect"),
        ("time [s]", [0, 1], {"sequence": "313"}, "sequence has no effect"),
        ("time [s]", [0, 1], {"sheet": "Flight"}, "sheet has no effect"),
    ],
)
def test_doubts_and_idle_options_get_a_warning(heading, stamps, options, words):
    with pytest.warns(UserWarning, match=words):
        read_text(stamped(heading, stamps), **options)
