"""Slews like those of real missions, each flown by an independent integrator."""

import jax
import numpy as np
import pytest
from slew_audit import audit, sample_controls
from slew_cases import MISSION_SETS, is_fastest, load_cases, solve, stack_cases
from soak import draw_cases

import jaxatt as ja

pytestmark = pytest.mark.long_running

CHUNK = 32
ROWS = 2 * CHUNK
AT_REST = {"q0": [0, 0, 0, 1], "w0": [0, 0, 0], "w1": [0, 0, 0], "cones": []}


def solve_and_sample(problem):
    slew = solve(problem)
    return slew.success, slew.duration, slew.eigenaxis_duration, sample_controls(slew)


def solve_all(cases, dtype=np.float64):
    """Whether each is solved, its duration and the eigenaxis slew's. Successes must fly."""
    # A few are solved one by one, which compiles sooner.
    chunk_size = CHUNK if len(cases) > CHUNK else 1
    found = ja.batch(solve_and_sample, chunk_size=chunk_size)(stack_cases(cases, dtype))
    solved, durations, eigenaxis, samples = jax.tree.map(np.asarray, found)
    tolerance = 1e-6 if dtype == np.float64 else 1e-3
    assert audit(cases, samples).passes(tolerance)[solved].all()
    return solved, durations, eigenaxis


@pytest.mark.parametrize("name", MISSION_SETS)
def test_mission_set(name):
    cases = load_cases(name)
    solved, durations, eigenaxis = solve_all(cases)
    assert solved.all()
    if is_fastest(cases[0]):
        assert np.all(durations < 1.005 * np.array([case["best"] for case in cases]))
        assert not np.any(durations > eigenaxis * (1 + 1e-6))
    moves = np.any([[case["w0"], case["w1"]] for case in cases], axis=(1, 2))
    assert np.isnan(eigenaxis[moves]).all()


def test_retargeting_while_tracking():
    tracking = np.radians([0, -0.5, 0])
    case = AT_REST | {
        "inertia": np.diag([850.0, 800, 500]),
        "max_torque": np.ones(3),
        "max_rate": np.full(3, np.inf),
        "q1": np.array(ja.RotationVector(np.radians([1, 0, 0])).xyzw),
        "w0": tracking,
        "w1": tracking,
    }
    solved, durations, _ = solve_all([case] * ROWS)
    assert solved.all()
    assert durations == pytest.approx(27.41, rel=1e-3)


def test_a_long_coast_on_full_wheels_beats_the_eigenaxis():
    wheels = ja.Wheels.pyramid(np.radians(35.26), 0.2, 12)
    case = AT_REST | {
        "inertia": [[16000, 300, -500], [300, 22000, 200], [-500, 200, 12000]],
        "wheels": {name: np.array(x) for name, x in vars(wheels).items() if x is not None},
        "q1": np.array(ja.RotationVector([-1.37, 2.07, 0.15]).xyzw),
    }
    solved, durations, eigenaxis = solve_all([case] * ROWS)
    assert solved.all()
    assert durations == pytest.approx(1966, rel=5e-3)
    assert eigenaxis == pytest.approx(2364, abs=1)


def test_a_wheels_torque_that_bulges_just_after_the_start_is_corrected():
    cases = draw_cases("three_wheels", 959, seed=0)
    solved, _, _ = solve_all([cases[174], cases[958]])
    assert solved.all()


def test_wheels_in_float32():
    cases = load_cases("wheels")
    solved, durations, _ = solve_all(cases, np.float32)
    assert durations.dtype == np.float32
    assert solved.mean() >= 0.95
    assert np.all((durations < 1.02 * np.array([case["best"] for case in cases]))[solved])


def test_the_solver_lowers_for_cuda():
    problems = stack_cases(load_cases("free_roll"), np.float32)
    durations = jax.jit(jax.vmap(lambda problem: solve(problem).duration))
    program = durations.trace(problems).lower(lowering_platforms=("cuda",)).as_text()
    assert "stablehlo.while" in program
    assert "custom_call" not in program
