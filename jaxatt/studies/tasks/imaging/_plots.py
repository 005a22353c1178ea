"""The plots of an imaging pass."""

from pathlib import Path
from typing import Any

import equinox as eqx
import numpy as np

from jaxatt.environment import FLATTENING

from ...plotting import ALARM, COLOURS, draw_components, figure, label, stacked_axes
from ._config import Targets
from ._plan import Motion, Scene, Visit

_NAMED = 30
_PANELS = {
    "q": ("attitude quaternion", 1),
    "w": ("body rate [deg/s]", 180 / np.pi),
    "torque": ("torque [N m]", 1),
    "wheel_torque": ("wheel torque [N m]", 1),
    "wheel_momentum": ("wheel momentum [N m s]", 1),
}


def draw_map(
    path: Path, scene: Scene, duration: float, targets: Targets, visits: list[Visit]
) -> None:
    """The ground track, and a line from it to each target at the time it is tracked."""
    times = np.linspace(0, duration, 400)
    fixed = eqx.filter_jit(
        lambda t: scene.earth.frame(t).inverse().apply(scene.orbit.position(t))
    )
    x, y, z = np.asarray(fixed(times)).T
    east = np.degrees(np.unwrap(np.arctan2(y, x)))
    north = np.degrees(np.arctan2(z, (1 - FLATTENING) ** 2 * np.hypot(x, y)))
    reached = sum(visit.status == "ok" for visit in visits)
    with figure(path, f"{reached} of {len(visits)} targets reached", 8, 7) as drawing:
        axes, unseen = drawing.subplots(), []
        axes.plot(east, north, color=COLOURS[3], label="ground track")
        axes.plot(east[0], north[0], "^", color=COLOURS[3], label="start")
        for row, (place, visit) in enumerate(
            zip(np.degrees(targets.places), visits, strict=True)
        ):
            latitude, longitude = (
                place[0],
                (place[1] - east.mean() + 180) % 360 - 180 + east.mean(),
            )
            text = label(targets.names[row], 24)
            if visit.status == "not_in_view":
                # It may be anywhere on the globe, and would shrink the pass to a speck.
                unseen.append(text)
                continue
            if visit.track is None:
                axes.plot(longitude, latitude, "x", color=ALARM)
                text += f"\n{visit.status}"
            else:
                span = visit.track["time"][[0, -1]]
                corners = (
                    np.append(longitude, np.interp(span, times, east)),
                    np.append(latitude, np.interp(span, times, north)),
                )
                axes.fill(*corners, color=COLOURS[0], alpha=0.3)
                axes.plot(longitude, latitude, "o", color=COLOURS[0])
            if row < _NAMED:
                axes.annotate(
                    text, (longitude, latitude), (5, 4), textcoords="offset points"
                )
        axes.set(xlabel="longitude [deg]", ylabel="latitude [deg]")
        if unseen:
            listed = label("not in view: " + ", ".join(unseen), 80)
            axes.text(0.98, 0.02, listed, color=ALARM, ha="right", transform=axes.transAxes)
        axes.margins(0.12, 0.05)
        axes.set_aspect(1 / max(np.cos(np.radians(north.mean())), 0.2), "datalim")
        axes.legend(loc="upper left")


def draw_history(
    path: Path, motion: Motion, names: list[str], limits: dict[str, Any]
) -> None:
    """The whole profile, with its limits dashed and its tracks shaded."""
    keys, time = [key for key in _PANELS if key in motion], motion["time"]
    with figure(path, "Imaging profile", 10, 1.6 + 1.8 * len(keys)) as drawing:
        panels = stacked_axes(drawing, len(keys))
        drawing.subplots_adjust(top=1 - 0.8 / drawing.get_figheight())
        for axes, key in zip(panels, keys, strict=True):
            text, factor = _PANELS[key]
            parts = (
                [str(i + 1) for i in range(motion[key].shape[1])]
                if key.startswith("wheel")
                else "xyzw"
            )
            draw_components(axes, time, factor * motion[key], text, parts)
            for limit in np.unique(limits.get(key, ())):
                for sign in (-1, 1):
                    axes.axhline(
                        sign * factor * limit,
                        color=ALARM,
                        linestyle="dashed",
                        linewidth=0.8,
                    )
        for row in np.unique(motion["target"][motion["target"] > 0]):
            span = time[motion["target"] == row][[0, -1]]
            for axes in panels:
                axes.axvspan(*span, color=COLOURS[6], alpha=0.2, linewidth=0)
            if row <= _NAMED:
                top = panels[0].get_xaxis_transform()
                panels[0].text(
                    span.mean(), 1.04, label(names[row - 1], 14), ha="center", transform=top
                )
