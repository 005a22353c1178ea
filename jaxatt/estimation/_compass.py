"""The orbital compass: yaw from gyros and a horizon sensor that cannot see it."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias, final

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jax.scipy.linalg import expm
from jaxtyping import Array, Bool, Complex, Float

from jaxatt.numerics import (
    FloatLike,
    as_float,
    as_shaped,
    as_vector,
    fault_code,
    inverse_3x3,
    join,
    report_faults,
    split,
)

from ._samples import as_steps, bridge_gaps
from ._sensors import as_positive

_Complex: TypeAlias = Array | np.complexfloating | complex
_ComplexLike: TypeAlias = (
    FloatLike | _Complex | Sequence[_Complex] | Sequence[Sequence[_Complex]]
)

# `expm` gives NaN where it would need more squarings. Its default of 16 runs out once a
# gain times the time reaches some hundred thousand, which is days for a gain of 1/s.
_MAX_SQUARINGS = 32


class _Matrices(NamedTuple):
    """A and L in the estimator's equation, x' = A x + gyro + L horizon."""

    system: Float[Array, "3 3"]
    gain: Float[Array, "3 2"]


class _AffineMap(NamedTuple):
    """The map from x to matrix @ x + offset."""

    matrix: Float[Array, "*batch 3 3"]
    offset: Float[Array, "*batch 3"]


@final
class OrbitalCompass(eqx.Module):
    """A linear estimator of small angles from the orbital frame of a circular orbit.

    It integrates gyro rates, and corrects them by a horizon sensor's roll and pitch. The
    orbit turns a yaw error into a roll error, so the roll reading corrects yaw too.
    Angles are in the order roll, pitch, yaw, and errors are the estimate less the truth.

    Args:
        orbit_rate: The orbit's angular rate, in rad/s.
        gains: The gains of roll, pitch and yaw, in 1/s. Shape (3,).

    Raises:
        ValueError: If a shape is wrong, `orbit_rate` is not positive, or a number is not
            finite. Traced numbers are not checked.
    """

    orbit_rate: Float[Array, ""]
    gains: Float[Array, "3"]

    def __init__(self, orbit_rate: FloatLike, gains: FloatLike):
        self.gains = as_vector(gains, "gains")
        self.orbit_rate = as_positive(orbit_rate, "orbit_rate", self.gains.dtype)

    def estimate(
        self,
        times: FloatLike,
        rates: FloatLike,
        horizon: FloatLike,
        start: FloatLike = (0, 0, 0),
    ) -> Float[Array, "n 3"]:
        """Run the estimator on sampled readings.

        Args:
            times: Two or more rising times, in seconds from any origin. Shape (n,).
            rates: Gyro readings in rad/s and body axes, which are [0, -orbit_rate, 0] at
                rest in the orbital frame. A row with a NaN is bridged along a straight
                line. Shape (n, 3).
            horizon: The horizon sensor's roll and pitch, in radians. A NaN is skipped.
                Shape (n, 2).
            start: The estimate at the first time, in radians. Shape (3,).

        Returns:
            Roll, pitch and yaw at each time, in radians. Shape (n, 3).

        Raises:
            ValueError: If a shape is wrong, the times are not finite and rising, `start`
                is not finite, or every gyro reading is missing.
        """
        dtype = self.gains.dtype
        steps = as_steps(times, dtype)
        count = len(steps) + 1
        rates = bridge_gaps(steps, as_shaped(rates, "rates", (count, 3), dtype))
        horizon = as_shaped(horizon, "horizon", (count, 2), dtype)
        return _estimate(self, steps, rates, horizon, as_vector(start, "start", dtype))

    def error(
        self,
        time: FloatLike,
        start: FloatLike,
        gyro_drift: FloatLike = (0, 0, 0),
        horizon_bias: FloatLike = (0, 0),
    ) -> Float[Array, "*batch 3"]:
        """The exact error over time, under constant sensor errors.

        Args:
            time: Seconds from the start, of any shape.
            start: The error at time zero, in radians. Shape (3,).
            gyro_drift: The gyros' constant error, in rad/s and body axes. Shape (3,).
            horizon_bias: The horizon sensor's error in roll and pitch, in radians.
                Shape (2,).

        Returns:
            The errors of roll, pitch and yaw, in radians. Shape (..., 3).

        Raises:
            ValueError: If a shape is wrong, or `start` or `gyro_drift` is not finite.
        """
        dtype = self.gains.dtype
        system = self._matrices().system
        forcing = self._error_forcing(gyro_drift, horizon_bias)
        # With a fourth state that is always one, the forcing joins the matrix.
        forced_system = jnp.column_stack([system, forcing])
        time = as_float(time, "time", like=dtype)[..., None, None]
        exponent = jnp.pad(forced_system, ((0, 1), (0, 0))) * time
        transition = expm(exponent, max_squarings=_MAX_SQUARINGS)
        free_response = transition[..., :3, :3] @ as_vector(start, "start", dtype)
        return free_response + transition[..., :3, 3]

    def steady_error(
        self,
        gyro_drift: FloatLike = (0, 0, 0),
        horizon_bias: FloatLike = (0, 0),
        *,
        throw: bool = True,
    ) -> Float[Array, "3"]:
        """Where the error settles under constant sensor errors.

        It settles if the roll and pitch gains are positive, and the yaw gain is above
        `-orbit_rate`.

        Args:
            gyro_drift: The gyros' constant error, in rad/s and body axes. Shape (3,).
            horizon_bias: The horizon sensor's error in roll and pitch, in radians.
                Shape (2,).
            throw: Whether an error that does not settle raises. If not, it gives NaN.

        Returns:
            The errors of roll, pitch and yaw, in radians. Shape (3,).

        Raises:
            ValueError: If a shape is wrong, or `gyro_drift` is not finite. With `throw`,
                also if the error does not settle; under `jit` that comes when the program
                runs.
        """
        roll_gain, pitch_gain, yaw_gain = split(self.gains)
        stable = (roll_gain > 0) & (pitch_gain > 0) & (yaw_gain + self.orbit_rate > 0)
        response = -inverse_3x3(self._matrices().system)
        error = response @ self._error_forcing(gyro_drift, horizon_bias)
        return report_faults(
            jnp.where(stable, error, jnp.nan),
            fault_code(~stable),
            throw,
            "the error does not settle: the roll and pitch gains must be positive, and the "
            "yaw gain above -orbit_rate",
        )

    def transfer(self, s: _ComplexLike) -> Complex[Array, "*batch 3 5"]:
        """The transfer functions from the sensors' errors to the estimate's.

        Args:
            s: The Laplace variable in 1/s, real or complex, of any shape.

        Returns:
            A matrix whose rows are roll, pitch and yaw. Its columns are the three gyros'
            errors, and then the horizon's roll and pitch. Shape (..., 3, 5).
        """
        matrices = self._matrices()
        dtype = matrices.gain.dtype
        identity = jnp.eye(3, dtype=dtype)
        s = jnp.asarray(s, jnp.result_type(dtype, 1j))[..., None, None]
        resolvent = jnp.linalg.inv(s * identity - matrices.system)
        return resolvent @ jnp.column_stack([identity, matrices.gain])

    @property
    def poles(self) -> Complex[Array, "3"]:
        """The pole of pitch, and then the two that roll and yaw share, in 1/s."""
        roll_gain, pitch_gain, yaw_gain = split(self.gains)
        n = self.orbit_rate
        # The shared poles are the roots of s^2 + roll_gain s + n (yaw_gain + n).
        spread = jnp.sqrt(roll_gain**2 / 4 - n * (yaw_gain + n) + 0j)
        return join((-pitch_gain + 0j, -roll_gain / 2 - spread, -roll_gain / 2 + spread))

    def _matrices(
        self, present: Bool[Array, "2"] | tuple[bool, bool] = (True, True)
    ) -> _Matrices:
        """The estimator's matrices, using those of the horizon's angles that are there."""
        roll_gain, pitch_gain, yaw_gain = split(self.gains)
        n = self.orbit_rate
        gain = jnp.array([[roll_gain, 0], [0, pitch_gain], [yaw_gain, 0]], n.dtype)
        gain = gain * jnp.asarray(present, n.dtype)
        kinematics = jnp.array([[0, 0, n], [0, 0, 0], [-n, 0, 0]], n.dtype)
        feedback = jnp.pad(gain, ((0, 0), (0, 1)))
        return _Matrices(kinematics - feedback, gain)

    def _error_forcing(
        self, gyro_drift: FloatLike, horizon_bias: FloatLike
    ) -> Float[Array, "3"]:
        """The constant term that the sensors' errors add to the error's equation."""
        dtype = self.gains.dtype
        horizon_bias = as_shaped(horizon_bias, "horizon_bias", (2,), dtype)
        gyro_drift = as_vector(gyro_drift, "gyro_drift", dtype)
        return gyro_drift + self._matrices().gain @ horizon_bias


@jax.jit
def _estimate(
    compass: OrbitalCompass,
    steps: Float[Array, " steps"],
    rates: Float[Array, "n 3"],
    horizon: Float[Array, "n 2"],
    start: Float[Array, "3"],
) -> Float[Array, "n 3"]:
    """Integrate by the trapezoidal rule, which is stable for any gain and step."""
    identity = jnp.eye(3, dtype=start.dtype)

    def derivative(rate: Float[Array, "3"], reading: Float[Array, "2"]) -> _AffineMap:
        present = jnp.isfinite(reading)
        matrices = compass._matrices(present)
        # The orbital frame itself turns about -y.
        relative_rate = rate + compass.orbit_rate * identity[1]
        correction = matrices.gain @ jnp.where(present, reading, 0)
        return _AffineMap(matrices.system, relative_rate + correction)

    def advance(
        angles: Float[Array, "3"], step: _AffineMap
    ) -> tuple[Float[Array, "3"], Float[Array, "3"]]:
        angles = jnp.sum(step.matrix * angles, -1) + step.offset
        return angles, angles

    derivatives = jax.vmap(derivative)(rates, horizon)
    half_steps = steps[:, None, None] / 2
    implicit = inverse_3x3(identity - half_steps * derivatives.matrix[1:])
    transitions = implicit @ (identity + half_steps * derivatives.matrix[:-1])
    weights = half_steps * implicit
    forcing = derivatives.offset[1:] + derivatives.offset[:-1]
    offsets = (weights @ forcing[..., None])[..., 0]

    first = start[None]
    _, later = lax.scan(advance, start, _AffineMap(transitions, offsets))
    return jnp.concatenate([first, later])
