"""The solver of slews under limits and constraints."""

from ._constrained import constrained_slew
from ._failure import raise_with_cause, refuse_bad_ends

__all__ = [
    "constrained_slew",
    "raise_with_cause",
    "refuse_bad_ends",
]
