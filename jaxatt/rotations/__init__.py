"""One file for each parameterisation of a rotation, with its kinematic equation."""

from ._axis_angle import AxisAngle, axis_and_angle
from ._base import AbstractRotation, as_single_rotation, check_rotation
from ._cayley_klein import CayleyKlein
from ._directions import are_parallel, as_axis_pair, as_direction, frame_from_axes, is_zero
from ._euler_angles import SEQUENCES, EulerAngles, as_sequence
from ._exponential import JacobianTerms, body_motion, exp, inverse_jacobian_times, log
from ._gibbs import Gibbs
from ._indexing import Index, index_leading_axes
from ._inputs import UNIT_TOLERANCE, Frame, check_frame
from ._matrix_algebra import matrix_entries, matrix_rows
from ._mrp import MRP
from ._nearest import estimate_nearest, refine_nearest
from ._pivot_vectors import PivotVectors
from ._quaternion import Quaternion, quaternion_rate, unchecked_quaternion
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
    "Index",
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
    "estimate_nearest",
    "exp",
    "frame_from_axes",
    "index_leading_axes",
    "inverse_jacobian_times",
    "is_zero",
    "log",
    "matrix_entries",
    "matrix_rows",
    "quaternion_rate",
    "refine_nearest",
    "retract",
    "tangent_value_and_grad",
    "tangent_zeros",
    "unchecked_quaternion",
]
