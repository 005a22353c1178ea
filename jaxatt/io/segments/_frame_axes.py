"""How each reference frame lies and turns in the ICRF, by IAU 2006/2000A."""

from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from jaxatt.environment import ROTATION_RATE

from ..time import MJD_ZERO, Epoch, JulianDates, Seconds, julian_dates
from ._frame_names import Axes
from ._host_rotations import (
    invert_quaternions,
    multiply_quaternions,
    turn_about,
    unrotate_vectors,
)
from ._lagrange import lagrange

FIXED_AXES = ("ICRF", "EME2000")
"""Those that need no date."""

# Nutation takes a tenth of a millisecond for each date, so it is interpolated between
# nodes this many seconds apart. Its quickest terms take days, and the error is 1e-15 rad.
_NODE_SPACING = 3600.0
# Each time's cubic passes through these nodes, counted from the one before it.
_NODES_ROUND_TIME = np.arange(-1, 3)
# In seconds. The slow turning of the axes is differenced over this time.
_DIFFERENCE_STEP = 60.0


class FrameMotion(NamedTuple):
    """One frame as seen from another."""

    xyzw: Float[np.ndarray, "n 4"]
    """It takes components in this frame to those in the other."""
    rates: Float[np.ndarray, "n 3"]
    """Its angular velocity in its own axes, in rad/s."""


def relative_motion(
    axes: Axes,
    target: Axes,
    epoch: Epoch | None,
    times: Float[np.ndarray, " n"],
    ut1_minus_utc: Seconds,
) -> FrameMotion:
    """One frame as seen from the target. Only `FIXED_AXES` can do without an epoch."""
    own = _motion_in_icrf(axes, epoch, times, ut1_minus_utc)
    other = _motion_in_icrf(target, epoch, times, ut1_minus_utc)
    xyzw = multiply_quaternions(invert_quaternions(other.xyzw), own.xyzw)
    return FrameMotion(xyzw, own.rates - unrotate_vectors(xyzw, other.rates))


def _motion_in_icrf(
    axes: Axes, epoch: Epoch | None, times: Float[np.ndarray, " n"], ut1_minus_utc: Seconds
) -> FrameMotion:
    import erfa

    if axes in FIXED_AXES:
        frame_bias, _, _ = erfa.bp06(MJD_ZERO, 0)
        xyzw = _from_dcm((np.eye(3) if axes == "ICRF" else frame_bias)[None])
        return FrameMotion(np.repeat(xyzw, len(times), axis=0), np.zeros((len(times), 3)))

    assert epoch is not None
    cells = np.unique(np.floor(times / _NODE_SPACING))
    nodes = _NODE_SPACING * np.unique(cells[:, None] + _NODES_ROUND_TIME)
    at_nodes = _from_dcm(_slow_dcm(axes, julian_dates(epoch, nodes, ut1_minus_utc)))
    later = nodes + _DIFFERENCE_STEP
    at_later = _from_dcm(_slow_dcm(axes, julian_dates(epoch, later, ut1_minus_utc)))
    turns = multiply_quaternions(invert_quaternions(at_nodes), at_later)
    node_rates = 2 * turns[:, :3] / _DIFFERENCE_STEP

    both = lagrange(nodes, np.hstack([at_nodes, node_rates]), times, len(_NODES_ROUND_TIME))
    slow = FrameMotion(both[:, :4], both[:, 4:])
    if axes != "ITRF":
        return slow
    spin = turn_about(2, erfa.era00(*julian_dates(epoch, times, ut1_minus_utc).ut1))
    rates = unrotate_vectors(spin, slow.rates) + np.array([0, 0, ROTATION_RATE])
    return FrameMotion(multiply_quaternions(slow.xyzw, spin), rates)


def _slow_dcm(axes: Axes, dates: JulianDates) -> Float[np.ndarray, "n 3 3"]:
    """From the ICRF to a frame of date. For the ITRF it leaves out the Earth's spin."""
    import erfa

    if axes == "MOD":
        return erfa.pmat06(*dates.tt)
    if axes == "TOD":
        return erfa.pnm06a(*dates.tt)
    angle = erfa.sp00(*dates.tt)
    if axes == "TEME":
        # SGP4's frame is the Earth-fixed one, turned back by the sidereal time of 1982.
        angle += erfa.era00(*dates.ut1) - erfa.gmst82(*dates.ut1)
    return erfa.rz(angle, erfa.c2i06a(*dates.tt))


def _from_dcm(dcm: Float[np.ndarray, "n 3 3"]) -> Float[np.ndarray, "n 4"]:
    from scipy.spatial.transform import Rotation

    return Rotation.from_matrix(dcm.mT).as_quat(canonical=True)
