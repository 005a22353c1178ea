"""Attitude from sampled rates or angle increments."""

from ._profile import GyroProfile, integrate_gyro
from ._step import Method, gyro_step

__all__ = ["GyroProfile", "Method", "gyro_step", "integrate_gyro"]
