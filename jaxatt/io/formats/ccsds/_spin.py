"""The spin types of attitude: the body spins about z, which circles the momentum."""

import numpy as np
from jaxtyping import Float

from ...segments import euler_to_quaternions, unrotate_vectors
from ...text import MAX_MAGNITUDE
from ..common import RecordedMotion, Records

# In seconds. A shorter period would give a rate too large to count as finite.
_MIN_PERIOD = 1 / MAX_MAGNITUDE


def decode_spin(kind: str, records: Records) -> RecordedMotion:
    """The attitudes and body rates. Plain SPIN gives only the rate about z."""
    right_ascension, declination, spin_angle, spin_rate = np.radians(
        records.values[:, :4]
    ).T
    angles = [right_ascension + np.pi / 2, np.pi / 2 - declination, spin_angle]
    xyzw = euler_to_quaternions("313", np.column_stack(angles))
    rates = spin_rate[:, None] * np.array([0.0, 0.0, 1.0])
    if kind == "SPIN/NUTATION":
        rates += _nutation_from_cone(records)
    elif kind == "SPIN/NUTATION_MOM":
        rates += _nutation_from_momentum(records, xyzw)
    return RecordedMotion(xyzw, rates)


def _nutation_from_cone(records: Records) -> Float[np.ndarray, "n 3"]:
    """The body rate about the momentum, from the nutation's angle, period and phase."""
    cone_degrees, period, phase_degrees = records.values[:, 4:].T
    if (np.abs(period) < _MIN_PERIOD).any():
        row = int(np.argmin(np.abs(period)))
        raise records.error(row, "the nutation period must not be zero")
    cone = np.radians(cone_degrees)
    phase = np.radians(phase_degrees)
    momentum_in_body = np.column_stack(
        [np.sin(cone) * np.cos(phase), -np.sin(cone) * np.sin(phase), np.cos(cone)]
    )
    return 2 * np.pi / period[:, None] * momentum_in_body


def _nutation_from_momentum(
    records: Records, xyzw: Float[np.ndarray, "n 4"]
) -> Float[np.ndarray, "n 3"]:
    """The same, from the momentum's direction in the sky and the rate about it."""
    right_ascension, declination, nutation_rate = np.radians(records.values[:, 4:]).T
    momentum = np.column_stack(
        [
            np.cos(declination) * np.cos(right_ascension),
            np.cos(declination) * np.sin(right_ascension),
            np.sin(declination),
        ]
    )
    return nutation_rate[:, None] * unrotate_vectors(xyzw, momentum)
