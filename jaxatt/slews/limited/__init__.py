"""The solver of slews under limits and constraints."""

from ._constrained import constrained_slew, refuse_bad_ends

__all__ = ["constrained_slew", "refuse_bad_ends"]
