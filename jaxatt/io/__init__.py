"""Reading and writing files, and calendar epochs."""

from .formats import SavedResults, read, read_results, write
from .segments import Segment, resample, state_at, to_frame
from .text import InputError
from .time import Epoch, earth_at, sun_direction

__all__ = [
    "Epoch",
    "InputError",
    "SavedResults",
    "Segment",
    "earth_at",
    "read",
    "read_results",
    "resample",
    "state_at",
    "sun_direction",
    "to_frame",
    "write",
]
