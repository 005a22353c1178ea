"""Calling ERFA, which loads only when a date needs it."""

import contextlib
import warnings
from collections.abc import Iterator


@contextlib.contextmanager
def any_year_allowed() -> Iterator[None]:
    """Silence ERFA's warnings of a year beyond its leap-second table or its ephemeris."""
    import erfa

    with warnings.catch_warnings():
        warnings.simplefilter("ignore", erfa.ErfaWarning)
        yield
