"""A user's script, for pyright alone. Each `assert_type` must hold, with no `Any`."""

from typing import assert_type

import jax
import numpy as np
from jax import Array

import jaxatt as ja

wheels = ja.Wheels.pyramid(np.radians(30), max_torque=0.2, max_momentum=12)
craft = ja.Spacecraft([[850, 0, 0], [0, 800, 0], [0, 0, 500]], wheels=wheels)
start = ja.State(ja.Quaternion.identity(), rate=(0, 0.004, 0))
end = ja.EulerAngles(np.array([1.2, 0.4, -0.3]), "321")
sun = ja.KeepOut([0, 0, 1], end.apply([1, 0.2, 1]), 0.7, name="sun")

slew = ja.optimal_slew(start, end, 300, craft, [sun])
assert_type(slew, ja.Slew)
assert_type(slew.cost, Array)
assert_type(slew.success, Array)
assert_type(slew.margins["sun"], Array)
assert_type(slew.wheel_torque([0, 1.5]), Array)
assert_type(ja.Result[slew.result], str)
assert_type(ja.fastest_slew(start, end, craft).duration, Array)

state = slew.profile(np.linspace(0, 300, 11))
assert_type(state[0], ja.State)
assert_type(state.attitude.xyzw, Array)
assert_type(end.inverse(), ja.EulerAngles)
assert_type((state.attitude @ end).to(ja.MRP), ja.MRP)
assert_type(craft.torque(state), Array)
assert_type(craft.acceleration([0, 0, 0.1], [1, 0, 0]), Array)
assert_type(ja.GuidanceLaw(start, end, 300.0)(0.0, start), Array)


def cost(duration: Array) -> Array:
    return ja.optimal_slew(start, end, duration, throw=False).cost


assert_type(ja.batch(cost)(np.array([100.0, 200.0])), Array)

flight = ja.simulate(craft, start, lambda time, state: -10 * state.rate, 60.0)
assert_type(flight, ja.IntegratedProfile)
times = np.arange(10.0)
assert_type(ja.interpolate(times, flight(times).attitude), ja.InterpolatedProfile)
assert_type(ja.integrate_gyro(times, flight(times).rate, end).attitudes, ja.Quaternion)
assert_type(ja.rigger_invariants(slew.profile, 1.0).energy, Array)
assert_type(ja.wahba(np.eye(3), np.eye(3)), ja.Quaternion)
assert_type(ja.Quaternion.random(jax.random.key(0), (5,)).mean(), ja.Quaternion)

orbit = ja.KeplerOrbit(7.0e6)
assert_type(ja.PointingProfile.nadir(orbit)(0.0).rate, Array)

segment = ja.io.Segment.from_profile(slew.profile, times, "2027-01-01T00:00:00")
ja.io.write("slew.aem", [segment])
assert_type(ja.io.read("slew.aem")[0].attitudes, ja.Quaternion)
print(segment.times[-1], ja.io.read_results("results").columns["cost"].sum())
