"""The plot of a design study."""

from pathlib import Path

import numpy as np
from matplotlib.ticker import MaxNLocator

from jaxatt.io.text import Columns

from ...plotting import ALARM, COLOURS, figure, label

_MOST = 7


def draw_design(
    path: Path,
    objective: str,
    history: Columns,
    shares: Columns,
    elasticities: dict[str, float],
) -> None:
    """The search trial by trial, and what the optimum depends on most."""
    trial, value, kept = history["trial"], history["objective"], history["accepted"] > 0
    with figure(path, "Design study", 13, 4.2) as drawing:
        first, second, third = drawing.subplots(1, 3)
        first.plot(trial[kept], value[kept], "o-", label="accepted")
        if (~kept).any():
            first.plot(trial[~kept], value[~kept], ".", color=COLOURS[3], label="rejected")
        failed = trial[np.isnan(value)]
        if failed.size:
            bottom = first.get_xaxis_transform()
            first.plot(
                failed,
                0 * failed,
                "x",
                color=ALARM,
                label="a slew failed",
                transform=bottom,
                clip_on=False,
            )
        first.set(xlabel="trial", ylabel=f"{objective.replace('_', ' ')} [SI]")
        for name, share in list(shares.items())[:_MOST]:
            second.plot(trial[kept], share[kept], ".-", label=label(name, 40))
        second.set(xlabel="trial", ylabel="place between the bounds", ylim=(-0.02, 1.02))
        for axes in (first, second):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
            axes.legend()
        largest = sorted(
            (key for key in elasticities if elasticities[key]),
            key=lambda key: abs(elasticities[key]),
        )[-_MOST:]
        third.barh(range(len(largest)), [elasticities[key] for key in largest], 0.35)
        for place, key in enumerate(largest):
            third.text(
                0.02, place + 0.25, label(key, 50), transform=third.get_yaxis_transform()
            )
        third.set(
            xlabel="% change of the objective for 1% more",
            yticks=[],
            ylim=(-0.5, len(largest) - 0.3),
        )
