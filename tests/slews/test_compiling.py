"""What compiles, and what must not."""

from unittest import mock

import jax
import numpy as np
import optax
import pytest

import jaxatt as ja
from jaxatt.slews.free import _free
from support.compilation import no_callbacks, no_compiling

START = ja.Quaternion.identity()
END = ja.RotationVector([0.0, 0.0, 1.0])
SPIN = [0, 0, 2.0]


def slew_at(rate):
    return ja.optimal_slew(ja.State(START, rate), ja.State(END, rate), 10.0)


def spin_cost(rate):
    """About one axis, the least acceleration is that of the nearest whole turn's cubic."""
    lag = (10 * rate - 1 + np.pi) % (2 * np.pi) - np.pi
    return 12 * lag**2 / 10**3


def test_the_general_search_is_compiled_only_for_a_slew_that_needs_it():
    jax.clear_caches()
    rates = np.array([[0, 0, 0.01], SPIN])
    succeeds = ja.batch(lambda rate: slew_at(rate).success)
    with (
        no_callbacks(),
        mock.patch.object(_free, "search_spins", wraps=_free.search_spins) as spy,
    ):
        gentle = slew_at(rates[0])
        assert succeeds(rates[:1]).all()
        assert not spy.called
        spinning = slew_at(rates[1])
        assert succeeds(rates).all()
        assert spy.called
    assert gentle.cost == pytest.approx(spin_cost(0.01), rel=1e-8)
    assert spinning.cost == pytest.approx(spin_cost(2.0), rel=1e-6)
    assert jax.tree.map(np.shape, gentle) == jax.tree.map(np.shape, spinning)


def test_a_search_that_a_batch_cannot_reach_is_compiled_in_full():
    cost = jax.custom_batching.sequential_vmap(lambda rate: slew_at(rate).cost)
    assert ja.batch(cost, chunk_size=1)(np.array([SPIN]))[0] == pytest.approx(
        spin_cost(2.0), rel=1e-6
    )


def test_a_free_slew_is_compiled_once():
    single = ja.State(ja.RotationVector(np.float32([0, 0, 1])))
    double = ja.State(END)
    cost = ja.optimal_slew(START, END, 10.0).cost
    with no_compiling():
        same = [
            ja.optimal_slew(START, double, np.int64(10), max_steps=320),
            ja.optimal_slew(START, double, 10, resolution=np.int32(32), starts=5),
            ja.optimal_slew(START, single, np.float32(10), throw=False),
            ja.optimal_slew(single, START, 10.0),
        ]
    for slew in same:
        assert slew.cost.dtype == np.float64
        assert slew.cost == pytest.approx(float(cost), rel=1e-6)


def test_a_constrained_slew_is_compiled_once():
    def cones(near, far):
        return [
            ja.KeepOut([1, 0, 0], [0.85, 0.5, 0.0], 0.4, name=near),
            ja.KeepOut([1, 0, 0], [0, 0, 1], 0.2, name=far),
        ]

    craft = ja.Spacecraft([3, 2, 2], max_torque=1)
    single = ja.Spacecraft(np.float32([3, 2, 2]), max_torque=np.int64(1))
    with no_callbacks():
        first = ja.fastest_slew(START, END, craft, cones("Moon", "Sun"))
    with no_compiling():
        swapped = ja.fastest_slew(START, END, single, cones("Sun", "Moon"), max_steps=120)
        unnamed = ja.fastest_slew(
            START, END, craft, cones(None, None), resolution=np.int64(40), starts=6
        )
    assert first.duration == unnamed.duration
    assert swapped.duration == pytest.approx(float(first.duration), rel=1e-7)
    assert first.margins["Moon"] < 1e-3 < 0.5 < first.margins["Sun"]
    assert swapped.margins["Sun"] < 1e-3 < 0.5 < swapped.margins["Moon"]
    assert unnamed.sensitivities["keep_out_0"] == first.sensitivities["Moon"] > 0


@pytest.mark.parametrize("first", [1, 8, 128, 512, 3000])
def test_a_few_more_rows_compile_nothing(first):
    def double(x):
        return 2 * x

    ja.batch(double)(np.ones(first))
    counts = (first + 1, first + 20, 3 * first, first // 2 + 1)
    with no_compiling():
        results = [ja.batch(double)(np.arange(float(rows))) for rows in counts]
    for result in results:
        np.testing.assert_array_equal(result, 2 * np.arange(len(result)))


def test_an_optimiser_may_have_a_traced_setting():
    end = ja.State(END, [0.05, 0.02, 0])

    def free(rate):
        optimizer = optax.sgd(rate)
        return ja.optimal_slew(START, end, 10.0, None, (), optimizer, False, thorough=False)

    slews = jax.jit(jax.vmap(free))(np.array([0.0, 0.8]))
    np.testing.assert_array_equal(slews.success, [False, True])
    assert slews.cost[1] == pytest.approx(float(ja.optimal_slew(START, end, 10.0).cost))

    def fastest(rate):
        craft = ja.Spacecraft([1, 1, 1], max_torque=1)
        return ja.fastest_slew(
            START, END, craft, (), optax.sgd(rate), resolution=8
        ).duration

    # A tracer that had leaked would show when the solver is lowered.
    assert "stablehlo.while" in jax.jit(jax.vmap(fastest)).lower(np.ones(2)).as_text()


def test_a_batch_may_hold_another():
    table = np.arange(6.0).reshape(2, 3)
    np.testing.assert_array_equal(ja.batch(ja.batch(lambda x: -x))(table), -table)


def test_numpy_integers_are_counts():
    ja.cubic_slew(START, END, 10.0, plans=2)
    with no_compiling():
        ja.cubic_slew(START, END, 10.0, plans=np.int8(2), turns=np.int32(0))
    assert ja.Wheels.pyramid(0.5, count=np.int64(5)).axes.shape == (5, 3)
    assert ja.batch(abs, chunk_size=np.int64(2))(-np.ones(3)).sum() == 3
