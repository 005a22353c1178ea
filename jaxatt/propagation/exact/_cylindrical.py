"""Zentgraf's exact attitude for a rate that is simple in cylindrical coordinates."""

from collections.abc import Callable
from typing import Any, Self, final

import equinox as eqx
import jax
import jax.numpy as jnp
import optax
from jax import lax
from jaxtyping import Array, Bool, Float

from jaxatt.motion import (
    AbstractProfile,
    State,
    over_leading_axes,
    state_of,
    with_derivatives,
)
from jaxatt.numerics import (
    Result,
    add,
    as_duration,
    as_vector,
    conjugate,
    cos_sin,
    cross,
    dot,
    first_failure,
    interleave,
    join,
    multiply,
    raise_on_failure,
    refuse_known,
    rotate,
    safe_sqrt,
    scale,
    select,
    sign_of,
    split,
    stumpff,
    unchecked,
    unit,
)
from jaxatt.numerics.solve import check_optimizer, minimise
from jaxatt.numerics.xla import portable, stored
from jaxatt.rotations import (
    AbstractRotation,
    Frame,
    Quaternion,
    as_direction,
    as_single_rotation,
    check_frame,
    exp,
)


class _Ramp(eqx.Module):
    """The integral of a rate that is linear in time."""

    rate: Float[Array, ""]
    slope: Float[Array, ""]

    def __call__(self, time: Array) -> Array:
        return (self.rate + 0.5 * self.slope * time) * time


@final
class CylindricalProfile(AbstractProfile):
    """A rate with a part along a fixed `axis`, and a radial part that turns with it.

    `axial_angle(t)` and `radial_angle(t)` are the integrals of the two parts. `radial` is
    the radial direction at time zero. The axis is fixed in the axes of `frame`; the
    paper's frame is the inertial one.
    """

    origin: Quaternion
    _axis: Float[Array, "*batch 3"]
    """Its length multiplies the axial angle, so it may pass through zero."""
    radial: Float[Array, "*batch 3"]
    _axial_angle: Callable[[Array], Any]
    _radial_angle: Callable[[Array], Any]
    frame: Frame = eqx.field(static=True)

    def __init__(
        self,
        attitude: AbstractRotation,
        axis: Any,
        radial: Any,
        axial_angle: Callable[[Array], Any],
        radial_angle: Callable[[Array], Any],
        frame: Frame = "body",
    ):
        check_frame(frame)
        self.origin, self.frame = (
            as_single_rotation(attitude, "attitude").to(Quaternion),
            frame,
        )
        dtype = self.origin.dtype
        with jax.ensure_compile_time_eval():
            self._axis, self.radial = (
                unit(as_direction(as_vector(vector, name, dtype), name))
                for name, vector in (("axis", axis), ("radial", radial))
            )
            refuse_known(
                self._axis @ self.radial,
                lambda x: abs(x) > 1e-4,
                "radial must be normal to axis",
            )
        time = jnp.zeros((), dtype)
        self._axial_angle = portable(axial_angle, "axial_angle", time)
        self._radial_angle = portable(radial_angle, "radial_angle", time)

    @classmethod
    def connect(
        cls,
        attitude: AbstractRotation,
        start_rate: Any,
        end_rate: Any,
        duration: Any,
        frame: Frame = "body",
        *,
        optimizer: optax.GradientTransformation | None = None,
    ) -> Self:
        """The profile with linear parts that joins two rates, on the principal branch.

        Its `axial_rate(0)` is the root x_s of the paper.
        """
        check_frame(frame)
        check_optimizer(optimizer, None)
        origin = as_single_rotation(attitude, "attitude").to(Quaternion)
        rates = (
            as_vector(start_rate, "start_rate", origin.dtype),
            as_vector(end_rate, "end_rate", origin.dtype),
        )
        fields, result = _connect(
            *rates, as_duration(duration, origin.dtype), frame, optimizer
        )
        if optimizer is not None:  # the default always converges, so it needs no check
            fields = raise_on_failure(fields, result)
        return unchecked(cls, origin=origin, frame=frame, **fields)

    @property
    def axis(self) -> Float[Array, "*batch 3"]:
        """The unit axis; zero if the rate keeps one direction."""
        return unit(self._axis)

    def axial_rate(self, time: Any) -> Float[Array, "*batch"]:
        """The part of the rate along the axis."""
        return jnp.sum(self._rate(time) * self.axis, axis=-1)

    def _rate(self, time: Any) -> Float[Array, "*batch 3"]:
        state = self(time)
        return state.rate if self.frame == "body" else state.inertial_rate

    def evaluate(self, time: Float[Array, "..."]) -> State:
        return over_leading_axes(CylindricalProfile._at, self, self.origin.shape, time)

    def _at(self, time: Float[Array, ""]) -> State:
        gamma, beta = (
            with_derivatives(f, time) for f in (self._axial_angle, self._radial_angle)
        )
        gamma_0, beta_0 = (
            jnp.asarray(f(0 * time), time.dtype)
            for f in (self._axial_angle, self._radial_angle)
        )
        axis, radial, origin = (
            split(self._axis),
            split(self.radial),
            split(self.origin.xyzw),
        )
        about_axis = stored(exp(scale(gamma[0] - gamma_0, axis)))
        about_radial = stored(exp(scale(beta[0] - beta_0, radial)))
        if self.frame == "body":
            # The radial direction turns backwards in body axes.
            attitude = multiply(origin, multiply(about_radial, about_axis))
            radial, swing = rotate(conjugate(about_axis), radial), -gamma[1]
        else:
            attitude = multiply(multiply(about_axis, about_radial), origin)
            radial, swing = rotate(about_axis, radial), gamma[1]
        rate = add(scale(gamma[1], axis), scale(beta[1], radial))
        acceleration = add(
            scale(gamma[2], axis),
            scale(beta[2], radial),
            scale(beta[1] * swing, cross(axis, radial)),
        )
        if self.frame == "inertial":
            rate, acceleration = (
                rotate(conjugate(attitude), v) for v in (rate, acceleration)
            )
        return state_of(*map(interleave, (attitude, rate, acceleration)))


@eqx.filter_jit
def _connect(
    start_rate: Array, end_rate: Array, duration: Array, frame: Frame, optimizer: Any
) -> tuple[dict[str, Any], Result]:
    # A body rate is minus the inertial rate of the inverse rotation.
    sign = -1 if frame == "body" else 1
    w0, w1 = split(sign * start_rate), split(sign * end_rate)
    x = split(jnp.array([1, 0, 0], duration.dtype))
    e = split(unit(join(select(dot(w1, w1) > 0, w1, select(dot(w0, w0) > 0, w0, x)))))
    e = scale(sign_of(dot(w0, w1)), e)
    along = dot(w0, e)
    across = add(w0, scale(-along, e))
    half = 0.5 * duration
    tilt, converged = _tilt(along * half, dot(across, across) * half**2, optimizer)
    cos, sin = cos_sin(tilt)
    turn = scale(half * sin, add(scale(sin, across), scale(cos, cross(across, e))))
    radial = rotate(conjugate(exp(turn)), e)
    first, last = dot(w0, radial), dot(w1, e)
    fields = {
        "_axis": sign * join(turn),
        "radial": sign * join(radial),
        "_axial_angle": _Ramp(2 / duration, -2 / duration**2),
        "_radial_angle": _Ramp(first, (last - first) / duration),
    }
    return fields, first_failure((converged, Result.not_converged))


def _tilt(
    k: Array, squared: Array, optimizer: Any
) -> tuple[Float[Array, ""], Bool[Array, ""]]:
    """The angle between the axis and the normal to both rates: the root of eq. 36.

    `k` and the root of `squared` are half the turns along and across the end rate.
    """

    def mismatch(p: Array) -> Array:
        cos, sin = cos_sin(p)
        swept = squared * sin * sin
        return k * sin * stumpff(1, swept) - cos * stumpff(0, swept)

    def solve(mismatch: Callable[[Array], Array], guess: Array) -> tuple[Array, Array]:
        slope = jax.grad(mismatch)
        top = jnp.arcsin(
            jnp.minimum(1, 0.5 * jnp.pi / safe_sqrt(lax.stop_gradient(squared)))
        )
        # A batch waits for its slowest solve, so the default starts from a polished guess.
        for _ in range(4 if optimizer is None else 0):
            value, rise = jax.jvp(mismatch, (guess,), (jnp.ones_like(guess),))
            guess = jnp.clip(guess - value / jnp.maximum(rise, 1e-6), guess / 2, top)
        size = jnp.maximum(slope(guess) * guess, 0.05)

        def objective(unknown: Float[Array, "1"]) -> Float[Array, ""]:
            # Past its bracket the mismatch carries on in a line, so the root is unique.
            p = guess * (1 + unknown[0])
            inside = jnp.where(p < 0, 0, jnp.where(p > top, top, p))
            return 0.5 * (mismatch(inside) / size + (p - inside) / guess) ** 2

        found = minimise(
            objective,
            jnp.zeros(1, guess.dtype),
            optimizer,
            60 if optimizer is None else 3000,
            1e-10,
        )
        root = jnp.clip(guess * (1 + found.point[0]), 0, top)
        # A Newton step supplies the digits that squaring the mismatch hides.
        root -= mismatch(root) / jnp.maximum(slope(root), 1e-6)
        return jnp.clip(root, 0, top), found.converged.astype(guess.dtype)

    sine = 2 / (
        jnp.abs(k) + jnp.sqrt(k * k + 16 / jnp.pi**2 * squared + jnp.finfo(k.dtype).tiny)
    )
    guess = lax.stop_gradient(jnp.arcsin(jnp.minimum(sine, lax.rsqrt(1 + k * k))))
    root, converged = lax.custom_root(
        mismatch, guess, solve, lambda linear, y: y / linear(jnp.ones_like(y)), has_aux=True
    )
    return root, converged > 0
