"""The vibration that slews leave, as it is measured and reported."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Int

from jaxatt.io.text import Columns
from jaxatt.numerics.xla import batch_on_host
from jaxatt.slews import Slew, Vibration, residual_vibration
from jaxatt.spacecraft import Modes, Spacecraft

from ...config import numeric_leaves
from ._config import SlewConfig
from ._stages import Solved, take_rows
from ._vibration_section import Plan, VibrationSection

ARCSECOND = np.radians(1 / 3600)

_ERROR_KEY = "vibration.frequency_error"
_KEYS = (_ERROR_KEY, "spacecraft.inertia", "spacecraft.modes.")

# Flights that are side by side all wait for the longest, so they go one by one.
_CHUNK = 1


class VibrationGauge(NamedTuple):
    """Measures the vibration of slews, whether they were planned with the modes or not."""

    settings: dict[str, np.ndarray]
    """The numbers that the vibration depends on, besides the slew."""
    max_steps: int

    @classmethod
    def of(cls, config: SlewConfig) -> "VibrationGauge | None":
        """None unless the config asks for the vibration."""
        if config.vibration is None:
            return None
        settings = {
            **numeric_leaves(config.vibration, "vibration"),
            **numeric_leaves(config.spacecraft, "spacecraft"),
        }
        used = {key: value for key, value in settings.items() if key.startswith(_KEYS)}
        return cls(used, config.vibration.max_steps)

    def with_values(self, values: Mapping[str, np.ndarray]) -> "VibrationGauge":
        """A copy with those of some numbers that are among its settings."""
        settings = {key: values.get(key, own) for key, own in self.settings.items()}
        return self._replace(settings=settings)

    def measure(self, slews: Slew, swept: Mapping[str, np.ndarray]) -> Vibration:
        """That of a batch of slews, of shape (slew, error). It is NaN where one failed.

        `swept` may have a value of any of the settings for each slew.
        """
        return batch_on_host(
            _measure_one,
            slews,
            {key: values for key, values in swept.items() if key in self.settings},
            chunk_size=_CHUNK,
            shared={"settings": self.settings, "max_steps": self.max_steps},
            quick=True,
        )

    def measure_stages(
        self, found: Sequence[Solved], swept: Mapping[str, np.ndarray]
    ) -> Vibration:
        """The same for some rows, each from the last stage that has it."""
        first, *later = found
        vibration = self.measure(first.slews, swept)
        for solved in later:
            retried = self.measure(solved.slews, take_rows(swept, solved.rows))
            pairs = zip(jax.tree.leaves(vibration), jax.tree.leaves(retried), strict=True)
            for column, values in pairs:
                column[solved.rows] = values
        return vibration


def _measure_one(
    slew: Slew, swept: dict[str, Array], settings: dict[str, Array], max_steps: int
) -> Vibration:
    numbers = settings | swept
    modes = Modes(
        numbers["spacecraft.modes.coupling"],
        numbers["spacecraft.modes.frequencies"],
        numbers["spacecraft.modes.damping"],
    )
    flexible = Spacecraft(numbers["spacecraft.inertia"], modes=modes)
    errors = jnp.atleast_1d(numbers[_ERROR_KEY])
    vibration = residual_vibration(slew, flexible, errors, max_steps=max_steps, throw=False)
    return jax.tree.map(lambda x: jnp.where(slew.success, x, jnp.nan), vibration)


def worst_vibration(vibration: Vibration) -> dict[str, np.ndarray]:
    """The columns of the results: the most that is left at any frequency error."""
    return {
        "vibration_pointing": np.max(vibration.pointing, axis=1),
        "vibration_energy": np.max(vibration.energy, axis=1),
    }


def tabulate_vibration(
    plans: Mapping[Plan, Vibration],
    index: Int[np.ndarray, " row"],
    names: np.ndarray,
    numbers: Mapping[str, np.ndarray],
) -> Columns:
    """A line for each row, plan and error. `numbers` are the settings, swept or not."""
    stacked = jax.tree.map(lambda *each: np.stack(each, axis=1), *plans.values())
    shape = stacked.energy.shape
    columns = {
        "row": index[:, None, None] + 1,
        "name": names[:, None, None],
        "plan": np.array(list(plans))[:, None],
        "frequency_error": numbers[_ERROR_KEY].reshape(-1, 1, shape[-1]),
        "pointing": stacked.pointing,
        "energy": stacked.energy,
        "peak_energy": stacked.peak_energy,
    }
    return {name: np.broadcast_to(x, shape).ravel() for name, x in columns.items()}


def describe_vibration(section: VibrationSection, results: Columns) -> list[str]:
    """Remarks on a whole run: the most that each plan leaves, and what is missing."""
    suffixes = {section.plan: ""}
    if section.plan == "both":
        suffixes = {"flexible": "", "rigid": "_rigid"}
    remarks = []
    for plan, suffix in suffixes.items():
        pointing = results[f"vibration_pointing{suffix}"]
        is_measured = ~np.isnan(pointing)
        if is_measured.any():
            swing = np.nanmax(pointing) / ARCSECOND
            remarks.append(
                f"Planned as {plan}, the worst slew and frequency leave a swing of "
                f"{swing:.5g} arcsec."
            )
        # A failed slew has no cost.
        unmeasured = np.sum(~is_measured & ~np.isnan(results[f"cost{suffix}"]))
        if unmeasured:
            remarks.append(
                f"Planned as {plan}, the vibration is blank in {unmeasured:,} of the rows, "
                "since its integration ran out of steps; raise vibration.max_steps."
            )
    return remarks
