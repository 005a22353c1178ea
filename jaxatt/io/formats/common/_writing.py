"""Writing the lines of AEM and STK files."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
from jaxtyping import Float

from ._records import BLOCK_ROWS

# Seventeen significant digits identify any float64.
FLOAT_FORMAT = "{:.16e}"

# With its keyword, a value stays within the 254 characters that an AEM's line may have.
_MAX_VALUE_LENGTH = 200


def one_line(text: object, max_length: int = _MAX_VALUE_LENGTH) -> str:
    """A user's text as a single line of printable ASCII, which can break no structure."""
    printable = re.sub(r"[^ -~]", _stand_in, str(text))
    line = " ".join(printable.split())
    return line[:max_length] or "UNKNOWN"


def _stand_in(character: re.Match[str]) -> str:
    return " " if character[0].isspace() else "?"


def format_records(
    stamps: Iterable[str],
    values: Float[np.ndarray, "rows columns"],
    template: str | None = None,
    number_format: str = FLOAT_FORMAT,
) -> Iterator[str]:
    """Lines of a stamp and its numbers, in blocks.

    `template` has a field for the stamp and one for each number. By default they are
    separated by spaces.
    """
    if template is None:
        number_fields = " ".join([number_format] * values.shape[1])
        template = "{} " + number_fields + "\n"
    stamps = iter(stamps)
    for start in range(0, len(values), BLOCK_ROWS):
        rows = values[start : start + BLOCK_ROWS].tolist()
        # The rows come first, so that zip stops without using up the next stamp.
        pairs = zip(rows, stamps, strict=False)
        yield "".join([template.format(stamp, *row) for row, stamp in pairs])
