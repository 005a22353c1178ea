"""Writing an attitude file, in the format that its name asks for."""

import contextlib
from collections.abc import Iterable
from os import PathLike
from pathlib import Path

from ..segments import Segment, check_one_structure, check_rising
from ..text import InputError, atomic_write, file_error
from ._registry import FORMATS
from .common import Writer, parse_options

_WRITERS = {writer.name: writer for entry in FORMATS for writer in entry.writers}
_NAME_BY_SUFFIX = {
    suffix: writer.name for writer in _WRITERS.values() for suffix in writer.suffixes
}


def write(
    path: str | PathLike[str],
    segments: Segment | Iterable[Segment],
    format: str | None = None,
    overwrite: bool = False,
    **options: object,
) -> None:
    """Write segments to a file, whole or not at all.

    The file holds quaternions and any rates, with every digit of a float64, or the
    sixteen that an AEM allows. Metadata and comments are kept where the format has a place
    for them.

    Args:
        path: The file. Its folder must exist.
        segments: One or more. `Segment.from_profile` makes one from any motion.
        format: One of these names. By default the suffix of `path` chooses.
            "aem": A CCSDS AEM of version 2, as text (.aem, .kvn or .txt). Every AEM needs
                segments with an `epoch` and a `reference_frame`.
            "aem-xml": The same as XML (.xml).
            "aem-1": An AEM of version 1, as text.
            "aem-gmat": The same as GMAT needs it: in EME2000 and UTC, marked as linear,
                and without rates.
            "ck": A SPICE C-kernel of type 3 (.bc), which needs the `spice` extra. Unless
                `kernels` is given, a clock kernel (.tsc) is written beside it.
            "stk": An STK attitude file (.a). It takes one segment, which needs a
                `reference_frame`.
            "csv": A table (.csv). It alone takes times that repeat or go back.
        overwrite: Whether to replace a file that exists.
        **options: For a C-kernel: `instrument`, its ID; and `kernels`, the paths of the
            leap-second and clock kernels of a mission whose clock it is to use.

    Raises:
        InputError: If the format is unknown, the segments do not suit it, the file exists
            and `overwrite` is False, or it cannot be written.

    Example:
        >>> import jaxatt as ja
        >>> segment = ja.io.Segment(
        ...     times=[0, 10],
        ...     xyzw=[[0, 0, 0, 1], [0, 0, 0.6, 0.8]],
        ...     epoch=ja.io.Epoch.parse("2027-03-25T00:00:00"),
        ...     reference_frame="ICRF",
        ... )
        >>> ja.io.write("turn.aem", segment, overwrite=True)
        >>> (again,) = ja.io.read("turn.aem")
        >>> print(again.reference_frame, again.xyzw[1].round(3))
        ICRF [0.  0.  0.6 0.8]
    """
    path = Path(path)
    segments = [segments] if isinstance(segments, Segment) else list(segments)
    writer = writer_for(path, format)
    if not segments or not all(isinstance(segment, Segment) for segment in segments):
        raise InputError(
            "give one or more Segments; Segment.from_profile makes one from a profile"
        )
    if writer.why_one_segment and len(segments) > 1:
        problem = f"{writer.why_one_segment}; write each segment to a file of its own"
        raise file_error(path, None, problem)
    check_one_structure(segments)
    if writer.needs_rising_times:
        for segment in segments:
            check_rising(segment)
    files = writer.contents(path, segments, **parse_options(path, options, writer.options))
    # None takes its name until all are whole.
    with contextlib.ExitStack() as stack:
        for name, contents in files.items():
            is_binary = isinstance(contents, bytes)
            file = stack.enter_context(
                atomic_write(name, "wb" if is_binary else "w", overwrite)
            )
            file.writelines([contents] if is_binary else contents)


def writer_for(path: Path, format: str | None) -> Writer:
    """The writer of the format that is named, or else of the path's suffix."""
    name = format.lower() if format else _NAME_BY_SUFFIX.get(path.suffix.lower())
    if name in _WRITERS:
        return _WRITERS[name]
    *others, last = (writer.suffixes[0] for writer in _WRITERS.values() if writer.suffixes)
    suffixes = f"{', '.join(others)} or {last}"
    problem = f"name it {suffixes}, or give a format from {', '.join(_WRITERS)}"
    raise file_error(path, None, problem)
