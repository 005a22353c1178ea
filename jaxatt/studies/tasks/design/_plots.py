"""The plot of a design study."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from ...plotting import COLOURS, GREY, figure, label, mark_failures
from ._objective import Design
from ._search import Search

_SIZE = (13, 4.2)  # inches
# More variables than colours could not be told apart; there are as many bars.
_MOST_SHOWN = len(COLOURS)
# A little more than the unit range, so that a variable on its bound shows.
_COORDINATE_RANGE = (-0.02, 1.02)
# In characters. Longer names would not fit in their panel.
_LEGEND_NAME_LENGTH = 40
_BAR_NAME_LENGTH = 50
# Bars are one unit apart, and thin enough for each one's name to go above it.
_BAR_HEIGHT = 0.35
_BAR_NAME_LIFT = 0.25
_ROOM_ABOVE_BARS = 0.7
_BAR_NAME_INDENT = 0.02  # of the panel's width


def draw_design(
    path: Path, search: Search[Design], objective: str, names: Sequence[str]
) -> None:
    """The search trial by trial, and what the optimum depends on most."""
    with figure(path, "Design study", *_SIZE) as drawing:
        objective_axes, variable_axes, elasticity_axes = drawing.subplots(1, 3)
        _draw_objective(objective_axes, search, objective)
        _draw_variables(variable_axes, search, names)
        for axes in (objective_axes, variable_axes):
            axes.set_xlabel("trial")
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.legend()
        _draw_elasticities(elasticity_axes, search.best.elasticities())


def _draw_objective(axes: Axes, search: Search[Design], objective: str) -> None:
    numbers = np.arange(len(search.trials)) + 1
    values = np.array([trial.value for trial in search.trials])
    accepted = np.array(search.accepted)
    axes.plot(numbers[accepted], values[accepted], "o-", label="accepted")
    if not accepted.all():
        axes.plot(numbers[~accepted], values[~accepted], ".", color=GREY, label="rejected")
    if np.isnan(values).any():
        mark_failures(axes, numbers[np.isnan(values)], "a slew failed")
    axes.set_ylabel(f"{objective.replace('_', ' ')} [SI]")


def _draw_variables(axes: Axes, search: Search[Design], names: Sequence[str]) -> None:
    accepted = np.flatnonzero(search.accepted)
    points = np.array([trial.point for trial in search.trials])[accepted]
    for name, coordinates in zip(names[:_MOST_SHOWN], points.T, strict=False):
        axes.plot(accepted + 1, coordinates, ".-", label=label(name, _LEGEND_NAME_LENGTH))
    axes.set_ylabel("place between the bounds")
    axes.set_ylim(_COORDINATE_RANGE)


def _draw_elasticities(axes: Axes, elasticities: Mapping[str, float]) -> None:
    keys = [key for key, elasticity in elasticities.items() if elasticity != 0]
    keys.sort(key=lambda key: abs(elasticities[key]))
    largest = keys[-_MOST_SHOWN:]
    axes.barh(range(len(largest)), [elasticities[key] for key in largest], _BAR_HEIGHT)
    for row, key in enumerate(largest):
        axes.text(
            _BAR_NAME_INDENT,
            row + _BAR_NAME_LIFT,
            label(key, _BAR_NAME_LENGTH),
            transform=axes.get_yaxis_transform(),
        )
    axes.set_xlabel("% change of the objective for 1% more")
    axes.set_yticks([])
    axes.set_ylim(-0.5, len(largest) - 1 + _ROOM_ABOVE_BARS)
