"""Telling the user what was assumed, left out or doubted.

Readers and checks lie deep below the command that reports, so they send their notes to
the innermost `collect_notes`.
"""

import contextlib
import logging
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from os import PathLike

_WARNING = "warning: "
# A table may have hundreds of columns, which would bury the note that lists them.
_MAX_LISTED = 8
_MAX_ITEM_LENGTH = 40

_collector: ContextVar[list[str] | None] = ContextVar("notes", default=None)


def note(text: str) -> None:
    """Report an assumption. If nobody collects it, it goes to the log."""
    text = "".join(letter if letter.isprintable() else " " for letter in text)
    notes = _collector.get()
    if notes is not None:
        if text not in notes:
            notes.append(text)
    elif text.startswith(_WARNING):
        warnings.warn(text.removeprefix(_WARNING), stacklevel=2)
    else:
        logging.getLogger("jaxatt").info(text)


def warn(text: str) -> None:
    """Report a likely mistake. If nobody collects it, it is a Python warning."""
    note(_WARNING + text)


def note_about(subject: str | PathLike[str], notes: Iterable[str]) -> None:
    """Pass notes on, with the name of the file that they concern."""
    for text in notes:
        report = warn if text.startswith(_WARNING) else note
        report(f"{subject}: {text.removeprefix(_WARNING)}")


@contextlib.contextmanager
def collect_notes() -> Iterator[list[str]]:
    """Yield a list that gains each different note. A warning starts with that word."""
    notes: list[str] = []
    token = _collector.set(notes)
    try:
        yield notes
    finally:
        _collector.reset(token)


@contextlib.contextmanager
def notes_about(subject: str | PathLike[str]) -> Iterator[None]:
    """Name a file in each note that is made within."""
    with collect_notes() as notes:
        yield
    note_about(subject, notes)


def as_line(text: str) -> str:
    """A collected note as a command prints it."""
    return text if text.startswith(_WARNING) else f"note: {text}"


def listing(items: Iterable[object]) -> str:
    """Such as "a, b and c". A long list ends with a count of the rest."""
    words = [str(item)[:_MAX_ITEM_LENGTH] for item in items]
    if len(words) > _MAX_LISTED:
        shown = _MAX_LISTED - 1
        words = [*words[:shown], f"{len(words) - shown:,} more"]
    *others, last = words
    return f"{', '.join(others)} and {last}" if others else last
