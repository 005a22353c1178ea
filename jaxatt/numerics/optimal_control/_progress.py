"""What each step sets for the next: the barrier, the damping, and whether to go on.

There is no line search, which would make every lane wait for the one that backtracks
most. Instead a lane whose model proves poor raises its damping.
"""

from typing import NamedTuple

import jax.numpy as jnp
from jaxtyping import Array, Bool, Float

from ._attempt import Progress, Transcription

TRUST_RADIUS = 0.4
"""The most that a step changes a state, or the duration as a share of itself."""

# The barrier falls by at most this factor, and only once steps are below this size.
# Sooner, and the iterate jams against its limits.
_FASTEST_BARRIER_FALL = 0.1
_SETTLED_SIZE = 0.4

# Nor does it fall below these shares of the violation, and of the cost's last fall.
_BARRIER_PER_VIOLATION = 1e-3
_BARRIER_PER_GAIN = 1e-4

# A step that is cut to less than this share has jammed, and the barrier then grows.
_JAMMED_LENGTH = 0.05
_BARRIER_GROWTH = 3.0

# The damping decays after a good step. It grows after one that could not be taken, and
# more gently after one that made the violation worse.
_DAMPING_DECAY = 0.5
_FAULT_GROWTH = 4.0
_STRAY_GROWTH = 2.0
_DAMPING_AFTER_FAULT = 1e-3

# The Hessian is approximate, so with less damping than this a flat direction oscillates.
_LEAST_DAMPING = 1e-5

# A step this many times the trust radius is a fault, and a violation this many times the
# allowed one has strayed.
_OVERSHOOT = 2.0
_STRAY = 10.0

# On the way, a violation of this multiple of the barrier is to be expected.
_VIOLATION_PER_BARRIER = 10.0

# An attempt has converged when it is feasible and gains less than this multiple of it.
_GAIN_PER_BARRIER = 30.0
_LEAST_VIOLATION = {64: 1e-8, 32: 1e-4}

# Its next step must be small too, for the sake of its derivatives, unless it gains nothing.
_SIZE_PER_ROOT_BARRIER = 3.0

# In a flat, curved valley each step gains little and breaks the conditions anew. So an
# attempt lands if it gains less than this after so many steps: its damping then grows until
# it is feasible. The gain that it will give up grows with each step, to a limit.
_LANDING_GAIN = 1e-7
_PATIENCE = 15.0
_IMPATIENCE = 1.15
_MOST_LANDING_GAIN = 1e-4
_LANDING_GROWTH = 3.0
_MOST_LANDING_DAMPING = 1e5

# Above this the costates lower the cost's emphasis, by at most this factor in a step. It
# recovers once they are a tenth of that.
_MOST_PULL = 20.0
_FASTEST_EMPHASIS_FALL = 0.3

# A start is taken to have at most this many times its last gain still to come, once its
# barrier is below this.
_GAINS_TO_COME = 4.0
_TELLING_BARRIER = 2e-4


class StepReport(NamedTuple):
    """What a step found at its iterate, and how far it goes."""

    cost: Float[Array, " lane"]
    defect: Float[Array, " lane"]
    violation: Float[Array, " lane"]
    pull: Float[Array, " lane"]
    """The largest costate."""
    usable: Bool[Array, " lane"]
    """Whether the model curves upwards. If not, no step is taken."""
    size: Float[Array, " lane"]
    """Of the full Newton step."""
    length: Float[Array, " lane"]
    """The share of it that is taken."""


def advance(progress: Progress, transcription: Transcription, step: StepReport) -> Progress:
    dtype = step.cost.dtype
    # What a whole step would have taken off the weighted cost. NaN if none was taken.
    gain = jnp.abs(step.cost - progress.cost) * transcription.weight * progress.emphasis
    gain /= jnp.where(progress.last_length > 0, progress.last_length, jnp.nan)
    allowed = jnp.maximum(
        _VIOLATION_PER_BARRIER * progress.barrier, transcription.violation
    )

    age = (progress.steps - progress.first_step).astype(dtype) - _PATIENCE
    negligible = jnp.minimum(_LANDING_GAIN * _IMPATIENCE**age, _MOST_LANDING_GAIN)
    is_flat = (age > 0) & (gain < negligible) & (progress.barrier < negligible)
    landing = progress.landing | is_flat
    is_level = gain < _GAIN_PER_BARRIER * progress.barrier
    is_still = step.size < _SIZE_PER_ROOT_BARRIER * jnp.sqrt(progress.barrier)
    is_level = landing | (is_level & (is_still | (gain < progress.barrier)))
    is_last = progress.barrier <= transcription.last_barrier
    is_feasible = (step.violation < transcription.violation) & (
        step.defect < transcription.defect
    )
    converged = is_last & is_level & is_feasible

    rescaling = jnp.clip(_MOST_PULL / step.pull, _FASTEST_EMPHASIS_FALL, 1)
    rescaling = jnp.where(step.pull < _MOST_PULL / 10, 2, rescaling)
    is_infeasible = (progress.emphasis < transcription.least_emphasis) & (rescaling < 1)
    best_hope = step.cost - _GAINS_TO_COME * gain / transcription.weight
    is_beaten = (progress.barrier < _TELLING_BARRIER) & (best_hope > transcription.ceiling)
    hopeless = is_infeasible | is_beaten | ~jnp.isfinite(step.cost)
    running = ~converged & ~hopeless & (progress.steps + 1 < progress.last_step)

    barrier = _next_barrier(progress.barrier, step, gain, landing)
    return progress._replace(
        barrier=jnp.maximum(barrier, transcription.last_barrier),
        damping=_next_damping(progress, step, allowed, landing),
        emphasis=jnp.minimum(
            progress.emphasis * jnp.where(step.usable & running, rescaling, 1), 1
        ),
        last_length=step.length,
        cost=step.cost,
        violation=step.violation,
        steps=progress.steps + 1,
        landing=landing,
        converged=converged,
        running=running,
    )


def _next_barrier(
    barrier: Float[Array, " lane"],
    step: StepReport,
    gain: Float[Array, " lane"],
    landing: Bool[Array, " lane"],
) -> Float[Array, " lane"]:
    fall = jnp.maximum(_FASTEST_BARRIER_FALL, (1 - step.length) ** 2)
    floor = jnp.fmax(_BARRIER_PER_VIOLATION * step.violation, _BARRIER_PER_GAIN * gain)
    is_settled = step.usable & (step.size < _SETTLED_SIZE)
    lowered = jnp.where(is_settled, jnp.clip(floor, barrier * fall, barrier), barrier)
    is_jammed = step.usable & (step.length < _JAMMED_LENGTH) & ~landing
    raised = jnp.clip(step.violation * step.size, barrier, _BARRIER_GROWTH * barrier)
    return jnp.where(is_jammed, raised, lowered)


def _next_damping(
    progress: Progress,
    step: StepReport,
    allowed_violation: Float[Array, " lane"],
    landing: Bool[Array, " lane"],
) -> Float[Array, " lane"]:
    damping = progress.damping
    strayed = step.violation > jnp.maximum(progress.violation, _STRAY * allowed_violation)
    usual = jnp.where(strayed, _STRAY_GROWTH, _DAMPING_DECAY) * damping
    landed = jnp.clip(
        _LANDING_GROWTH * damping, _DAMPING_AFTER_FAULT, _MOST_LANDING_DAMPING
    )
    usual = jnp.where(landing, landed, jnp.maximum(usual, _LEAST_DAMPING))
    is_faulty = ~step.usable | (step.size > _OVERSHOOT * TRUST_RADIUS)
    raised = jnp.maximum(_FAULT_GROWTH * damping, _DAMPING_AFTER_FAULT)
    return jnp.where(is_faulty, raised, usual)
