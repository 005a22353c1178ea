"""What the numbers of each STK format mean. Angles are in degrees, and rates in deg/s."""

import numpy as np
from jaxtyping import Float

from jaxatt.rotations import SEQUENCES

from ...segments import euler_to_body_rates, euler_to_quaternions, normalise_quaternions
from ...text import file_error
from ..common import Keywords, RecordedMotion, Records, choose_rates

# The number of values after the time, for each format after its "AttitudeTime".
COLUMN_COUNTS = {
    "QUATERNIONS": 4, "QUATSCALARFIRST": 4, "QUATANGVELS": 7,
    "EULERANGLES": 3, "EULERANGLESANDRATES": 6,
    "YPRANGLES": 3, "YPRANGLESANDRATES": 6,
    "DCM": 9, "DCMANGVELS": 12,
}  # fmt: skip

# The largest entry of R R^T - I. It lets a row's length be out by a hundredth, as a
# quaternion's may be: few printed digits pass, and wrong columns do not.
_ORTHOGONALITY_TOLERANCE = 0.02
# The columns of yaw, pitch and roll, by the axis that each turns about.
_YPR_COLUMNS = {"3": 0, "2": 1, "1": 2}


def decode_motion(
    kind: str,
    keywords: Keywords,
    records: Records,
    times: Float[np.ndarray, " n"],
    rate_order: str | None,
) -> RecordedMotion:
    """The attitudes, with any rates in body axes."""
    values = records.values
    given_rates = np.radians(values[:, -3:]) if kind.endswith(("VELS", "RATES")) else None
    if kind.startswith("QUAT"):
        # STK's help calls these reference to body, yet they are our attitudes unchanged.
        xyzw = np.roll(values, -1, axis=1) if kind == "QUATSCALARFIRST" else values[:, :4]
        return RecordedMotion(normalise_quaternions(xyzw, records.error), given_rates)
    if kind.startswith("DCM"):
        return RecordedMotion(_decode_matrices(records), given_rates)
    if kind.startswith("YPR"):
        return _decode_yaw_pitch_roll(keywords, records, times, given_rates, rate_order)

    sequence = keywords.word("SEQUENCE", SEQUENCES, default="313")
    angles = np.radians(values[:, :3])
    xyzw = euler_to_quaternions(sequence, angles)
    if given_rates is None:
        return RecordedMotion(xyzw)
    return RecordedMotion(xyzw, euler_to_body_rates(sequence, angles, given_rates))


def _decode_matrices(records: Records) -> Float[np.ndarray, "n 4"]:
    """Quaternions from direction cosine matrices, which are listed row by row."""
    from scipy.spatial.transform import Rotation

    dcm = records.values[:, :9].reshape(-1, 3, 3)
    matrices = dcm.mT
    distortion = np.abs(matrices @ dcm - np.eye(3)).max(axis=(1, 2))
    bad = (distortion > _ORTHOGONALITY_TOLERANCE) | (np.linalg.det(matrices) <= 0)
    if bad.any():
        row = int(np.argmax(bad))
        raise records.error(row, "the matrix is not a rotation; check its nine entries")
    return Rotation.from_matrix(matrices).as_quat()


def _decode_yaw_pitch_roll(
    keywords: Keywords,
    records: Records,
    times: Float[np.ndarray, " n"],
    angle_rates: Float[np.ndarray, "n 3"] | None,
    rate_order: str | None,
) -> RecordedMotion:
    """The angles are always listed as yaw, pitch and roll, and turn about fixed axes."""
    three_axis_sequences = tuple(axes for axes in SEQUENCES if axes[0] != axes[2])
    fixed_axes = keywords.word("SEQUENCE", three_axis_sequences, default="321")
    # Turns about fixed axes are the same turns about moving axes, in reverse order.
    sequence = fixed_axes[::-1]
    angle_columns = [_YPR_COLUMNS[axis] for axis in sequence]
    angles = np.radians(records.values[:, :3])[:, angle_columns]
    xyzw = euler_to_quaternions(sequence, angles)
    if angle_rates is None:
        return RecordedMotion(xyzw)

    # STK's help does not say whether the rates are listed as the angles are, or in the
    # order of the file's sequence, which is the reverse of ours.
    rate_columns = {"sequence": [2, 1, 0], "ypr": angle_columns}
    if rate_order is not None:
        if rate_order not in rate_columns:
            raise file_error(records.path, "option rate_order", 'use "sequence" or "ypr"')
        orders = [rate_order]
    elif rate_columns["sequence"] == rate_columns["ypr"]:
        orders = ["sequence"]
    else:
        orders = ["sequence", "ypr"]

    readings = {}
    for order in orders:
        ordered_rates = angle_rates[:, rate_columns[order]]
        readings[f"in {order} order"] = euler_to_body_rates(sequence, angles, ordered_rates)
    return choose_rates(times, xyzw, readings, "yaw, pitch and roll", "rate_order")
