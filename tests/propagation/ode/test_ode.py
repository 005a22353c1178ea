"""The Diffrax reference."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxatt as ja
from support.assertions import assert_close, assert_consistent, raises
from support.data import reference
from support.oracles import angle, finite_jacobian

CASES = reference("propagation")
HOME = ja.Quaternion.identity()


def general_rate(t):
    """The body rate of the "general" reference cases."""
    x, y = 0.6 + 0.5 * jnp.sin(1.3 * t), 0.8 * jnp.cos(0.7 * t + 0.3)
    return jnp.stack([x, y, 0.9 + 0.1 * t + 0.3 * jnp.sin(2.1 * t)], -1)


@pytest.mark.as_users_compile
def test_reference_integrations():
    profile = ja.integrate(general_rate, HOME, 10, tolerance=1e-15)
    for name in ("general/t2", "general/t10"):
        case = CASES[name]
        np.testing.assert_allclose(
            profile(case["inputs"]["t1"]).attitude.xyzw,
            case["expected"]["q1"],
            atol=case["tol"],
        )
    assert_consistent(profile, [0.5, 4.4])


def test_problem_8_13():
    profile = ja.integrate(
        lambda t: jnp.exp(-4 * t) * jnp.sin(t * jnp.arange(1.0, 4)), HOME, 10
    )
    for name, case in reference("kinematics").items():
        if name.startswith("problem/8.13"):
            assert (
                angle(profile(case["inputs"]["t"]).attitude.xyzw, case["expected"]["q"])
                < 1e-11
            )


@pytest.mark.parametrize(
    "kind",
    [
        ja.RotationMatrix,
        ja.MRP,
        ja.EulerAngles,
        ja.AxisAngle,
        ja.PivotVectors,
        ja.CayleyKlein,
    ],
)
def test_any_parameterisation_in_inertial_axes(kind):
    import diffrax

    start = ja.RotationVector([0.3, -0.5, 0.4]).to(
        kind, **{"sequence": "321"} if kind is ja.EulerAngles else {}
    )
    exact = ja.CylindricalProfile.connect(
        start, [0.1, 0, 0.2], [0, 0.2, 0.1], 4.0, "inertial"
    )
    profile = ja.integrate(
        lambda t: exact(t).inertial_rate,
        start,
        4,
        "inertial",
        as_quaternion=False,
        solver=diffrax.Tsit5(),
        max_steps=256,
        tolerance=1e-11,
    )
    assert profile(3.0).attitude.angle_to(exact(3.0).attitude) < 1e-9
    assert_close(profile(3.0).acceleration, exact(3.0).acceleration, 1e-8)


def test_the_norm_does_not_drift():
    q = ja.integrate(lambda _: jnp.array([0.01, -0.02, 0.02]), HOME, 1000)(
        1000
    ).attitude.xyzw
    assert_close(abs(q), [0.21676261, 0.43352523, 0.43352523, 0.75968791], 1e-8)


@pytest.mark.as_users_compile
def test_simulate_with_gradients_in_both_modes_and_in_a_batch():
    def run(x):
        craft = ja.Spacecraft(jnp.array([1.0, 2, x[0]]))
        return ja.simulate(
            craft, ja.State(HOME, x[1:4]), lambda _, s: -x[4] * s.rate, 5.0, max_steps=256
        )

    def final(x):
        return run(x)(4.0).attitude.xyzw

    x = np.array([2.5, 0.3, -0.2, 0.4, 0.1])
    profiles = jax.jit(jax.vmap(run))(np.array([x, x * [1, 1, 1, 1, 0]]))
    free = ja.TorqueFree(ja.State(HOME, x[1:4]), [1, 2, 2.5])
    assert profiles(4.0).attitude[1].angle_to(free(4.0).attitude) < 1e-11
    expected = finite_jacobian(jax.jit(final), x, 1e-3)
    assert_close(jax.jit(jax.jacfwd(final))(x), expected, 1e-8)
    assert_close(jax.jit(jax.jacrev(final))(x), expected, 1e-8)


@pytest.mark.as_users_compile
def test_wheels_conserve_momentum():
    craft = ja.Spacecraft([1, 2, 3], wheels=ja.Wheels(np.eye(3), momentum=[0.5, 0, 0]))
    # The body's rate dies away, so the wheels end with all the momentum.
    last = ja.simulate(craft, ja.State(HOME, [0, 0.1, 0]), lambda _, s: -2 * s.rate, 3)(3)
    stored = last.attitude.inverse().apply([0.5, 0.2, 0]) - craft.inertia @ last.rate
    assert_close(craft.torque(last, stored), -2 * last.rate, 1e-12)


def test_limits_of_an_integration():
    with raises(RuntimeError, match="ran out of steps"):
        ja.integrate(general_rate, HOME, 1e5)
    assert (
        ja.integrate(general_rate, HOME, 1e5, throw=False).result == ja.Result.out_of_steps
    )
    with raises(ValueError, match=r"outside the profile's span.*index 1"):
        ja.integrate(general_rate, HOME, 1)([0.5, 1.5])
    with raises(ValueError, match=r"rate_function\(t\) must have shape"):
        ja.integrate(lambda t: t, HOME, 1)
