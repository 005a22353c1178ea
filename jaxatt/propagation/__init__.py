"""Attitude from rates and torques: closed forms, gyro data, and the Diffrax reference."""

from .exact import (
    ConingProfile,
    CylindricalProfile,
    TorqueFree,
    rotational_transformation,
    slewing_transformation,
)
from .gyro import GyroMethod, GyroProfile, gyro_step, integrate_gyro
from .ode import (
    AbstractSystem,
    IntegratedProfile,
    Settings,
    as_rotation_rate,
    as_settings,
    integrate,
    raise_if_incomplete,
    simulate,
    solve_system,
    unit_xyzw,
)

__all__ = [
    "AbstractSystem",
    "ConingProfile",
    "CylindricalProfile",
    "GyroMethod",
    "GyroProfile",
    "IntegratedProfile",
    "Settings",
    "TorqueFree",
    "as_rotation_rate",
    "as_settings",
    "gyro_step",
    "integrate",
    "integrate_gyro",
    "raise_if_incomplete",
    "rotational_transformation",
    "simulate",
    "slewing_transformation",
    "solve_system",
    "unit_xyzw",
]
