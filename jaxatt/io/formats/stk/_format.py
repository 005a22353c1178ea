"""STK attitude files as `read` and `write` see them."""

from ..common import Format, Source, Writer, as_name, one_text
from ._read import read_stk
from ._write import stk_text


def _is_stk(source: Source) -> bool:
    return source.opening_matches(r"^\s*(stk\.v\.|BEGIN\s+Attitude)")


STK = Format(
    recognises=_is_stk,
    read=read_stk,
    options={"rate_order": as_name},
    writers=(
        Writer(
            name="stk",
            suffixes=(".a",),
            contents=one_text(stk_text),
            why_one_segment="STK would interpolate across the breaks",
        ),
    ),
)
