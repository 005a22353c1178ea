"""Attitude from sampled rates or angle increments."""

from ._profile import GyroProfile, integrate_gyro
from ._step import GyroMethod, gyro_step

__all__ = ["GyroMethod", "GyroProfile", "gyro_step", "integrate_gyro"]
