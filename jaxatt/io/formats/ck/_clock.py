"""A spacecraft clock, from the kernels that are loaded."""

from types import ModuleType

import numpy as np
from jaxtyping import Float


class Clock:
    """Converts ticks to SPICE's ephemeris time.

    Attributes:
        code: SPICE's ID of the clock.
        changes: The ticks at which it changes its rate.
    """

    def __init__(self, spice: ModuleType, instrument: int):
        self._spice = spice
        self.code = spice.ckmeta(instrument, "SCLK")
        # Each change has its tick, its time and the new rate.
        name = f"SCLK01_COEFFICIENTS_{-self.code}"
        self.changes = np.zeros(0)
        if spice.expool(name):
            size, _ = spice.dtpool(name)
            self.changes = np.array(spice.gdpool(name, 0, size))[::3]

    def ephemeris_time(self, tick: float) -> float:
        return self._spice.sct2e(self.code, tick)

    def seconds(
        self, ticks: Float[np.ndarray, " n"], zero: float
    ) -> Float[np.ndarray, " n"]:
        """The time of each tick, after the ephemeris time `zero`."""
        return np.array([self.ephemeris_time(tick) for tick in ticks.tolist()]) - zero
