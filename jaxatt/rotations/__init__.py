"""One file for each parameterisation of a rotation, with its kinematic equation."""

from ._axis_angle import AxisAngle, axis_and_angle
from ._base import (
    UNIT_TOLERANCE,
    AbstractRotation,
    Frame,
    as_single_rotation,
    check_frame,
    check_rotation,
    index_leading_axes,
)
from ._cayley_klein import CayleyKlein
from ._directions import are_parallel, as_axis_pair, as_direction, frame_of, is_zero
from ._euler_angles import SEQUENCES, EulerAngles, as_sequence
from ._exponential import JacobianTerms, body_motion, exp, inverse_jacobian_times, log
from ._gibbs import Gibbs
from ._matrix_algebra import entries_of
from ._mrp import MRP
from ._nearest import polished, rough_nearest
from ._pivot_vectors import PivotVectors
from ._quaternion import Quaternion, quaternion, quaternion_rate
from ._rotation_matrix import RotationMatrix
from ._rotation_vector import RotationVector
from ._tangent import retract, tangent_value_and_grad, tangent_zeros

__all__ = [
    "MRP",
    "SEQUENCES",
    "UNIT_TOLERANCE",
    "AbstractRotation",
    "AxisAngle",
    "CayleyKlein",
    "EulerAngles",
    "Frame",
    "Gibbs",
    "JacobianTerms",
    "PivotVectors",
    "Quaternion",
    "RotationMatrix",
    "RotationVector",
    "are_parallel",
    "as_axis_pair",
    "as_direction",
    "as_sequence",
    "as_single_rotation",
    "axis_and_angle",
    "body_motion",
    "check_frame",
    "check_rotation",
    "entries_of",
    "exp",
    "frame_of",
    "index_leading_axes",
    "inverse_jacobian_times",
    "is_zero",
    "log",
    "polished",
    "quaternion",
    "quaternion_rate",
    "retract",
    "rough_nearest",
    "tangent_value_and_grad",
    "tangent_zeros",
]
