"""What a file format must provide for `read` and `write` to use it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple, TypeAlias

from ...segments import Segment
from ...text import is_workbook, read_text, starts_with
from ._options import OptionParser

# A format shows itself within this many characters, even below a long comment. Searching
# further would slow the reading of a large table, which matches no pattern.
_OPENING_LENGTH = 20_000


class Source:
    """The file to read. Its text is decoded once, and only if some format asks for it."""

    def __init__(self, path: Path):
        self.path = path
        self._text: str | None = None

    @property
    def text(self) -> str:
        if self._text is None:
            self._text = read_text(self.path)
        return self._text

    @property
    def opening(self) -> str:
        """The start of the text. A workbook has none."""
        return "" if is_workbook(self.path) else self.text[:_OPENING_LENGTH]

    def release_text(self) -> None:
        """Free the text, for a reader that opens the file itself."""
        self._text = None

    def starts_with(self, *signatures: bytes) -> bool:
        """Whether the first bytes are one of these."""
        return starts_with(self.path, *signatures)

    def opening_matches(self, pattern: str) -> bool:
        """Whether a pattern occurs early in the text, in any case. ^ starts any line."""
        return bool(re.search(pattern, self.opening, re.IGNORECASE | re.MULTILINE))


FileContents: TypeAlias = Mapping[Path, bytes | Iterator[str]]
"""The files to write. Text comes in pieces, so that a large file is never held whole."""


def one_text(
    to_text: Callable[[Sequence[Segment]], Iterator[str]],
) -> Callable[[Path, Sequence[Segment]], FileContents]:
    """The `contents` of a writer that makes one text file."""
    return lambda path, segments: {path: to_text(segments)}


class Writer(NamedTuple):
    """One form in which segments can be written."""

    name: str
    """The value of `write`'s `format` that chooses it."""
    suffixes: tuple[str, ...]
    """Those that choose it by default, in lower case, with the usual one first."""
    contents: Callable[..., FileContents]
    """It takes the path, the segments, and as keywords the options that the user gave."""
    options: Mapping[str, OptionParser] = {}
    needs_rising_times: bool = True
    why_one_segment: str | None = None
    """If a file can hold only one segment, the reason to give a user."""


class Format(NamedTuple):
    """A kind of attitude file."""

    recognises: Callable[[Source], bool]
    """Whether a file is of this kind, going by its content."""
    read: Callable[..., tuple[Segment, ...]]
    """It takes the `Source`, and as keywords the options that the user gave.

    For a bad file it raises `file_error`. Inside `about_file(source.path)`, the errors of
    `Segment` get the file's name too.
    """
    options: Mapping[str, OptionParser]
    """Each option that `read` takes, with the check of its value."""
    writers: tuple[Writer, ...] = ()
