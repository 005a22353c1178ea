"""The orbital compass: yaw from gyros and a horizon sensor that cannot see it."""

from typing import Any, final

import equinox as eqx
import jax
import jax.numpy as jnp
from jax import lax
from jax.scipy.linalg import expm
from jaxtyping import Array, Complex, Float

from jaxatt.numerics import (
    as_float,
    as_shaped,
    as_vector,
    fault_code,
    inverse_3x3,
    join,
    not_positive,
    refuse_known,
    reported,
    split,
)

from ._filter import bridged_rates
from ._sensors import as_steps


@final
class OrbitalCompass(eqx.Module):
    """A linear estimator of small angles from the orbital frame of a circular orbit.

    Angles and `gains` are in the order roll, pitch, yaw. Errors are estimate less truth.
    """

    orbit_rate: Float[Array, ""]
    gains: Float[Array, "3"]

    def __init__(self, orbit_rate: Any, gains: Any):
        self.gains = as_vector(gains, "gains")
        self.orbit_rate = refuse_known(
            as_shaped(orbit_rate, "orbit_rate", (), self.gains.dtype),
            not_positive,
            "orbit_rate must be positive",
        )

    def _matrices(self, seen: Any = (1, 1)) -> tuple[Array, Array]:
        """A and L in x' = A x + gyro + L horizon, using the horizon angles `seen`."""
        n, (roll, pitch, yaw) = self.orbit_rate, split(self.gains)
        gain = jnp.array([[roll, 0], [0, pitch], [yaw, 0]], n.dtype)
        gain = gain * jnp.asarray(seen, n.dtype)
        free = jnp.array([[0, 0, n], [0, 0, 0], [-n, 0, 0]], n.dtype)
        return free - jnp.pad(gain, ((0, 0), (0, 1))), gain

    def _forcing(self, gyro_drift: Any, horizon_bias: Any) -> Float[Array, "3"]:
        dtype = self.gains.dtype
        bias = as_shaped(horizon_bias, "horizon_bias", (2,), dtype)
        return as_vector(gyro_drift, "gyro_drift", dtype) + self._matrices()[1] @ bias

    def estimate(
        self, times: Any, rates: Any, horizon: Any, start: Any = (0, 0, 0)
    ) -> Float[Array, "n 3"]:
        """The angles at `times`, from gyro rates and the horizon's roll and pitch."""
        dtype = self.gains.dtype
        steps = as_steps(times, dtype)
        rates = bridged_rates(steps, as_shaped(rates, "rates", (len(steps) + 1, 3), dtype))
        horizon = as_shaped(horizon, "horizon", (len(rates), 2), dtype)
        return _estimate(self, steps, rates, horizon, as_vector(start, "start", dtype))

    def error(
        self, time: Any, start: Any, gyro_drift: Any = (0, 0, 0), horizon_bias: Any = (0, 0)
    ) -> Float[Array, "*batch 3"]:
        """The exact error at some times, from its `start` and constant sensor errors."""
        dtype = self.gains.dtype
        forced = jnp.column_stack(
            [self._matrices()[0], self._forcing(gyro_drift, horizon_bias)]
        )
        time = as_float(time, "time", like=dtype)[..., None, None]
        transition = expm(jnp.pad(forced, ((0, 1), (0, 0))) * time, max_squarings=32)
        return (
            transition[..., :3, :3] @ as_vector(start, "start", dtype)
            + transition[..., :3, 3]
        )

    def steady_error(
        self, gyro_drift: Any = (0, 0, 0), horizon_bias: Any = (0, 0), *, throw: bool = True
    ) -> Float[Array, "3"]:
        """Where the error settles under constant sensor errors."""
        roll, pitch, yaw = split(self.gains)
        stable = (roll > 0) & (pitch > 0) & (yaw + self.orbit_rate > 0)
        error = -inverse_3x3(self._matrices()[0]) @ self._forcing(gyro_drift, horizon_bias)
        return reported(
            jnp.where(stable, error, jnp.nan),
            fault_code(~stable),
            throw,
            "the error does not settle: the roll and pitch gains must be positive, and the "
            "yaw gain above -orbit_rate",
        )

    def transfer(self, s: Any) -> Complex[Array, "*batch 3 5"]:
        """The errors' response at the Laplace variable `s`.

        The columns are the three gyros' errors, and then the horizon's roll and pitch.
        """
        system, gain = self._matrices()
        identity = jnp.eye(3, dtype=gain.dtype)
        s = jnp.asarray(s, jnp.result_type(gain.dtype, 1j))[..., None, None]
        return jnp.linalg.inv(s * identity - system) @ jnp.column_stack([identity, gain])

    @property
    def poles(self) -> Complex[Array, "3"]:
        """That of pitch, and then the two that roll and yaw share."""
        n, (roll, pitch, yaw) = self.orbit_rate, split(self.gains)
        spread = jnp.sqrt(roll**2 / 4 - n * (yaw + n) + 0j)
        return join((-pitch + 0j, -roll / 2 - spread, -roll / 2 + spread))


@jax.jit
def _estimate(
    compass: OrbitalCompass, steps: Array, rates: Array, horizon: Array, start: Array
) -> Float[Array, "n 3"]:
    identity = jnp.eye(3, dtype=start.dtype)

    def equation(rate: Array, angles: Array) -> tuple[Array, Array]:
        seen = jnp.isfinite(angles)
        system, gain = compass._matrices(seen)
        forcing = (
            rate + compass.orbit_rate * identity[1] + gain @ jnp.where(seen, angles, 0)
        )
        return system, forcing

    # The trapezoidal rule, which is stable for any gain and step.
    system, forcing = jax.vmap(equation)(rates, horizon)
    half = steps[:, None, None] / 2
    implicit = inverse_3x3(identity - half * system[1:])
    transitions = implicit @ (identity + half * system[:-1])
    pushes = (half * implicit @ (forcing[1:] + forcing[:-1])[..., None])[..., 0]

    def advance(angles: Array, step: tuple[Array, Array]) -> tuple[Array, Array]:
        angles = jnp.sum(step[0] * angles, -1) + step[1]
        return angles, angles

    return jnp.concatenate(
        [start[None], lax.scan(advance, start, (transitions, pushes))[1]]
    )
