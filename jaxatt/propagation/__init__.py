"""Attitude from rates and torques: closed forms, gyro data, and the Diffrax reference."""

from .gyro._profile import GyroProfile, Method, gyro_step, integrate_gyro
from .ode._solve import (
    AbstractSystem,
    IntegratedProfile,
    Settings,
    as_rotation_rate,
    checked_settings,
    finished,
    integrate,
    simulate,
    solve,
    unit_xyzw,
)
from .exact._coning import ConingProfile, rotational_transformation, slewing_transformation
from .exact._torque_free import TorqueFree
from .exact._cylindrical import CylindricalProfile

__all__ = [
    "AbstractSystem",
    "ConingProfile",
    "CylindricalProfile",
    "GyroProfile",
    "IntegratedProfile",
    "Method",
    "Settings",
    "TorqueFree",
    "as_rotation_rate",
    "checked_settings",
    "finished",
    "gyro_step",
    "integrate",
    "integrate_gyro",
    "rotational_transformation",
    "simulate",
    "slewing_transformation",
    "solve",
    "unit_xyzw",
]
