"""The call to Diffrax. It is imported on first use, since it takes a third of a second."""

from typing import Any

import diffrax
import jax.numpy as jnp
from jaxtyping import Array, Bool, Float, Int, PyTree

from ._system import AbstractSystem

# The first step is the duration over this. Left to itself, Diffrax would start from a tiny
# step where the motion starts from rest.
_FIRST_STEP_DIVISOR = 64


class _StepControl(diffrax.PIDController):
    """Chooses the first step too. Diffrax would check a `dt0` by a callback into Python."""

    def init(  # pyright: ignore[reportIncompatibleMethodOverride]
        self, terms: PyTree, t0: PyTree, t1: PyTree, y0: PyTree, _: None, *rest: PyTree
    ) -> PyTree:
        return super().init(terms, t0, t1, y0, (t1 - t0) / _FIRST_STEP_DIVISOR, *rest)


def as_solver(solver: object) -> diffrax.AbstractAdaptiveSolver[Any]:
    """A user's choice of solver, where None stands for the default."""
    if solver is None:
        return diffrax.Dopri8()
    if not isinstance(solver, diffrax.AbstractAdaptiveSolver):
        raise ValueError(
            f"solver must be an adaptive Diffrax solver such as Tsit5(), not {solver!r}"
        )
    return solver


def solve_densely(
    system: AbstractSystem,
    first: PyTree[Array],
    duration: Float[Array, ""],
    solver: diffrax.AbstractAdaptiveSolver[Any],
    tolerance: float,
    max_steps: int,
    jump_times: Float[Array, " jump"] | None,
) -> tuple[Any, Int[Array, ""], Bool[Array, ""]]:
    """The dense output, the number of steps, and whether they reached the end."""
    controller = _StepControl(rtol=tolerance, atol=tolerance)
    if jump_times is not None:
        controller = diffrax.ClipStepSizeController(controller, jump_ts=jump_times)

    solution = diffrax.diffeqsolve(
        diffrax.ODETerm(lambda time, y, system: system.derivative(time, y)),
        solver,
        t0=jnp.zeros_like(duration),
        t1=duration,
        dt0=None,
        y0=first,
        args=system,
        saveat=diffrax.SaveAt(dense=True),
        stepsize_controller=controller,
        # The one adjoint that serves forward and reverse mode alike.
        adjoint=diffrax.DirectAdjoint(),
        max_steps=max_steps,
        throw=False,
    )
    reached_end = jnp.asarray(solution.result == diffrax.RESULTS.successful)
    return solution.interpolation, solution.stats["num_steps"], reached_end
