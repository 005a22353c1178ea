"""Checks on traced values: on the host, by callback, or not at all."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from jax import lax

import jaxatt as ja
from support.assertions import raises
from support.compilation import no_callbacks

GOOD = np.array([0, 0, 0.6, 0.8])
BAD = 3 * GOOD


def scalar(xyzw):
    return ja.Quaternion.from_xyzw(xyzw).xyzw[3]


def in_scan(xyzw):
    def step(total, gain):
        return total + scalar(gain * xyzw), (total * xyzw, xyzw)

    total, (terms, _) = lax.scan(step, 0.0, jnp.array([1.0, -1.0, 1.0]), reverse=True)
    return total + terms[1, 2]


def in_loop_body(xyzw):
    return lax.while_loop(lambda total: total < 2, lambda total: total + scalar(xyzw), 0.0)


def in_loop_test(xyzw):
    return lax.while_loop(
        lambda total: total < scalar(xyzw), lambda total: total + 0.5, 0.0
    )


PLACES = {
    "bare": scalar,
    "jit": jax.jit(scalar),
    "vmap": lambda xyzw: jax.vmap(scalar)(jnp.stack([GOOD, xyzw])).sum(),
    "grad": lambda xyzw: jax.grad(scalar)(xyzw)[2],
    "checkpoint": jax.checkpoint(scalar),
    "cond": lambda xyzw: lax.cond(xyzw[3] > 0, scalar, jnp.sum, xyzw),
    "scan": in_scan,
    "loop body": in_loop_body,
    "loop test": in_loop_test,
}


@pytest.mark.parametrize("place", PLACES)
def test_a_batch_raises_on_the_host_wherever_the_check_lies(place):
    function = PLACES[place]
    expected = jax.jit(function)(GOOD)
    rows = np.tile(GOOD, (11, 1))
    batched = ja.batch(function, chunk_size=2)
    with no_callbacks():
        np.testing.assert_allclose(batched(rows), expected, rtol=1e-14)
        rows[[9, 10]] = BAD
        with raises(ValueError, match=r"far from unit length.*\(in row 9\)"):
            batched(rows)


def test_a_check_that_does_not_run_does_not_raise():
    def function(xyzw):
        scalar(xyzw)
        return lax.cond(xyzw[3] < 1, scalar, jnp.sum, xyzw)

    np.testing.assert_allclose(ja.batch(function)(np.array([GOOD, BAD])), [0.8, 4.2])


def turn(xyzw, rate):
    start = ja.State(ja.Quaternion.from_xyzw(xyzw), rate)
    return ja.eigenaxis_slew(start, ja.Quaternion.identity(), 10.0)


def test_the_first_cause_in_the_first_bad_row_is_named():
    rates = np.array([[0, 0, 0], [1.0, 0, 0]])
    with no_callbacks(), raises(ValueError, match=r"cannot meet end rates.*row 1"):
        ja.batch(turn)(np.array([GOOD, GOOD]), rates)
    # A program that caught JAX's error for this goes on working.
    with raises(eqx.EquinoxRuntimeError, match=r"far from unit.*row 1"):
        ja.batch(turn)(np.array([GOOD, BAD]), rates)


def test_a_failed_solve_is_no_value_error():
    def final_rate(rate):
        state = ja.State(ja.Quaternion.identity(), rate)
        return ja.simulate(
            ja.Spacecraft([1, 2, 3]), state, None, 100.0, max_steps=2
        ).duration

    with no_callbacks(), raises(RuntimeError, match="out of steps") as caught:
        ja.batch(final_rate)(np.ones((1, 3)))
    assert not isinstance(caught.value, ValueError)


@pytest.mark.parametrize("transform", [jax.jit, lambda f: jax.jit(ja.batch(f))])
def test_under_a_users_jit_bad_input_still_raises(transform):
    def total(rows):
        return ja.Quaternion.from_xyzw(rows).xyzw.sum()

    with raises(RuntimeError, match="far from unit length"):
        transform(total)(np.array([GOOD, BAD])).block_until_ready()


def test_unchecked_spoils_the_bad_rows_alone():
    convert = jax.jit(lambda rows: ja.Quaternion.from_xyzw(rows).xyzw)
    rows = np.array([GOOD, BAD])
    rates = np.array([[0, 0, 0], [1.0, 0, 0]])
    with no_callbacks(), ja.unchecked():
        np.testing.assert_allclose(convert(rows), [GOOD, np.nan * BAD])
        slews = jax.jit(jax.vmap(turn))(np.array([GOOD, GOOD]), rates)
        attitudes = jax.jit(ja.triad)(
            np.array([np.eye(3)[:2], np.ones((2, 3))]), np.eye(3)[:2]
        )
    np.testing.assert_array_equal(np.isnan(slews.cost), [False, True])
    np.testing.assert_array_equal(slews.result == ja.Result.not_at_rest, [False, True])
    np.testing.assert_array_equal(np.isnan(attitudes.xyzw[:, 3]), [False, True])
    # The same function is checked again outside.
    with raises(RuntimeError, match="far from unit length"):
        convert(rows).block_until_ready()


def test_unchecked_still_refuses_what_is_known():
    with ja.unchecked(), raises(ValueError, match="far from unit length"):
        ja.Quaternion.from_xyzw(BAD)
