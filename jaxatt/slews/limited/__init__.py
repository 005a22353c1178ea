"""The solver of slews under limits and constraints."""

from ._constrained import constrained_slew
from ._failure import explain_failure, explain_unresolved_modes, refuse_bad_ends

__all__ = [
    "constrained_slew",
    "explain_failure",
    "explain_unresolved_modes",
    "refuse_bad_ends",
]
