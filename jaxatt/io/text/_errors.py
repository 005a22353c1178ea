"""The error for a file or option that cannot be used."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator
from os import PathLike

# difflib's own default. Below it, words that merely share some letters are offered.
_MIN_SIMILARITY = 0.6
# One wrong letter in four, or two that are swapped.
_MIN_SLIP_SIMILARITY = 0.75
# Enough to recognise a cell or a line, while a message stays short.
_MAX_QUOTED_LENGTH = 60


class InputError(ValueError):
    """A file, a date or an option cannot be used.

    It is a `ValueError`. The message names the file, the line or key, and the cure.
    """


def file_error(
    path: str | PathLike[str], place: int | str | None, problem: str
) -> InputError:
    """An error at a line number or at a key of a file, or with None in the whole file."""
    if isinstance(place, int):
        return InputError(f"{path}, line {place}: {problem}")
    if place:
        return InputError(f"{path}, {place}: {problem}")
    return InputError(f"{path}: {problem}")


def suggestion(word: str, known: Iterable[str]) -> str:
    """The cure for an unknown word: the nearest known one, or else a list of them all."""
    known = list(known)
    nearest = difflib.get_close_matches(word, known, n=1, cutoff=_MIN_SIMILARITY)
    if nearest:
        return f"did you mean {nearest[0]!r}?"
    if not known:
        return "leave it out"
    return f"use one of {', '.join(known)}"


def misspelling_of(
    word: str, known: Iterable[str], similarity: float = _MIN_SLIP_SIMILARITY
) -> str | None:
    """The known word that `word` is a slip of the keys away from, if there is one."""
    # Slips seldom hit the first letter, while real words such as "weight" differ there.
    alike = [name for name in known if name[:1] == word[:1]]
    nearest = difflib.get_close_matches(word, alike, n=1, cutoff=similarity)
    return nearest[0] if nearest else None


def quote(text: str) -> str:
    """A user's text for a message: short, and with no control characters."""
    if len(text) > _MAX_QUOTED_LENGTH:
        text = text[: _MAX_QUOTED_LENGTH - len("...")] + "..."
    return repr(text)


@contextlib.contextmanager
def about_file(path: str | PathLike[str], *others: str | PathLike[str]) -> Iterator[None]:
    """Name `path` in any `ValueError` that starts with neither it nor one of `others`."""
    try:
        yield
    except ValueError as error:
        names = tuple(str(name) for name in (path, *others))
        if str(error).startswith(names):
            raise
        raise file_error(path, None, str(error)) from None
