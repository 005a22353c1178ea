"""The one set of equations of motion."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxatt as ja
from jaxatt.spacecraft import EquationsOfMotion
from support.assertions import assert_close

INERTIA = np.array([[10, 1, -2], [1, 20, 3], [-2, 3, 30.0]])
ATTITUDE = np.array([0.5, -0.1, 0.7, 0.5])
RATE = np.array([0.1, -0.2, 0.3])


def respond(equations, state, command):
    return equations.respond(jnp.zeros(()), tuple(state), tuple(jnp.asarray(command)))


@pytest.mark.parametrize("compensated", [False, True])
def test_wheels_and_a_mode_conserve_the_total_momentum(compensated):
    wheels = ja.Wheels.pyramid(0.6, momentum=[1.0, -2, 0.5, 3])
    coupling = np.array([1.0, 0.5, -2])
    mode = ja.Modes(coupling[:, None], 0.3, 0.1)
    spacecraft = ja.Spacecraft(INERTIA, momentum=[0.3, 0, -1], wheels=wheels, modes=mode)
    equations = EquationsOfMotion.of(spacecraft, compensated=compensated)
    state = equations.initial_state(ja.State(ja.Quaternion.from_xyzw(ATTITUDE), RATE))
    state = state.at[11:].set(jnp.array([0.2, -0.7]))

    def total_momentum(state):
        inside = spacecraft.momentum + state[7:11] @ wheels.axes + coupling * state[12]
        return ja.Quaternion.from_xyzw(state[:4]).apply(INERTIA @ state[4:7] + inside)

    state_rate = jnp.stack(respond(equations, state, [0.1, 0.4, -0.3, 0.2]).state_rate)
    assert np.abs(state_rate).min() > 1e-3
    assert_close(jax.jvp(total_momentum, (state,), (state_rate,))[1], np.zeros(3), 1e-14)


def test_compensated_wheels_hold_the_rate_with_no_command():
    spacecraft = ja.Spacecraft(
        INERTIA, wheels=ja.Wheels.pyramid(0.6, momentum=[1.0, -2, 0, 3])
    )
    equations = EquationsOfMotion.of(spacecraft, compensated=True)
    steady = ja.State(ja.Quaternion.from_xyzw(ATTITUDE), RATE)
    response = respond(equations, equations.initial_state(steady), np.zeros(4))
    assert_close(np.array(response.acceleration), np.zeros(3), 1e-15)
    assert_close(np.array(response.torque), spacecraft.torque(steady), 1e-14)
