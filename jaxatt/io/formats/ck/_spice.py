"""Calling SPICE, whose loaded kernels and errors are global to the process."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import ModuleType

from ...text import file_error
from ...time import Epoch

J2000 = Epoch(51544, 43200.0, "TDB")
"""The zero of SPICE's ephemeris time: noon on 2000-01-01."""

# SPICE explains at length, and its first sentences give the cause.
_MAX_MESSAGE_LENGTH = 200


@contextlib.contextmanager
def spice_with(kernels: Sequence[Path], subject: Path, cure: str) -> Iterator[ModuleType]:
    """Yield SpiceyPy with some kernels loaded. Its errors name `subject` and `cure`."""
    try:
        import spiceypy as spice
        from spiceypy.utils.exceptions import SpiceyError
    except ImportError:
        problem = "a C-kernel needs SpiceyPy; install jaxatt's spice extra"
        raise file_error(subject, None, problem) from None

    loaded = []
    try:
        for kernel in kernels:
            spice.furnsh(str(kernel))
            loaded.append(str(kernel))
        yield spice
    except SpiceyError as error:
        explanation = str(getattr(error, "long", "") or error)
        problem = " ".join(explanation.split())[:_MAX_MESSAGE_LENGTH]
        raise file_error(subject, None, f"SPICE says: {problem} ({cure})") from None
    finally:
        for kernel in reversed(loaded):
            spice.unload(kernel)
