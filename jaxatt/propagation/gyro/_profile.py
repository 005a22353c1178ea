"""Integrate a gyro's recording into a profile."""

from typing import final, get_args

import equinox as eqx
from jaxtyping import Array, Float, Int

from jaxatt.motion import AbstractSampledProfile, State, as_samples, unchecked_state
from jaxatt.numerics import (
    FloatLike,
    Stamps,
    as_sample_times,
    check_option,
    horner,
    multiply,
    split,
)
from jaxatt.numerics.xla import interleave
from jaxatt.rotations import (
    AbstractRotation,
    Quaternion,
    as_single_rotation,
    unchecked_quaternion,
)

from ._product import running_product
from ._recording import Recording, differentiate, rate_polynomial, turn_until
from ._step import GyroMethod


@final
class GyroProfile(AbstractSampledProfile):
    """Integrated gyro data.

    `integrate_gyro` builds it. Call it with times of any shape, in seconds on the clock of
    its samples, to get a `State`. Between samples it takes part of a step.

    Attributes:
        attitudes: The rotations from body to reference axes at the n sample times, with
            leading axes (n,).
        method: The step that was used, as in `gyro_step`.
        extrapolate: Whether it may be called outside the span of its samples, where the
            first or last step carries on. If not, such a call raises `ValueError`.
    """

    attitudes: Quaternion
    _times: Stamps
    _readings: Float[Array, "*batch n 3"]
    method: GyroMethod = eqx.field(static=True)
    extrapolate: bool = eqx.field(static=True)

    def _within(self, interval: Int[Array, ""], elapsed: Float[Array, ""]) -> State:
        elapsed = elapsed.astype(self._readings.dtype)
        recording = Recording(self._times, self._readings, self.method)
        polynomial = rate_polynomial(recording, interval)
        turn = turn_until(polynomial, elapsed, self.method)
        rate = horner(polynomial.coefficients, elapsed)
        acceleration = horner(differentiate(polynomial.coefficients), elapsed)
        attitude = multiply(split(self.attitudes.xyzw[interval]), turn)
        return unchecked_state(
            interleave(attitude), interleave(rate), interleave(acceleration)
        )


def integrate_gyro(
    times: FloatLike,
    rates: FloatLike,
    attitude: AbstractRotation,
    *,
    method: GyroMethod = "magnus4",
    increments: bool = False,
    extrapolate: bool = False,
) -> GyroProfile:
    """Integrate body rates sampled at `times`, from `attitude` at the first of them.

    Args:
        times: Two or more sample times in seconds, from any origin. They rise strictly,
            and may be uneven. Shape (n,). Float64 times passed from outside `jit` keep
            their digits even when JAX runs in float32.
        rates: The body rates in rad/s. Shape (n, 3). With `increments`, the angles in
            radians gathered about the body axes over each step. Shape (n - 1, 3).
        attitude: The single rotation from body to reference axes at `times[0]`.
        method: The step, as in `gyro_step`. "magnus4" and "slew3_corrected" are of fourth
            order, "slew3", "slew2" and "constant" of second, and "hold" of first. Those
            that need the rate half way take it from the cubic through the four nearest
            samples.
        increments: Whether `rates` holds angle increments.
        extrapolate: Whether the profile may be called outside the span of `times`.

    Returns:
        A profile that is called with times on the same clock as `times`. Its `attitudes`
        are those at the samples.

    Raises:
        ValueError: If `method` is unknown, the shapes do not match, there are fewer than
            two samples, a number is not finite, or the times do not rise strictly. Under
            `jit` or `vmap`, times that do not rise raise when the computation runs, and a
            NaN passes on into the result.

    Example:
        >>> import jaxatt as ja
        >>> origin = ja.Quaternion.identity()
        >>> rates = [[0, 0, 0.1], [0, 0, 0.2], [0, 0, 0.3]]
        >>> profile = ja.integrate_gyro([0, 1, 2], rates, origin)
        >>> print(profile.attitudes.angle_to(origin).round(3))
        [0.   0.15 0.4 ]
    """
    check_option(method, "method", get_args(GyroMethod))
    attitude = as_single_rotation(attitude, "attitude")
    stamps = as_sample_times(times, 2)
    count = len(stamps[0])
    if increments:
        readings = as_samples(rates, "increments", count - 1, attitude.dtype)
    else:
        readings = as_samples(rates, "rates", count, attitude.dtype)
    xyzw = running_product(stamps, readings, attitude.xyzw, method)
    return GyroProfile(
        attitudes=unchecked_quaternion(xyzw),
        _times=stamps,
        _readings=readings.astype(xyzw.dtype),
        method=method,
        extrapolate=extrapolate,
    )
