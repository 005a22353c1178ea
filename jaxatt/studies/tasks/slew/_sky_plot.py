"""The map of the boresight's paths across the sky. Its coordinates are in degrees."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np
from jaxtyping import Float
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from jaxatt.io.segments import rotate_vectors

from ...plotting import (
    ALARM,
    BLUE,
    GREEN,
    GREY,
    ORANGE,
    PINK,
    SKY_BLUE,
    VERMILION,
    figure,
    label,
)
from ._config import SlewConfig
from ._plots import Cone, as_unit, list_cones

_FULL_TURN = 360  # degrees
_GRID_STEP = 30  # degrees
_SIZE = (10, 5.8)  # inches
# As shares of the height: the map ends lower than usual, with the legend just above it.
_MAP_TOP = 0.88
_LEGEND_ANCHOR = (1, 0.99)

# Paths are faint, since many overlap.
_PATH_STYLE = {"color": BLUE, "linewidth": 1, "alpha": 0.7}
_OTHER_AXIS_STYLE = {"linewidth": 0.8, "linestyle": "dotted"}
_CONE_COLOURS = (ALARM, PINK, ORANGE, SKY_BLUE)

# More of these would crowd the map. Lengths are in characters.
_MAX_OTHER_AXIS_PATHS = 4
_MAX_LANDMARKS = 60
_CONE_NAME_LENGTH = 20
_LANDMARK_NAME_LENGTH = 24

# The room that a landmark's name takes, in degrees, at this font size.
_FONT_SIZE = 7
_LETTER_WIDTH = 2.4
_LINE_HEIGHT = 4.5
# In degrees: from a landmark across to the edge of its name, and up or down to the middle.
_NAME_GAP = 2
_NAME_LIFT = 3.5


class _NameBox(NamedTuple):
    """The middle of a name on the map, and how far it reaches to each side."""

    ra: float
    dec: float
    half_width: float

    def overlaps(self, other: Self) -> bool:
        across = abs(self.ra - other.ra) <= self.half_width + other.half_width
        return bool(across and abs(self.dec - other.dec) <= _LINE_HEIGHT)


def draw_sky(
    path: Path,
    xyzw: Float[np.ndarray, "slew time 4"],
    config: SlewConfig,
    landmarks: Mapping[str, np.ndarray],
) -> None:
    """The boresight's paths in right ascension and declination, and the cones."""
    boresight = as_unit(config.slews.boresight)
    title = "Path of the boresight"
    if len(xyzw) > 1:
        title += f" in {len(xyzw)} slews"
    with figure(path, title, *_SIZE) as drawing:
        axes = drawing.subplots()
        drawing.subplots_adjust(top=_MAP_TOP)
        _draw_paths(axes, rotate_vectors(xyzw, boresight))
        for cone, colour in zip(list_cones(config), itertools.cycle(_CONE_COLOURS)):
            name = label(cone.name, _CONE_NAME_LENGTH)
            rim = _draw_curve(axes, _trace_rim(cone))
            rim.set(color=colour, linestyle="dashed", label=name)
            # A cone on another axis comes with a few of that axis's own paths.
            if not np.allclose(cone.body_axis, boresight):
                for directions in rotate_vectors(
                    xyzw[:_MAX_OTHER_AXIS_PATHS], cone.body_axis
                ):
                    _draw_curve(axes, directions).set(color=colour, **_OTHER_AXIS_STYLE)
        _draw_landmarks(axes, landmarks)

        pole = _FULL_TURN // 4
        # Seen from inside the sphere, right ascension grows to the left.
        axes.set_xlim(_FULL_TURN, 0)
        axes.set_ylim(-pole, pole)
        axes.set_xticks(range(0, _FULL_TURN + 1, _GRID_STEP))
        axes.set_yticks(range(-pole, pole + 1, _GRID_STEP))
        axes.set_xlabel("right ascension [deg]")
        axes.set_ylabel("declination [deg]")
        axes.legend(loc="lower right", bbox_to_anchor=_LEGEND_ANCHOR, ncols=6)


def _draw_paths(axes: Axes, paths: Float[np.ndarray, "slew time 3"]) -> None:
    for directions in paths:
        _draw_curve(axes, directions).set(**_PATH_STYLE)
    ra, dec = _to_sky_angles(paths)
    axes.plot(ra[:, 0], dec[:, 0], "o", color=GREEN, label="start", zorder=3)
    # Smaller, so that it shows inside the start of the next slew.
    axes.plot(
        ra[:, -1], dec[:, -1], "s", color=VERMILION, markersize=4, label="end", zorder=3
    )


def _trace_rim(cone: Cone) -> Float[np.ndarray, "point 3"]:
    """The directions on a cone, a degree of its turn apart."""
    turn = np.linspace(0, 2 * np.pi, _FULL_TURN + 1)[:, None]
    # The last two singular vectors span the plane normal to the direction.
    _, first, second = np.linalg.svd(cone.direction[None]).Vh
    outward = np.cos(turn) * first + np.sin(turn) * second
    return np.cos(cone.half_angle) * cone.direction + np.sin(cone.half_angle) * outward


def _to_sky_angles(
    directions: Float[np.ndarray, "*batch 3"],
) -> tuple[Float[np.ndarray, "*batch"], Float[np.ndarray, "*batch"]]:
    """Right ascension and declination."""
    x, y, z = np.moveaxis(directions, -1, 0)
    ra = np.degrees(np.arctan2(y, x)) % _FULL_TURN
    dec = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return ra, dec


def _draw_curve(axes: Axes, directions: Float[np.ndarray, "point 3"]) -> Line2D:
    """A curve that may leave one edge of the map and come back at the other."""
    ra, dec = _to_sky_angles(directions)
    ra = np.unwrap(ra, period=_FULL_TURN)
    # One copy for each turn that it enters, with a NaN between them to lift the pen.
    turns = range(int(ra.min() // _FULL_TURN), int(ra.max() // _FULL_TURN) + 1)
    copies = [np.append(ra - _FULL_TURN * turn, np.nan) for turn in turns]
    (curve,) = axes.plot(
        np.concatenate(copies), np.tile(np.append(dec, np.nan), len(turns))
    )
    return curve


def _draw_landmarks(axes: Axes, landmarks: Mapping[str, np.ndarray]) -> None:
    """Mark each place, and name it in the first corner that is still free."""
    taken: list[_NameBox] = []
    for name, ra_dec in itertools.islice(landmarks.items(), _MAX_LANDMARKS):
        ra, dec = np.degrees(ra_dec)
        ra %= _FULL_TURN
        axes.plot(ra, dec, "*", color=GREY, markersize=5)
        text = label(name, _LANDMARK_NAME_LENGTH)
        half_width = _LETTER_WIDTH * len(text) / 2
        for lift, side in itertools.product((_NAME_LIFT, -_NAME_LIFT), (-1, 1)):
            box = _NameBox(ra + side * (_NAME_GAP + half_width), dec + lift, half_width)
            if not any(box.overlaps(other) for other in taken):
                taken.append(box)
                axes.text(
                    box.ra, box.dec, text, fontsize=_FONT_SIZE, ha="center", va="center"
                )
                break
