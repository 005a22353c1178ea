"""The parts of `plan_imaging` that need no solver. The imaging task tests whole plans."""

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import jaxatt as ja
from jaxatt.planning import _scene
from jaxatt.planning._schedule import Leg, find_earliest
from jaxatt.planning._tracking import Effort, check_bounds
from support.assertions import raises

UPRIGHT = ja.State(ja.Quaternion.identity())


def plan(**changes):
    arguments = {
        "spacecraft": ja.Spacecraft([1, 2, 2], max_torque=1),
        "orbit": ja.KeplerOrbit(7e6),
        "earth": ja.Earth(),
        "targets": [[0, 0, 0], [0.1, 0, 0]],
        "dwells": 10,
        "duration": 600,
    }
    return ja.plan_imaging(**arguments | changes)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"spacecraft": None}, "spacecraft must be a jaxatt.Spacecraft"),
        ({"orbit": 7e6}, "orbit must be a jaxatt.AbstractOrbit"),
        ({"earth": "2027-06-21"}, "earth must be a jaxatt.Earth"),
        ({"targets": [0, 0, 0]}, r"shape \(n, 3\)"),
        ({"targets": [[0, 0]]}, r"shape \(n, 3\)"),
        ({"targets": [[52.5, 13.4, 0]]}, "latitude must be in radians"),
        ({"targets": [[0, np.nan, 0]]}, "targets must be finite"),
        ({"targets": ["Berlin"]}, "targets must be an array of real numbers"),
        ({"dwells": [1, 2, 3]}, "dwells must be one number or 2"),
        ({"dwells": [1, 0]}, "dwells must be positive"),
        ({"duration": -1}, "must be positive"),
        ({"duration": [1, 2]}, "duration must be a single number"),
        ({"step": 1e-6}, "at most 1,000,000 steps"),
        ({"min_elevation": 30}, "min_elevation must be in radians"),
        ({"second_axis": (0, 0, 2)}, "must not be parallel"),
        ({"toward": "sun"}, "toward must be"),
        ({"constraints": [3]}, "a constraint must be"),
        ({"optimizer": "adam"}, "optimizer must be"),
    ],
)
def test_bad_input(changes, message):
    with raises(ValueError, message):
        plan(**changes)


def test_an_ephemeris_must_cover_the_pass():
    orbit = ja.TabulatedOrbit([0, 60], [[7e6, 0, 0], [7e6, 4e5, 0]], [[0, 7e3, 0]] * 2)
    with raises(ValueError, "covers 0 to 60 s of a pass of 600 s"):
        plan(orbit=orbit)


def test_tracing_is_refused():
    with raises(ValueError, "duration is traced"):
        jax.jit(lambda duration: plan(duration=duration))(600.0)


@pytest.mark.parametrize("count", [1, 5, 100])
def test_the_search_finds_the_first_start_that_works(count):
    for first in range(count + 1):

        def attempt(candidate, first=first):
            assert 0 <= candidate < count
            return Leg(None, candidate, None) if candidate >= first else f"no {candidate}"

        expected = Leg(None, first, None) if first < count else f"no {count - 1}"
        assert find_earliest(attempt, count) == expected


def moving_direction(time):
    """A direction that leaves z at 0.01 rad/s."""
    return jnp.array([jnp.sin(time / 100), 0, jnp.cos(time / 100)])


@pytest.mark.parametrize(
    ("constraint", "margin"),
    [
        (ja.KeepOut([0, 0, 1], moving_direction, 0.2, name="a"), 0.3),
        (ja.KeepIn([0, 0, 1], moving_direction, 0.2, name="a"), -0.3),
        (ja.Perpendicular([0, 0, 1], moving_direction, name="a"), 0.5 - np.pi / 2),
        (ja.PathConstraint(lambda time, state: time + state.rate[0], name="a"), 50),
        (ja.KeepOut([0, 0, 1], [1, 0, 0], 0.2, name="a"), np.pi / 2 - 0.2),
    ],
)
def test_a_slew_sees_a_constraint_at_the_time_of_the_pass(constraint, margin):
    shifted = _scene.on_slew_clock(constraint, jnp.array(40.0))
    assert shifted.name == "a"
    assert shifted.margin(10.0, UPRIGHT) == pytest.approx(margin)


@pytest.mark.parametrize(("rate", "holds"), [(0.5, True), (2.0, False)])
def test_a_constraint_named_rate_does_not_hide_the_rate_limit(rate, holds):
    spacecraft = ja.Spacecraft([1, 2, 2], max_rate=1)
    cone = ja.KeepOut([0, 0, 1], [1, 0, 0], 0.2, name="rate")
    states = ja.State(UPRIGHT.attitude, [[rate, 0, 0]])
    effort = Effort(jnp.zeros((1, 3)))
    assert check_bounds(spacecraft, [cone], jnp.zeros(1), states, effort) == {"rate": holds}


def test_the_steps_of_plan_imaging_take_functions_of_time_and_no_wheels():
    """They are only traced, since compiling would take a minute."""
    constraints = (
        ja.KeepOut([0, 0, 1], moving_direction, 0.2),
        ja.PathConstraint(lambda time, state: time - state.rate[0], name="late"),
    )
    spacecraft = ja.Spacecraft([1, 2, 2], max_torque=1)
    x, _, z = jnp.eye(3)
    scene = _scene.Scene(
        spacecraft, ja.KeplerOrbit(7e6), ja.Earth(), constraints, z, x, moving_direction
    )

    def steps():
        departure = _scene.start_at_nadir(scene)
        target = _scene.Target(np.zeros(3), np.array(10.0))
        track = _scene.screen_track(jnp.array(30.0), scene, target, departure)
        options = _scene.Options(resolution=8, starts=1)
        return track, *_scene.slew_between(scene, departure, track.first, options)

    track, slew, arrival = eqx.filter_eval_shape(steps)
    assert set(track.holds) == {"torque", "keep_out_0", "late"}
    assert set(slew.margins) == {"max_torque", "keep_out_0", "late"}
    assert arrival.wheel_momentum is None
