"""A segment's two frames: which way its rotations go, and which frame is the body."""

import re
from typing import NamedTuple

from ...text import quote
from ..common import Keywords

# The standard's names for frames that are fixed in a spacecraft.
_BODY_FRAME = re.compile(
    r"(SC_BODY|STARTRACKER|IMU_FRAME|GYRO(_FRAME)?|INSTRUMENT|ACC|ACTUATOR|AST|CSS|DSS"
    r"|ESA|MTA|RW|SA|SENSOR|TAM)(_\w+)?"
)


class Frames(NamedTuple):
    """The file's rotations turn the axes of one frame on to those of the other, the end.

    So they are attitudes as they stand if the end is the body, and otherwise inverses.
    """

    names: dict[str, str]
    """By the letters "A" and "B"."""
    body: str
    """A letter, as are the next two."""
    reference: str
    end: str


def parse_frames(metadata: Keywords, body_frame: str | None) -> Frames:
    """`body_frame` is the user's choice of the body, by its letter or its name."""
    names = {"A": metadata.word("REF_FRAME_A"), "B": metadata.word("REF_FRAME_B")}
    if body_frame is None:
        bodies = [letter for letter in names if _BODY_FRAME.fullmatch(names[letter])]
    else:
        chosen = body_frame.upper()
        bodies = [letter for letter in names if chosen in (letter, names[letter])]
    if len(bodies) != 1:
        problem = (
            f"cannot tell whether {quote(names['A'])} or {quote(names['B'])} is the body; "
            "set the option body_frame to A or B"
        )
        raise metadata.error("REF_FRAME_A", problem)

    (body,) = bodies
    reference = "A" if body == "B" else "B"
    direction = metadata.word("ATTITUDE_DIR", ("A2B", "B2A"), default="A2B")
    return Frames(names, body, reference, end=direction[-1])
