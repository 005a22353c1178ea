"""The formats that `read` and `write` know.

To add one, write a file or folder beside this that defines a `Format`, and list it here.
`stk/` is a short example.
"""

from .ccsds import CCSDS
from .ck import C_KERNEL
from .stk import STK
from .table import TABLE

# `read` takes the first that recognises a file. Binary formats come first, since asking
# for such a file's text is an error. The table comes last, since it takes any file.
FORMATS = (C_KERNEL, CCSDS, STK, TABLE)
