"""Attitude records in memory, whatever file they came from."""

from ._frame_axes import FIXED_AXES
from ._frame_names import are_same_frame, axes_of, ccsds_name, note_relabelling, stk_name
from ._host_rotations import (
    euler_to_body_rates,
    euler_to_quaternions,
    invert_quaternions,
    multiply_quaternions,
    normalise_quaternions,
    rotate_vectors,
    rotation_vectors_to_quaternions,
    unrotate_vectors,
    with_continuous_signs,
)
from ._inspect import Findings, Reading, inspect_segment
from ._misfit import MAX_MISFIT, misfit, step_rotations
from ._resample import locate, resample, state_at
from ._rule import choose_rule, interpolation_notes, skips_turns, stated_method
from ._segment import (
    MAX_RECORDS,
    Segment,
    check_one_structure,
    check_rising,
    find_gaps,
    name_body,
    relabel,
)
from ._states import states_between
from ._to_frame import frame_change, to_frame

__all__ = [
    "FIXED_AXES",
    "MAX_MISFIT",
    "MAX_RECORDS",
    "Findings",
    "Reading",
    "Segment",
    "are_same_frame",
    "axes_of",
    "ccsds_name",
    "check_one_structure",
    "check_rising",
    "choose_rule",
    "euler_to_body_rates",
    "euler_to_quaternions",
    "find_gaps",
    "frame_change",
    "inspect_segment",
    "interpolation_notes",
    "invert_quaternions",
    "locate",
    "misfit",
    "multiply_quaternions",
    "name_body",
    "normalise_quaternions",
    "note_relabelling",
    "relabel",
    "resample",
    "rotate_vectors",
    "rotation_vectors_to_quaternions",
    "skips_turns",
    "state_at",
    "stated_method",
    "states_between",
    "step_rotations",
    "stk_name",
    "to_frame",
    "unrotate_vectors",
    "with_continuous_signs",
]
