"""Sensors, and attitude from what they measure."""

from ._compass import OrbitalCompass
from ._earth_sensor import EarthSensor
from ._filter import Estimate, error_angles, mekf
from ._sensors import Gyro, VectorSensor
from ._sun_capture import CoarseSunSensors, SunCapture, capture_sun, sun_horizon_attitude
from ._sun_sensor import SunSensor
from ._vector_attitude import triad, triad_covariance, wahba, wahba_covariance

__all__ = [
    "CoarseSunSensors",
    "EarthSensor",
    "Estimate",
    "Gyro",
    "OrbitalCompass",
    "SunCapture",
    "SunSensor",
    "VectorSensor",
    "capture_sun",
    "error_angles",
    "mekf",
    "sun_horizon_attitude",
    "triad",
    "triad_covariance",
    "wahba",
    "wahba_covariance",
]
