"""Sensors, and attitude from what they measure."""

from ._coarse_sun_sensors import CoarseSunSensors
from ._compass import OrbitalCompass
from ._earth_sensor import EarthSensor
from ._filter import Estimate, mekf
from ._gyro import Gyro
from ._sun_capture import SunCapture, capture_sun
from ._sun_horizon import sun_horizon_attitude
from ._sun_sensor import SunSensor
from ._triad import triad, triad_covariance
from ._vector_sensor import VectorSensor
from ._wahba import wahba, wahba_covariance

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
    "mekf",
    "sun_horizon_attitude",
    "triad",
    "triad_covariance",
    "wahba",
    "wahba_covariance",
]
