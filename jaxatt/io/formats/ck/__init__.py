"""SPICE C-kernels, through SpiceyPy. Times in a kernel are ticks of a spacecraft clock."""

from ._format import C_KERNEL

__all__ = ["C_KERNEL"]
