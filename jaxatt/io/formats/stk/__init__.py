"""STK attitude (.a) files."""

from ._format import STK

__all__ = ["STK"]
