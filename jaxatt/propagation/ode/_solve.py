"""The Diffrax reference: attitude from a rate function, or from Euler's equations."""

import abc
from collections.abc import Callable
from typing import Any, NamedTuple, final

import diffrax
import equinox as eqx
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from jaxatt.motion import (
    AbstractProfile,
    State,
    as_single_state,
    clamp,
    inside_span,
    over_leading_axes,
    state_of,
    with_derivatives,
)
from jaxatt.numerics import (
    Result,
    as_duration,
    as_float,
    as_shaped,
    first_failure,
    join,
    normalise,
    not_finite,
    raise_on_failure,
    refuse_known,
    unchecked,
)
from jaxatt.numerics.xla import portable
from jaxatt.rotations import (
    AbstractRotation,
    Frame,
    Quaternion,
    as_single_rotation,
    check_frame,
    quaternion,
)
from jaxatt.spacecraft import Spacecraft


class Settings(NamedTuple):
    solver: Any = None
    tolerance: float | None = None
    max_steps: int = 8192
    jump_times: Any = None


class AbstractSystem(eqx.Module):
    """An ordinary differential equation whose solution is an attitude motion."""

    @abc.abstractmethod
    def derivative(self, time: Float[Array, ""], y: Any) -> Any: ...

    @abc.abstractmethod
    def state(self, time: Float[Array, ""], y: Any) -> State: ...


@final
class IntegratedProfile(AbstractProfile):
    """A numerical solution with dense output, from time zero to `duration`."""

    duration: Float[Array, "*batch"]
    result: Result
    steps: Array
    _system: AbstractSystem
    _dense: Any

    def evaluate(self, time: Float[Array, "..."]) -> State:
        def one(profile: IntegratedProfile, time: Array) -> State:
            time = clamp(time, profile.duration)
            return profile._system.state(time, profile._dense.evaluate(time))

        return over_leading_axes(one, self, self.duration.shape, time)

    def __call__(self, time: Any) -> State:
        time = as_float(time, "time", like=self.duration.dtype)
        return super().__call__(inside_span(time, _overrun(time, self.duration)))


@jax.jit
def _overrun(time: Array, duration: Array) -> Array:
    return (
        jnp.maximum(-time, time - duration) - 8 * jnp.finfo(duration.dtype).eps * duration
    )


@eqx.filter_jit
def solve(
    system: AbstractSystem, first: Any, duration: Array, settings: Settings
) -> IntegratedProfile:
    tolerance = settings.tolerance or (1e-13 if duration.dtype == jnp.float64 else 1e-6)
    controller = diffrax.PIDController(rtol=tolerance, atol=tolerance)
    if settings.jump_times is not None:
        controller = diffrax.ClipStepSizeController(controller, jump_ts=settings.jump_times)
    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(lambda t, y, system: system.derivative(t, y)),
        settings.solver or diffrax.Dopri8(),
        jnp.zeros_like(duration),
        duration,
        # Diffrax would start from a tiny step where the motion starts from rest.
        duration / 64,
        first,
        system,
        saveat=diffrax.SaveAt(dense=True),
        stepsize_controller=controller,
        # The one adjoint that serves forward and reverse mode alike.
        adjoint=diffrax.DirectAdjoint(),
        max_steps=settings.max_steps,
        throw=False,
    )
    result = first_failure(
        (solution.result == diffrax.RESULTS.successful, Result.out_of_steps)
    )
    return IntegratedProfile(
        duration, result, solution.stats["num_steps"], system, solution.interpolation
    )


def finished(profile: IntegratedProfile, throw: bool) -> IntegratedProfile:
    if not throw:
        return profile
    return eqx.tree_at(
        lambda p: p.duration, profile, raise_on_failure(profile.duration, profile.result)
    )


def checked_settings(
    solver: Any, tolerance: Any, max_steps: Any, jump_times: Any, like: Any
) -> Settings:
    if not (solver is None or isinstance(solver, diffrax.AbstractAdaptiveSolver)):
        raise ValueError(
            f"solver must be an adaptive Diffrax solver such as Tsit5(), not {solver!r}"
        )
    if not (tolerance is None or (isinstance(tolerance, float) and tolerance > 0)):
        raise ValueError(f"tolerance must be a positive float, not {tolerance!r}")
    if not (isinstance(max_steps, int) and 0 < max_steps <= 2**22):
        raise ValueError(
            f"max_steps must be an integer from 1 to {2**22}, not {max_steps!r}"
        )
    jumps = (
        None
        if jump_times is None
        else jnp.atleast_1d(as_float(jump_times, "jump_times", like=like))
    )
    return Settings(solver, tolerance, max_steps, jumps)


def unit_xyzw(rotation: AbstractRotation) -> Float[Array, "4"]:
    return join(normalise(rotation._quaternion()))


def as_rotation_rate(rotation: Any, rate: Array, frame: Frame = "body") -> Any:
    """The parameters' rates, in a tree like the rotation's."""
    rates = jax.tree.leaves(rotation.parameter_rates(rate, frame))
    return jax.tree.unflatten(jax.tree.structure(rotation), rates)


class _Kinematics(AbstractSystem):
    rate: Callable[[Array], Any]
    frame: Frame = eqx.field(static=True)

    def _rate_at(self, time: Array) -> Float[Array, "3"]:
        return as_shaped(self.rate(time), "rate_function(t)", (3,), time.dtype).astype(
            time.dtype
        )

    def derivative(self, time: Float[Array, ""], y: Any) -> Any:
        return as_rotation_rate(y, self._rate_at(time), self.frame)

    def state(self, time: Float[Array, ""], y: Any) -> State:
        rate, acceleration, _ = with_derivatives(self._rate_at, time)
        return State(quaternion(unit_xyzw(y)), rate, acceleration, frame=self.frame)


def integrate(
    rate_function: Callable[[Array], Any],
    attitude: AbstractRotation,
    duration: Any,
    frame: Frame = "body",
    *,
    as_quaternion: bool = True,
    solver: Any = None,
    tolerance: float | None = None,
    max_steps: int = 8192,
    jump_times: Any = None,
    throw: bool = True,
) -> IntegratedProfile:
    """Integrate the angular velocity `rate_function(t)`, given in the axes of `frame`.

    With `as_quaternion=False` the kinematic equation is that of `attitude`'s own
    parameterisation, singular points and all. `jump_times` are where the rate jumps.
    """
    attitude = as_single_rotation(attitude, "attitude")
    check_frame(frame)
    duration = as_duration(duration, attitude.dtype).astype(attitude.dtype)
    settings = checked_settings(solver, tolerance, max_steps, jump_times, attitude.dtype)
    system = _Kinematics(portable(rate_function, "rate_function", duration), frame)
    return finished(
        solve(
            system,
            attitude.to(Quaternion) if as_quaternion else attitude,
            duration,
            settings,
        ),
        throw,
    )


class _Dynamics(AbstractSystem):
    """Euler's equations. The state has rate times duration, so errors are angles."""

    spacecraft: Spacecraft
    torque: Callable[[Array, State], Any]
    duration: Float[Array, ""]
    total_momentum: Float[Array, "3"] | None
    """With wheels: in reference axes, where it is constant."""

    def derivative(self, time: Float[Array, ""], y: Any) -> Any:
        state = self.state(time, y)
        return as_rotation_rate(y[0], state.rate), state.acceleration * self.duration

    def state(self, time: Float[Array, ""], y: Any) -> State:
        xyzw, rate, craft = unit_xyzw(y[0]), y[1] / self.duration, self.spacecraft
        coasting = state_of(xyzw, rate, jnp.zeros_like(rate))
        torque = as_shaped(
            self.torque(time, coasting), "torque_function(t, state)", (3,), time.dtype
        )
        if self.total_momentum is not None:
            stored = (
                coasting.attitude.inverse().apply(self.total_momentum)
                - craft.inertia @ rate
            )
            craft = unchecked(
                Spacecraft,
                inertia=craft.inertia,
                momentum=stored,
                max_torque=None,
                max_rate=None,
                wheels=None,
            )
        return state_of(xyzw, rate, craft.acceleration(rate, torque).astype(time.dtype))


def simulate(
    spacecraft: Spacecraft,
    state: State | AbstractRotation,
    torque_function: Callable[[Array, State], Any] | None,
    duration: Any,
    *,
    solver: Any = None,
    tolerance: float | None = None,
    max_steps: int = 8192,
    jump_times: Any = None,
    throw: bool = True,
) -> IntegratedProfile:
    """Integrate Euler's equations under the body torque `torque_function(t, state)`.

    The torque is applied as given, whatever the limits. If the spacecraft has wheels it
    comes from them, so the total momentum is conserved. The other options are those of
    `integrate`.
    """
    if not isinstance(spacecraft, Spacecraft):
        raise ValueError(
            f"spacecraft must be a jaxatt.Spacecraft, not {type(spacecraft).__name__}"
        )
    state = as_single_state(state, "state")
    dtype = state.rate.dtype
    refuse_known(state.rate, not_finite, "the rate must be finite")
    duration = as_duration(duration, dtype).astype(dtype)
    settings = checked_settings(solver, tolerance, max_steps, jump_times, dtype)
    torque = portable(torque_function or _no_torque, "torque_function", duration, state)
    total = None
    if spacecraft.wheels is not None:
        total = state.attitude.apply(
            spacecraft.inertia @ state.rate + spacecraft._stored(None)
        )
    system = _Dynamics(spacecraft, torque, duration, total)
    return finished(
        solve(system, (state.attitude, state.rate * duration), duration, settings), throw
    )


def _no_torque(_: Array, state: State) -> Float[Array, "3"]:
    return jnp.zeros_like(state.rate)
