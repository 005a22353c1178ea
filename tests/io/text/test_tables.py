import numpy as np
import pytest

from jaxatt.io import InputError
from jaxatt.io.text import Layout, TableOptions, read_table
from support.assertions import raises

CLEAN = "name,duration,w0_x [deg/s]\nCafé,1200.5,0.25\nb,30,-1e-3\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read(tmp_path, content, **options):
    path = tmp_path / "table.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    kinds = {"name": "text", "duration": "number", "w0_x": "number"}
    table = read_table(
        path, Layout(kinds.get, "duration".__eq__, "name"), TableOptions(**options)
    )
    return (
        table.text("name"),
        table.numbers("duration", "s"),
        table.numbers("w0_x", "rad/s"),
    )


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(
            CLEAN.encode(e)
            for e in ("utf-8-sig", "utf-16", "utf-16-be", "utf-16-le", "cp1252")
        ),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace("\n", ",,\n,,,,\n\n"),
        "Slews for May, draft 2\n\n" + CLEAN,
        "# name, duration and w0_x of each slew\n" + CLEAN + "# end\n",
        CLEAN.replace("name,duration,w0_x [deg/s]", "NAME,Duration (s),W0 X (DEG/S)"),
        CLEAN.replace("[deg/s]", "[°/s]"),
        CLEAN.replace("1200.5", '"1,200.5"').replace("-1e", "\u22121E"),
        CLEAN.replace("30", "0.5 min"),
        CLEAN.replace(" [deg/s]\n", "\n,s,deg/s\n"),
        CLEAN.replace("[deg/s]\n", "[deg/s]\n-,[-],(deg/s)\n"),
        f"```csv\n{CLEAN}```\n",
        CLEAN.replace("deg", "°").encode().replace("°".encode(), b"\xb0"),
        CLEAN.replace("0.25", "\uff10\uff0e\uff12\uff15"),
        "# Повороты\n".encode("cp1251") + CLEAN.encode("cp1252"),
        "sep=;\n" + SEMICOLONS,
        SEMICOLONS.replace("1200,5", "1.200,5"),
        SEMICOLONS.replace("1200,5", "1\u00a0200,5"),
    ],
)
def test_tables_as_people_save_them(tmp_path, content):
    names, duration, rate = read(tmp_path, content)
    assert names == ["Café", "b"]
    np.testing.assert_allclose(duration, [1200.5, 30])
    np.testing.assert_allclose(rate, np.radians([0.25, -1e-3]))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("30", "nan"), "line 3: column duration is blank or NaN"),
        (CLEAN.replace("30", "inf"), "line 3: column duration is infinite"),
        (CLEAN.replace("30", "soon"), "line 3: column duration: 'soon' is not"),
        (CLEAN.replace("30", "30 kg"), "line 3: .*'kg' is not a unit of s"),
        (CLEAN.replace("30,", ""), "line 3: the row has 2 cells"),
        (CLEAN.replace("0.25", "0,25"), "line 2: the row has 4 cells"),
        (CLEAN.replace("deg/s", "Hz"), "line 1: .*not a unit of rad/s"),
        (CLEAN.replace("w0_x [deg/s]", "duration"), "appears twice"),
        ('name,duration,w0_x\na,"1,200",0\n', "line 2: .*option decimal"),
        ("name,duration,w0_x\n", "no rows"),
        ("", "empty"),
        ("a,b\n1,2\n", "no header"),
        (CLEAN.replace("]\n", "]\n,s,rpm\n"), "line 2: column w0_x has two units"),
        (CLEAN.replace("1200.5,0.25", "nan,n/a"), "line 2: column duration is blank"),
        (CLEAN.replace("1200.5,0.25", "-,-"), "line 2: column duration: '-'"),
        (CLEAN.replace("Café", "Поворот").encode("cp1251"), "line 2: .*UTF-8"),
        (b"PK\x03\x04junk", "workbook"),
    ],
)
def test_faults_are_named_with_their_line(tmp_path, content, message):
    with raises(InputError, match=message):
        read(tmp_path, content)


def test_the_decimal_option_settles_a_doubtful_number(tmp_path):
    content = 'name,duration,w0_x\na,"1,200",0\n'
    assert read(tmp_path, content, decimal=".")[1] == 1200
    assert read(tmp_path, content, decimal=",")[1] == 1.2
