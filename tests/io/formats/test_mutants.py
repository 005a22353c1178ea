"""A damaged file is read or refused. It never gives a traceback, or loses a row unsaid."""

import re
from pathlib import Path

import numpy as np
import pytest

from jaxatt.io import InputError
from jaxatt.io.text import collect_notes
from jaxatt.studies.tasks.slew._tables import read_targets
from support.mutants import mutants
from support.typecheck import annotations_ignored

from ..samples import NAMES, read_text, sample, written

ROWS = 6
# The notes that account for a row.
LEFT_OUT = re.compile(
    r"rows?\b.*left out|left out.*\b(rows?|lines?)\b|left out as comments"
)

STARS = """\
name,ra,dec,roll [deg],notes
Sirius,06 45 08.9,-16:42:58,0,guide star
Canopus,06 23 57.1,-52:41:44,10,"too bright, maybe"
Vega,18 36 56.3,+38:47:01,20,
"Rigel A",05 14 32.3,-08:12:06,30,science
Mintaka,05 32 00.4,-00:17:57,40,"a 5"" pair"
Spica,13 25 11.6,-11:09:41,50,last
"""


def log(separator):
    header = ["Time (TAI)", "mode", "q_x", "q_y", "q_z", "q_w", "remark"]
    rows = [
        [f"2027-03-04 10:00:{row:02d}", "fine", *(f"{x:.6f}" for x in xyzw), '"all, well"']
        for row, xyzw in enumerate(sample(range(ROWS)).xyzw)
    ]
    return "".join(separator.join(cells) + "\n" for cells in [header, *rows])


def assert_accounted_for(records, mutant, count, notes):
    """Each record whose line is still whole was read, or a note says why not."""
    whole = set(records) & set(mutant.splitlines())
    assert count >= len(whole) or any(map(LEFT_OUT.search, notes)), (mutant, notes)


@pytest.mark.parametrize("kind", [*NAMES, ",", ";", "\t"])
def test_attitudes(kind):
    original = written(kind, sample(range(ROWS))) if kind in NAMES else log(kind)
    lines = original.splitlines()
    records = [line for line in lines if len(re.findall(r"\d\.\d{5}", line)) >= 4]
    assert len(records) == ROWS or kind == "aem-xml"
    read = 0
    for mutant in mutants(original):
        try:
            with annotations_ignored(), collect_notes() as notes:
                segments = read_text(mutant)
        except InputError:
            continue
        read += 1
        for segment in segments:
            np.testing.assert_allclose(np.linalg.norm(segment.xyzw, axis=-1), 1)
            notes += segment.notes
        count = sum(len(segment.times) for segment in segments)
        assert_accounted_for(records, mutant, count, notes)
    assert read > 10


def test_targets():
    path = Path("stars.csv")
    read = 0
    for mutant in mutants(STARS):
        path.write_text(mutant, "utf-8", newline="")
        try:
            with annotations_ignored(), collect_notes() as notes:
                names, places = read_targets(path, {})
        except InputError:
            continue
        read += 1
        assert np.isfinite(places).all()
        assert_accounted_for(STARS.splitlines()[1:], mutant, len(names), notes)
    assert read > 10
