import csv
import io

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from jaxatt.io.text._csv import csv_header, csv_rows, unescape_cell


@given(
    st.text(st.sampled_from("=+-@'\",;\n\t #ab"), max_size=6), st.floats(allow_nan=False)
)
def test_written_cells_round_trip_and_never_start_a_formula(name, value):
    table = {"name": np.array([name]), "value": np.array([value])}
    _, (cell, number) = csv.reader(
        io.StringIO(csv_header(table) + csv_rows(table), newline="")
    )
    assert not cell.lstrip(" ").startswith(tuple("=+-@\t"))
    assert (unescape_cell(cell), float(number)) == (name, value)
