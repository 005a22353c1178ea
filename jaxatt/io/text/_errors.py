"""The error for a file or option that cannot be used."""

import contextlib
import difflib
from collections.abc import Iterable, Iterator
from os import PathLike


class InputError(ValueError):
    """Bad input. The message names the file, the line or key, and the cure."""


def located(path: str | PathLike[str], place: int | str | None, problem: str) -> InputError:
    """An error at a line, given by its number, or at a key."""
    where = f", line {place}" if isinstance(place, int) else f", {place}" if place else ""
    return InputError(f"{path}{where}: {problem}")


def suggestion(word: str, known: Iterable[str]) -> str:
    known = list(known)
    nearest = difflib.get_close_matches(word, known, n=1, cutoff=0.6)
    return f"did you mean {nearest[0]!r}?" if nearest else f"use one of {', '.join(known)}"


def quoted(text: str) -> str:
    """A user's text for a message: short, and with no control characters."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


@contextlib.contextmanager
def about_file(path: str | PathLike[str], *others: str | PathLike[str]) -> Iterator[None]:
    """Name a file in any complaint about bad values that names none of these."""
    try:
        yield
    except ValueError as error:
        if str(error).startswith(tuple(map(str, (path, *others)))):
            raise
        raise located(path, None, str(error)) from None
