"""The plots of the slew task."""

from pathlib import Path
from typing import Any

import numpy as np

from jaxatt.io.segments import turned
from jaxatt.io.text import Columns

from ...plotting import (
    ALARM,
    COLOURS,
    draw_components,
    figure,
    label,
    stacked_axes,
    thinned,
)
from .._trajectories import Motion
from ._cases import SlewsSection
from ._config import PlanningConfig, SlewConfig

_EFFORT_UNITS = {"torque": "N m", "acceleration": "rad/s²"}
_COST_UNITS = {"torque": "N² m² s", "acceleration": "rad²/s³"}


def history(path: Path, name: str, motion: Motion, config: PlanningConfig) -> None:
    """Attitude, rate, torque, wheels and pointing against time, with bounds dashed."""
    craft, effort = config.spacecraft, "torque" if "torque" in motion else "acceleration"
    degree = np.degrees(1)
    panels = [
        ("q", 1, "attitude quaternion", None),
        ("w", degree, "body rate [deg/s]", craft and craft.max_rate),
        (effort, 1, f"{effort} [{_EFFORT_UNITS[effort]}]", craft and craft.max_torque),
    ]
    if craft and craft.wheels:
        panels += [
            ("wheel_torque", 1, "wheel torque [N m]", craft.wheels.max_torque),
            ("wheel_momentum", 1, "wheel momentum [N m s]", craft.wheels.max_momentum),
        ]
    count, time = len(panels) + bool(config.constraints), motion["time"]
    with figure(path, name, 8, 1.2 + 1.9 * count) as drawing:
        axes = stacked_axes(drawing, count)
        for plot, (key, factor, title, limit) in zip(axes, panels, strict=False):
            names = (
                [str(i + 1) for i in range(motion[key].shape[1])]
                if key.startswith("wheel")
                else "xyzw"
            )
            draw_components(plot, time, factor * motion[key], title, names)
            if limit is None:
                continue
            for i, bound in enumerate(np.atleast_1d(limit)):
                colour = COLOURS[i % len(COLOURS)] if np.ndim(limit) else ALARM
                plot.hlines(
                    factor * np.array([-bound, bound]),
                    time[0],
                    time[-1],
                    colour,
                    "dashed",
                    linewidth=0.8,
                )
        for title, boresight, direction, bound in _cones(config):
            angle = np.arccos(np.clip(turned(motion["q"], boresight) @ direction, -1, 1))
            (line,) = axes[-1].plot(time, degree * angle, label=label(title, 12))
            axes[-1].axhline(
                degree * bound, color=line.get_color(), linestyle="dashed", linewidth=0.8
            )
        if config.constraints:
            axes[-1].set_ylabel("angle from direction [deg]")
            axes[-1].legend(loc="center left", bbox_to_anchor=(1, 0.5), handlelength=1.2)


def _cones(config: PlanningConfig) -> list[tuple[str, np.ndarray, np.ndarray, float]]:
    """Each constraint's name, body axis, direction and angle."""
    unit = lambda vector: np.array(vector) / np.linalg.norm(vector)
    return [
        (
            c.name or f"{c.kind}_{i}",
            unit(c.boresight),
            unit(c.direction or config.sun),
            c.half_angle or np.pi / 2,
        )
        for i, c in enumerate(config.constraints)
    ]


def overview(path: Path, results: Columns, effort: str, slews: SlewsSection) -> None:
    ok, angle = results["ok"], np.degrees(results["angle"])
    shown, failed = (
        np.flatnonzero(ok)[thinned(int(ok.sum()))],
        angle[~ok][thinned(int((~ok).sum()))],
    )
    cost = results["cost"], f"cost [{_COST_UNITS[effort]}]"
    peak = results[f"peak_{effort}"], f"peak {effort} [{_EFFORT_UNITS[effort]}]"
    rate = np.degrees(results["peak_rate"]), "peak rate [deg/s]"
    panels = (
        [(results["duration"], "duration [s]"), rate, cost]
        if slews.method == "fastest"
        else [cost, rate, peak]
    )
    dots: dict[str, Any] = {
        "markersize": 2.5 if shown.size > 50 else 6,
        "alpha": 0.7,
        "mew": 0,
    }
    with figure(path, f"{ok.sum():,} of {ok.size:,} slews solved", 11, 3.6) as drawing:
        for axes, panel in zip(drawing.subplots(1, 3), panels, strict=True):
            axes.plot(angle[shown], panel[0][shown], "o", label=slews.method, **dots)
            axes.set(xlabel="angle between the ends [deg]", ylabel=panel[1], xlim=(0, 184))
            for method, marker in zip(
                slews.compare if panel is cost else (), "s^vD<", strict=False
            ):
                axes.plot(
                    angle[shown],
                    results[f"cost_{method}"][shown],
                    marker,
                    label=method,
                    **dots,
                )
            if failed.size:
                axes.plot(
                    failed,
                    0 * failed,
                    "x",
                    color=ALARM,
                    label="failed",
                    clip_on=False,
                    transform=axes.get_xaxis_transform(),
                )
            if failed.size or (slews.compare and panel is cost):
                axes.legend()


def sky(
    path: Path, xyzw: np.ndarray, config: SlewConfig, landmarks: dict[str, np.ndarray]
) -> None:
    """The boresight's paths in right ascension and declination, and the cones."""
    count, boresight = (
        len(xyzw),
        np.array(config.slews.boresight) / np.linalg.norm(config.slews.boresight),
    )
    with figure(
        path, "Path of the boresight" + (f" in {count} slews" if count > 1 else ""), 10, 5.8
    ) as drawing:
        axes = drawing.subplots()
        drawing.subplots_adjust(top=0.88)
        ra, dec = sky_angles(turned(xyzw, boresight))
        for i in range(count):
            draw_on_sky(axes, ra[i], dec[i], color=COLOURS[0], linewidth=1, alpha=0.7)
        axes.plot(ra[:, 0], dec[:, 0], "o", color=COLOURS[2], label="start", zorder=3)
        axes.plot(
            ra[:, -1],
            dec[:, -1],
            "s",
            color=COLOURS[1],
            markersize=4,
            label="end",
            zorder=3,
        )
        for i, (name, axis, direction, angle) in enumerate(_cones(config)):
            colour = (ALARM, *COLOURS[4:])[i % 4]
            draw_on_sky(
                axes,
                *sky_angles(_circle(direction, angle)),
                color=colour,
                linestyle="dashed",
                label=label(name, 20),
            )
            # A cone on another axis comes with a few of that axis's own paths.
            for q in () if np.allclose(axis, boresight) else xyzw[:4]:
                draw_on_sky(
                    axes,
                    *sky_angles(turned(q, axis)),
                    color=colour,
                    linewidth=0.8,
                    linestyle="dotted",
                )
        _name_landmarks(axes, dict(list(landmarks.items())[:60]))
        axes.set(
            xlim=(360, 0),
            ylim=(-90, 90),
            xticks=range(0, 361, 30),
            yticks=range(-90, 91, 30),
        )
        axes.set(xlabel="right ascension [deg]", ylabel="declination [deg]")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 0.99), ncols=6)


def _circle(centre: np.ndarray, radius: float) -> np.ndarray:
    turn = np.linspace(0, 2 * np.pi, 361)[:, None]
    _, first, second = np.linalg.svd(centre[None])[2]
    return np.cos(radius) * centre + np.sin(radius) * (
        np.cos(turn) * first + np.sin(turn) * second
    )


def sky_angles(directions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    x, y, z = np.moveaxis(directions, -1, 0)
    return np.degrees(np.arctan2(y, x)) % 360, np.degrees(np.arctan2(z, np.hypot(x, y)))


def draw_on_sky(axes: Any, ra: np.ndarray, dec: np.ndarray, **style: Any) -> None:
    """A curve that leaves one edge of the map and comes back at the other."""
    ra = np.unwrap(ra, period=360)
    turns = range(int(ra.min() // 360), int(ra.max() // 360) + 1)
    pieces = [np.append(ra - 360 * turn, np.nan) for turn in turns]
    axes.plot(np.concatenate(pieces), np.tile(np.append(dec, np.nan), len(pieces)), **style)


def _name_landmarks(axes: Any, landmarks: dict[str, np.ndarray]) -> None:
    """Mark each place, and name it in the first corner that is still free."""
    taken: list[tuple[float, float, float]] = []
    for name, place in landmarks.items():
        x, y = np.degrees(place[0]) % 360, np.degrees(place[1])
        axes.plot(x, y, "*", color=COLOURS[3], markersize=5)
        text = label(name, 24)
        width = 2.4 * len(text)  # degrees, at this font size
        for side, lift in ((-1, 3.5), (1, 3.5), (-1, -3.5), (1, -3.5)):
            box = (x + side * (2 + width / 2), y + lift, width / 2)
            if all(
                abs(box[0] - a) > box[2] + w or abs(box[1] - b) > 4.5 for a, b, w in taken
            ):
                taken.append(box)
                axes.text(*box[:2], text, fontsize=7, ha="center", va="center")
                break
