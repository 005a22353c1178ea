"""The attitude at every sample: the running product of the steps' turns."""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import lax
from jaxtyping import Array, Float, Int

from jaxatt.numerics import (
    Components,
    Stamps,
    add,
    multiply,
    normalise,
    scale,
    select,
    split,
    take,
)
from jaxatt.numerics.xla import compiled, interleave, materialise

from ._recording import (
    Recording,
    fit_rate_polynomial,
    rate_polynomial,
    time_between,
    turn_until,
)
from ._step import GyroMethod, StepRates, step_turn

# The steps in a block of a long recording: few enough that its intermediate results stay
# in the cache. It must be a multiple of the group.
_BLOCK = 4000

# A block's turns are multiplied side by side in groups of 2 ** _GROUP_LEVELS. Each level
# halves the serial steps, and costs one more product for every turn.
_GROUP_LEVELS = 3
_GROUP = 2**_GROUP_LEVELS


@compiled
def running_product(
    times: Stamps,
    readings: Float[Array, "m 3"],
    first: Float[Array, "4"],
    method: GyroMethod,
) -> Float[Array, "n 4"]:
    """The quaternion at every sample, starting from `first`."""
    dtype = jnp.result_type(readings, first)
    recording = Recording(times, readings.astype(dtype), method)
    first = first.astype(dtype)
    if recording.sample_count >= 2 * _BLOCK:
        return _product_in_blocks(recording, first)
    every_step = range(recording.sample_count - 1)
    return jnp.vstack([first, _integrate_steps(recording, first, every_step)])


def _integrate_steps(
    recording: Recording, attitude: Float[Array, "4"], steps: range
) -> Float[Array, "step 4"]:
    """The attitude after each of some steps, which may be at the recording's ends."""
    intervals = jnp.arange(steps.start, steps.stop, dtype=jnp.int32)
    polynomial = rate_polynomial(recording, intervals)
    return _chain(attitude, turn_until(polynomial, polynomial.step, recording.method))


def _product_in_blocks(
    recording: Recording, first: Float[Array, "4"]
) -> Float[Array, "n 4"]:
    """The first step, then the inner steps a block at a time, then the last step.

    `in_blocks` cannot serve: its rows are independent, while each block here starts from
    the attitude that the last one reached, and reads samples beyond its own steps.
    """
    count = recording.sample_count
    last_step = count - 2

    def fill_block(number: Int[Array, ""], attitudes: Array) -> Float[Array, "n 4"]:
        # The last block overlaps the one before it.
        start = jnp.minimum(1 + number * _BLOCK, last_step - _BLOCK)
        turns = _block_turns(recording, start)
        block = _chain_by_groups(attitudes[start], turns)
        return lax.dynamic_update_slice_in_dim(attitudes, block, start + 1, axis=0)

    opening = jnp.vstack([first, _integrate_steps(recording, first, range(1))])
    attitudes = jnp.pad(opening, ((0, count - 2), (0, 0)))
    blocks = math.ceil((last_step - 1) / _BLOCK)
    attitudes = lax.fori_loop(0, blocks, fill_block, attitudes)
    last = _integrate_steps(recording, attitudes[-2], range(last_step, last_step + 1))
    return attitudes.at[-1:].set(last)


def _block_turns(recording: Recording, start: Int[Array, ""]) -> Components:
    """The turns of a block of steps. Away from the ends, its samples are plain slices."""
    before = recording.samples_before

    def cut(array: Array) -> Array:
        missing_rows = recording.sample_count - len(array)  # one, for increments
        length = _BLOCK + recording.degree - missing_rows
        return lax.dynamic_slice_in_dim(array, start - before, length)

    times = materialise(jax.tree.map(cut, recording.times))
    block = Recording(times, cut(recording.readings), recording.method)
    rows = [slice(i, i + _BLOCK) for i in range(recording.degree + 1)]
    if recording.has_increments:
        polynomial = fit_rate_polynomial(block, rows, rows[before], rows[before + 1])
        return turn_until(polynomial, polynomial.step, recording.method)
    return _turns_between_rates(block, rows)


def _turns_between_rates(block: Recording, rows: list[slice]) -> Components:
    """The turns over whole steps, which need only the rate half way to be worked out.

    This is apart from `fit_rate_polynomial` for speed. Lagrange's weights give that one
    value, and the three components share them; Newton's table runs for each component.
    """
    before = block.samples_before
    nodes = [time_between(block, rows[before], row) for row in rows]
    step = nodes[before + 1]
    components = materialise(split(block.readings))
    samples = [take(components, row) for row in rows]
    # In units of the step, so that no product underflows.
    weights = _midpoint_weights([node * (1 / step) for node in nodes])
    middle = add(*map(scale, weights, samples))
    rates = StepRates(first=samples[before], middle=middle, last=samples[before + 1])
    return step_turn(rates, step, block.method)


def _midpoint_weights(nodes: list[Array]) -> list[Array | float]:
    """Lagrange's weights for the value at one half."""
    weights = []
    for i, node in enumerate(nodes):
        others = nodes[:i] + nodes[i + 1 :]
        numerator = math.prod(0.5 - other for other in others)
        denominator = math.prod(node - other for other in others)
        weights.append(numerator / denominator)
    return weights


def _chain(attitude: Float[Array, "4"], turns: Components) -> Float[Array, "step 4"]:
    """The attitude after each of some turns."""

    def advance(attitude: Array, turn: Array) -> tuple[Array, Array]:
        attitude = interleave(multiply(split(attitude), split(turn)))
        return attitude, attitude

    _, attitudes = lax.scan(advance, attitude, interleave(turns))
    return interleave(normalise(split(attitudes)))


def _chain_by_groups(
    attitude: Float[Array, "4"], turns: Components
) -> Float[Array, "step 4"]:
    """`_chain`, with one serial step for each group and the rest side by side."""
    # Each level doubles how many of its group's earlier turns a turn has taken in.
    place_in_group = np.arange(len(turns[0])) % _GROUP
    for level in range(_GROUP_LEVELS):
        reach = 2**level
        turns = materialise(turns)
        earlier = tuple(jnp.pad(part[:-reach], (reach, 0)) for part in turns)
        turns = select(place_in_group < reach, turns, multiply(earlier, turns))
    by_group = tuple(part.reshape(-1, _GROUP) for part in materialise(turns))

    whole_groups = tuple(part[:-1, -1] for part in by_group)
    group_starts = jnp.vstack([attitude, _chain(attitude, whole_groups)])
    attitudes = materialise(multiply(split(group_starts[:, None]), by_group))
    return interleave(attitudes).reshape(-1, 4)
