"""The public names. With `jaxatt.io` they are the whole API; the rest is private."""

from .estimation._compass import OrbitalCompass
from .estimation._earth_sensor import EarthSensor
from .estimation._filter import Estimate, mekf
from .estimation._sensors import Gyro, VectorSensor
from .estimation._sun_capture import (
    CoarseSunSensors,
    SunCapture,
    capture_sun,
    sun_horizon_attitude,
)
from .estimation._sun_sensor import SunSensor
from .estimation._vector_attitude import triad, triad_covariance, wahba, wahba_covariance
from .interpolation._interpolate import InterpolatedProfile, interpolate
from .motion._chain import ChainedProfile
from .motion._profile import AbstractProfile
from .motion._spacecraft import Spacecraft
from .motion._state import State
from .motion._wheels import Wheels
from .numerics._batch import batch
from .numerics._result import Result
from .numerics._types import FloatLike
from .pointing._celestial import star_attitude
from .pointing._earth import Earth
from .pointing._frames import (
    earth_fixed_frame,
    orbital_angles,
    orbital_euler_rates,
    orbital_frame,
    perifocal_frame,
    rsw_frame,
    topocentric_frame,
)
from .pointing._orbit import AbstractOrbit, KeplerOrbit, TabulatedOrbit
from .pointing._profiles import PointingProfile
from .propagation._gyro import GyroProfile, gyro_step, integrate_gyro
from .propagation._ode import IntegratedProfile, integrate, simulate
from .propagation._patera import (
    ConingProfile,
    rotational_transformation,
    slewing_transformation,
)
from .propagation._torque_free import TorqueFree
from .propagation._zentgraf import CylindricalProfile
from .rotations._axis_angle import AxisAngle
from .rotations._base import AbstractRotation
from .rotations._cayley_klein import CayleyKlein
from .rotations._euler_angles import EulerAngles
from .rotations._gibbs import Gibbs
from .rotations._mrp import MRP
from .rotations._pivot_vectors import PivotVectors
from .rotations._quaternion import Quaternion
from .rotations._rotation_matrix import RotationMatrix
from .rotations._rotation_vector import RotationVector
from .rotations._tangent import retract, tangent_value_and_grad, tangent_zeros
from .slews._clock_angle import clock_angle
from .slews._constraints import (
    AbstractConstraint,
    KeepIn,
    KeepOut,
    PathConstraint,
    Perpendicular,
)
from .slews._eigenaxis import eigenaxis_slew
from .slews._euler_slew import euler_angle_slew
from .slews._extremals import (
    RiggerInvariants,
    extremal_motion,
    periodic_motion,
    quadratic_motion,
    rigger_invariants,
)
from .slews._guidance import cubic_slew
from .slews._guidance_law import GuidanceLaw, guide
from .slews._optimal import fastest_slew, optimal_slew, penalty_slew
from .slews._slew import Slew

__all__ = [
    "MRP",
    "AbstractConstraint",
    "AbstractOrbit",
    "AbstractProfile",
    "AbstractRotation",
    "AxisAngle",
    "CayleyKlein",
    "ChainedProfile",
    "CoarseSunSensors",
    "ConingProfile",
    "CylindricalProfile",
    "Earth",
    "EarthSensor",
    "Estimate",
    "EulerAngles",
    "FloatLike",
    "Gibbs",
    "GuidanceLaw",
    "Gyro",
    "GyroProfile",
    "IntegratedProfile",
    "InterpolatedProfile",
    "KeepIn",
    "KeepOut",
    "KeplerOrbit",
    "OrbitalCompass",
    "PathConstraint",
    "Perpendicular",
    "PivotVectors",
    "PointingProfile",
    "Quaternion",
    "Result",
    "RiggerInvariants",
    "RotationMatrix",
    "RotationVector",
    "Slew",
    "Spacecraft",
    "State",
    "SunCapture",
    "SunSensor",
    "TabulatedOrbit",
    "TorqueFree",
    "VectorSensor",
    "Wheels",
    "batch",
    "capture_sun",
    "clock_angle",
    "cubic_slew",
    "earth_fixed_frame",
    "eigenaxis_slew",
    "euler_angle_slew",
    "extremal_motion",
    "fastest_slew",
    "guide",
    "gyro_step",
    "integrate",
    "integrate_gyro",
    "interpolate",
    "mekf",
    "optimal_slew",
    "orbital_angles",
    "orbital_euler_rates",
    "orbital_frame",
    "penalty_slew",
    "perifocal_frame",
    "periodic_motion",
    "quadratic_motion",
    "retract",
    "rigger_invariants",
    "rotational_transformation",
    "rsw_frame",
    "simulate",
    "slewing_transformation",
    "star_attitude",
    "sun_horizon_attitude",
    "tangent_value_and_grad",
    "tangent_zeros",
    "topocentric_frame",
    "triad",
    "triad_covariance",
    "wahba",
    "wahba_covariance",
]
