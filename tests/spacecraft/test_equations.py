"""The one set of equations of motion, and its room for new parts."""

from typing import ClassVar

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxatt as ja
from jaxatt.spacecraft import AbstractPart, EquationsOfMotion, PartVariables
from support.assertions import assert_close

INERTIA = np.array([[10, 1, -2], [1, 20, 3], [-2, 3, 30.0]])
ATTITUDE = np.array([0.5, -0.1, 0.7, 0.5])
RATE = np.array([0.1, -0.2, 0.3])


class Mode(AbstractPart):
    """One undamped flexible mode, whose states are its displacement and its velocity."""

    coupling: jax.Array
    stiffness: jax.Array
    initial_state: jax.Array
    command_count: ClassVar[int] = 0

    def torque(self, hub, own):
        return tuple(self.coupling * self.stiffness * own.state[0])

    def momentum(self, state):
        return tuple(self.coupling * state[1])

    def state_rate(self, hub, own, acceleration):
        driven = self.coupling @ jnp.stack(acceleration)
        return own.state[1], -self.stiffness * own.state[0] - driven

    @property
    def free_inertia(self):
        return jnp.outer(self.coupling, self.coupling)

    def supplying(self, momentum, torque):
        return PartVariables(tuple(self.initial_state), ())


def respond(equations, state, command):
    return equations.respond(jnp.zeros(()), tuple(state), tuple(jnp.asarray(command)))


@pytest.mark.parametrize("compensated", [False, True])
def test_wheels_and_a_mode_conserve_the_total_momentum(compensated):
    wheels = ja.Wheels.pyramid(0.6, momentum=[1.0, -2, 0.5, 3])
    spacecraft = ja.Spacecraft(INERTIA, momentum=[0.3, 0, -1], wheels=wheels)
    mode = Mode(jnp.array([1.0, 0.5, -2]), jnp.array(4.0), jnp.array([0.2, -0.7]))
    equations = EquationsOfMotion.of(spacecraft, mode, compensated=compensated)
    state = equations.initial_state(ja.State(ja.Quaternion.from_xyzw(ATTITUDE), RATE))

    def total_momentum(state):
        inside = spacecraft.momentum + state[7:11] @ wheels.axes + mode.coupling * state[12]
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
