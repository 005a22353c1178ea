"""Interpolating attitude samples, with or without rates."""

from typing import Literal, get_args

from jaxatt.motion import as_samples
from jaxatt.numerics import (
    FloatLike,
    IntLike,
    as_count,
    as_sample_times,
    check_option,
    refuse,
)
from jaxatt.rotations import AbstractRotation, Frame, check_frame, check_rotation

from ._cells import Reference, fit_cells
from ._profile import InterpolatedProfile
from ._spline import spline_rates
from ._windows import Spin

InterpolationMethod = Literal["polynomial", "slerp", "spline"]

# With rates this is a polynomial of degree 23. Higher degrees only amplify noise and
# rounding, and take longer to compile.
MAX_POINTS = 12


def interpolate(
    times: FloatLike,
    attitudes: AbstractRotation,
    rates: FloatLike | None = None,
    points: IntLike = 4,
    *,
    method: InterpolationMethod = "polynomial",
    reference: Reference = "left",
    spin: Spin = "auto",
    frame: Frame = "body",
    extrapolate: bool = False,
) -> InterpolatedProfile:
    """The profile through attitude samples, and through their rates if given.

    It is differentiable in the samples, their times and the query time.

    Args:
        times: The sample times in seconds, from any origin. They rise strictly, and may be
            uneven. Shape (n,). Float64 times passed from outside `jit` keep their digits
            even when JAX runs in float32.
        attitudes: The rotations from body to reference axes, with leading axes (n,). The
            signs of their quaternions do not matter.
        rates: The angular velocities in rad/s, in the axes of `frame`. Shape (n, 3). Only
            "polynomial" takes them, and only they can follow more than half a turn
            between samples.
        points: The samples in each polynomial, from 2 to 12, and no more than there are.
            More help on smooth, exact data and amplify noise on the rest. "slerp" and
            "spline" do not use it.
        method: "polynomial" is Tanygin's method, a polynomial in the rotation vector; it
            is continuous in attitude, and in rate if `rates` are given. "slerp" holds a
            constant rate in each interval. "spline" is a cubic spline, continuous in
            attitude, rate and acceleration.
        reference: The sample that rotation vectors are measured from. "left" starts the
            interval. "nearest" is the paper's form, which jumps at midpoints by about its
            own error.
        spin: How whole turns between samples are followed. "unwrap" adds those that the
            rates imply. "remove" takes out each interval's mean spin first, which is safe
            at any spin but less accurate on slow motion. "auto" unwraps, but removes the
            spin where a window reaches more than 4.5 rad from its reference sample.
            "ignore" takes the shortest rotation to each sample. Without rates, all but
            "ignore" add up the shortest steps. "spline" does not use it.
        frame: The axes of `rates`: "body" or "inertial".
        extrapolate: Whether the profile may be called outside the span of `times`.

    Returns:
        A profile that is called with times on the same clock as `times`.

    Raises:
        ValueError: If an option is unknown, the shapes do not match, there are too few
            samples, a number is not finite, the times do not rise strictly, "slerp" or
            "spline" is given rates, or the samples are too far apart for a spline. Under
            `jit` or `vmap`, bad times or spacing raise when the computation runs, and a
            NaN passes on into the result.

    Example:
        >>> import jaxatt as ja
        >>> samples = ja.RotationVector([[0, 0, 0.1 * t**2] for t in range(4)])
        >>> profile = ja.interpolate([0, 1, 2, 3], samples)
        >>> print(f"{profile(1.5).rate[2]:.3f} rad/s")
        0.300 rad/s
    """
    check_option(method, "method", get_args(InterpolationMethod))
    check_option(reference, "reference", get_args(Reference))
    check_option(spin, "spin", get_args(Spin))
    check_frame(frame)
    check_rotation(attitudes, "attitudes")
    points = as_count(points, "points", 2, MAX_POINTS)
    if method != "polynomial":
        if rates is not None:
            raise ValueError(
                f'"{method}" cannot use rates; leave them out, or use "polynomial"'
            )
        # Slerp is the line through two samples, and the spline the cubic with their rates.
        points = 2

    count = len(attitudes) if attitudes.shape else 1
    _check_enough_samples(count, points)
    stamps = as_sample_times(times, 2)
    if attitudes.shape != stamps[0].shape:
        raise ValueError(
            f"attitudes must have shape {stamps[0].shape} to match the times, "
            f"not {attitudes.shape}"
        )
    xyzw = refuse(attitudes.xyzw, finite="attitudes")

    body_rates = None
    if method == "spline":
        body_rates = spline_rates(stamps, xyzw)
        spin = "ignore"  # the rates were solved for the shortest turns
    elif rates is not None:
        dtype = attitudes.dtype
        body_rates = as_samples(rates, "rates", count, dtype).astype(dtype)
        if frame == "inertial":
            body_rates = attitudes.inverse().apply(body_rates)

    cells = fit_cells(stamps, xyzw, body_rates, points, reference, spin)
    return InterpolatedProfile(_times=stamps, _cells=cells, extrapolate=extrapolate)


def _check_enough_samples(count: int, points: int) -> None:
    if count < points:
        cure = "; lower `points`" if count > 1 else ""
        raise ValueError(
            f"too few samples: {points} are needed, but there are {count}{cure}"
        )
