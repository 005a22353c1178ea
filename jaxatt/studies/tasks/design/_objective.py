"""The objective of a design and its gradient, from the slews' own derivatives."""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import jax
import numpy as np
from jaxtyping import Array, Float

from jaxatt.io.text import Columns
from jaxatt.numerics import AnyArray, Result, result_names
from jaxatt.numerics.xla import batch_on_host
from jaxatt.slews import Slew

from ...config import EPHEMERIS_KEYS, with_values
from ..slew import Ends, VibrationGauge, plan_slew, worst_vibration
from ._config import DesignConfig
from ._search import Trial, Vector
from ._variables import Variable

# The slews that a device solves at once. A chunk waits for its slowest, and constrained
# slews differ so much that they go one by one.
_FREE_CHUNK = 4
_CONSTRAINED_CHUNK = 1


class Inputs(NamedTuple):
    """The numbers that a design's slews depend on, in SI."""

    settings: dict[str, np.ndarray]
    durations: Float[np.ndarray, " slew"]
    gauge: VibrationGauge | None
    """For the vibration, if it is wanted."""


class Sensitivity(NamedTuple):
    """A number of the design, and the objective's derivative with respect to it."""

    value: float
    derivative: float


@dataclasses.dataclass(frozen=True)
class Design(Trial):
    """A trial, with all that is reported of it."""

    variables: Vector
    """The point in SI."""
    inputs: Inputs
    sensitivities: dict[str, Sensitivity]
    """For each variable, and for each other number that the slews are planned with."""
    slews: Columns

    @property
    def failed_slews(self) -> int:
        return int(np.sum(self.slews["status"] != "ok"))

    def elasticities(self) -> dict[str, float]:
        """The objective's relative change, over each number's own."""
        return {
            key: entry.derivative * entry.value / (self.value or np.nan)
            for key, entry in self.sensitivities.items()
        }


class _Outcome(NamedTuple):
    """What is reported of a slew."""

    result: Result
    duration: Float[Array, "*slew"]
    cost: Float[Array, "*slew"]
    slew: Slew | None
    """The whole of it, if its vibration is wanted."""


class _Term(NamedTuple):
    """A slew's term of the objective, and its derivatives."""

    value: Float[Array, "*slew"]
    outcome: _Outcome
    by_setting: dict[str, Array]
    by_duration: Float[Array, "*slew"]


class DesignObjective:
    """A function of a point in the unit box. One compiled slew serves every trial."""

    def __init__(
        self,
        config: DesignConfig,
        variables: Sequence[Variable],
        names: Sequence[str],
        ends: Ends,
    ):
        self.config = config.as_planned()
        self.keeps_slews = config.vibration is not None
        self.variables = variables
        self.names = np.array(names)
        self.ends = ends
        self.lows = np.array([variable.low for variable in variables])
        self.ranges = np.array([variable.high for variable in variables]) - self.lows
        self.prices = np.array([variable.price for variable in variables])

    def locate(self, inputs: Inputs) -> Vector:
        """The point at which the variables have their values in `inputs`."""
        values = []
        for variable in self.variables:
            target = variable.target
            if isinstance(target, int):
                values.append(inputs.durations[target])
            else:
                values.append(inputs.settings[target.leaf][target.element].mean())
        return (np.array(values) - self.lows) / self.ranges

    def evaluate(self, point: Vector, base: Inputs) -> Design:
        """The design at a point. What is no variable keeps its value in `base`."""
        values = self.lows + point * self.ranges
        inputs = self._substitute(values, base)
        terms: _Term = batch_on_host(
            self._solve_term,
            self.ends._replace(duration=inputs.durations),
            chunk_size=_CONSTRAINED_CHUNK if self.config.is_constrained else _FREE_CHUNK,
            shared={"settings": inputs.settings},
            quick=self.config.is_constrained,
        )
        status = result_names(terms.outcome.result)
        ok = status == "ok"
        slews = {
            "name": self.names,
            "status": status,
            "duration": np.asarray(terms.outcome.duration),
            "cost": np.where(ok, terms.outcome.cost, np.nan),
        }
        if base.gauge is not None and terms.outcome.slew is not None:
            gauge = base.gauge.with_values(inputs.settings)
            slews |= worst_vibration(gauge.measure(terms.outcome.slew, {}))

        weight = 1 / len(ok) if self.config.design.objective.startswith("mean") else 1
        if not ok.all():
            # A failed slew is never averaged away.
            weight = np.nan
        by_setting = {
            key: weight * slopes.sum(0) for key, slopes in terms.by_setting.items()
        }
        gradient = self._gradient(by_setting, weight * np.asarray(terms.by_duration))
        return Design(
            point=point,
            value=float(weight * terms.value.sum() + self.prices @ values),
            gradient=gradient * self.ranges,
            variables=values,
            inputs=inputs,
            sensitivities=self._list_sensitivities(values, gradient, inputs, by_setting),
            slews=slews,
        )

    def _substitute(self, values: Vector, base: Inputs) -> Inputs:
        settings = dict(base.settings)
        durations = base.durations.copy()
        for variable, value in zip(self.variables, values, strict=True):
            target = variable.target
            if isinstance(target, int):
                durations[target] = value
            else:
                whole = target.placed(settings[target.leaf], np.asarray(value))
                settings[target.leaf] = np.asarray(whole)
        return Inputs(settings, durations, base.gauge)

    def _solve_term(self, ends: Ends, settings: dict[str, Array]) -> _Term:
        def term(
            settings: dict[str, Array], duration: Float[Array, ""]
        ) -> tuple[Float[Array, ""], _Outcome]:
            config = with_values(self.config, settings)
            timed_ends = ends._replace(duration=duration)
            method = config.slews.method
            slew = plan_slew(config, timed_ends, method, config.solver.resolution)
            value = slew.cost if config.design.objective.endswith("cost") else slew.duration
            whole = slew if self.keeps_slews else None
            return value, _Outcome(slew.result, slew.duration, slew.cost, whole)

        differentiate = jax.value_and_grad(term, argnums=(0, 1), has_aux=True)
        (value, outcome), (by_setting, by_duration) = differentiate(settings, ends.duration)
        return _Term(value, outcome, by_setting, by_duration)

    def _gradient(
        self, by_setting: dict[str, AnyArray], by_duration: Float[np.ndarray, " slew"]
    ) -> Vector:
        """The objective's derivative with respect to each variable, in SI."""
        slopes = []
        for variable in self.variables:
            target = variable.target
            if isinstance(target, int):
                slopes.append(by_duration[target])
            else:
                slopes.append(np.sum(by_setting[target.leaf] * target.mask))
        return self.prices + slopes

    def _list_sensitivities(
        self,
        values: Vector,
        gradient: Vector,
        inputs: Inputs,
        by_setting: dict[str, AnyArray],
    ) -> dict[str, Sensitivity]:
        sensitivities = {
            variable.name: Sensitivity(float(value), float(slope))
            for variable, value, slope in zip(self.variables, values, gradient, strict=True)
        }
        for key, setting in inputs.settings.items():
            if key in EPHEMERIS_KEYS:
                continue
            for element in np.ndindex(setting.shape):
                name = ".".join([key, *map(str, element)])
                entry = Sensitivity(
                    float(setting[element]), float(by_setting[key][element])
                )
                sensitivities.setdefault(name, entry)
        return sensitivities
