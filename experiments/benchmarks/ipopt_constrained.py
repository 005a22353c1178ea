"""CasADi with IPOPT for slews with cones, limits or wheels, each solver built once.

This module is imported, not run. Problems and their scaling are as in ipopt_slews.py. A
state is a column of the quaternion, the body rate and the momentum of each wheel.
"""

from typing import NamedTuple

import casadi as ca
import numpy as np
from ipopt_slews import (
    QUIET,
    Start,
    both_ways,
    collocation_rule,
    conjugate,
    guess_path,
    guess_rates,
    mesh_times,
    multiply,
    scale_problem,
    short_turn,
)
from scipy.spatial.transform import Rotation

# The rows of a state.
ATTITUDE = slice(0, 4)
RATE = slice(4, 7)
WHEELS = slice(7, None)
# A cone is a boresight, a direction to avoid, and the cosine of the half angle.
CONE_SIZE = 7
# A start that stalls is given up here, well before IPOPT's own 3000.
MAX_ITERATIONS = 500
# A fastest slew's duration, over its first guess, stays in this range, so never at zero.
STRETCH_RANGE = (0.05, 20)
# Deviations of the bend in the middle of a first guess, in radians. A slight one breaks
# the symmetry of a straight path, and a wide one looks for another route.
SLIGHT_BEND = 0.05
WIDE_BEND = 0.6


class Parameters(NamedTuple):
    """The symbols for what differs between problems."""

    target: ca.SX
    start_rate: ca.SX
    end_rate: ca.SX
    inertia: ca.SX
    cones: ca.SX
    wheel_momentum: ca.SX


def make_parameters(cones, wheels):
    return Parameters(
        target=ca.SX.sym("target", 4),
        start_rate=ca.SX.sym("start_rate", 3),
        end_rate=ca.SX.sym("end_rate", 3),
        inertia=ca.SX.sym("inertia", 3, 3),
        cones=ca.SX.sym("cones", CONE_SIZE, cones),
        wheel_momentum=ca.SX.sym("wheel_momentum", wheels),
    )


def cone_clearances(attitude, cones):
    """A value for each cone, which is positive while its boresight is outside it."""
    for index in range(cones.shape[1]):
        boresight = ca.vertcat(cones[:3, index], 0)
        direction = cones[3:6, index]
        cosine = cones[6, index]
        pointing = multiply(multiply(attitude, boresight), conjugate(attitude))
        yield cosine - ca.dot(pointing[:3], direction)


def cone_values(case):
    """The numbers of each keep-out cone, with its direction in the start's axes."""
    to_start_axes = Rotation.from_quat(case["q0"]).inv()
    for cone in case.get("cones", ()):
        direction = to_start_axes.apply(cone["direction"])
        yield [*cone["boresight"], *direction, np.cos(cone["half_angle"])]


def guess_duration(case):
    """That of a bang-bang turn, with the mean moment and the mean torque limit."""
    angle = np.linalg.norm(short_turn(case))
    inverse_acceleration = np.trace(case["inertia"]) / 3 / np.mean(case["max_torque"])
    return 2 * np.sqrt(angle * inverse_acceleration)


class ConstrainedCollocation:
    """Gauss collocation in unit time, with bounds kept at the nodes.

    A fastest slew has one torque for each interval, and the duration as an unknown: the
    `stretch` of its first guess. Other slews have a torque at each node, and a stretch of
    one. With `axes`, the controls are the torques of wheels whose momenta are states.
    """

    def __init__(
        self, intervals, degree, cones=0, fastest=False, axes=None, tolerance=1e-5
    ):
        self.intervals = intervals
        self.rule = collocation_rule(degree)
        self.fastest = fastest
        self.axes = axes
        self.wheels = 0 if axes is None else len(axes)
        self.control_size = self.wheels or 3
        self.control_count = intervals if fastest else intervals * degree
        # Each interval has a state at each node, and one at its end.
        self.times = mesh_times(intervals, [*self.rule.nodes, 1])

        program, self.upper_bounds = self._transcribe(make_parameters(cones, self.wheels))
        options = {"ipopt.tol": tolerance, "ipopt.max_iter": MAX_ITERATIONS}
        self.solver = ca.nlpsol("slew", "ipopt", program, QUIET | options)

    def _transcribe(self, parameters):
        """The nonlinear program, and its constraints' upper bounds. The lower are zero."""
        rule = self.rule
        degree = len(rule.nodes)
        states = ca.SX.sym("states", 7 + self.wheels, len(self.times))
        controls = ca.SX.sym("controls", self.control_size, self.control_count)
        stretch = ca.SX.sym("stretch")

        boundary = ca.vertcat(0, 0, 0, 1, parameters.start_rate, parameters.wheel_momentum)
        cost = 0
        equations = []
        clearances = []
        for interval, block in enumerate(ca.horzsplit(states, degree + 1)):
            points = ca.horzcat(boundary, block[:, :-1])
            slopes = points @ rule.to_slopes * self.intervals
            for node, weight in enumerate(rule.weights):
                state = block[:, node]
                column = interval if self.fastest else interval * degree + node
                control = controls[:, column]
                torque, residuals = self._dynamics(
                    state, slopes[:, node], control, parameters.inertia, stretch
                )
                equations += residuals
                clearances += cone_clearances(state[ATTITUDE], parameters.cones)
                cost += weight / self.intervals * ca.sumsqr(torque)
            boundary = block[:, -1]
            equations.append(boundary - points @ rule.to_end)

        miss = multiply(conjugate(parameters.target), boundary[ATTITUDE])
        equalities = ca.vertcat(*equations, miss[:3], boundary[RATE] - parameters.end_rate)
        program = {
            "x": ca.veccat(states, controls, stretch),
            "p": ca.veccat(*parameters),
            "f": stretch if self.fastest else cost,
            "g": ca.vertcat(equalities, *clearances),
        }
        upper_bounds = [np.zeros(equalities.numel()), np.full(len(clearances), np.inf)]
        return program, np.concatenate(upper_bounds)

    def _dynamics(self, state, slope, control, inertia, stretch):
        """The torque on the body at a node, and the residuals of the motion there."""
        rate = state[RATE]
        momentum = inertia @ rate
        torque = control
        residuals = []
        if self.wheels:
            torque = -self.axes.T @ control
            momentum += self.axes.T @ state[WHEELS]
            residuals.append(slope[WHEELS] - stretch * control)

        attitude_slope = stretch * multiply(state[ATTITUDE], ca.vertcat(rate, 0)) / 2
        residuals.append(slope[ATTITUDE] - attitude_slope)
        net_torque = torque - ca.cross(rate, momentum)
        residuals.append(inertia @ slope[RATE] - stretch * net_torque)
        return torque, residuals

    def starts(self, case, count):
        """Both ways round, and then the same bent at random."""
        if self.fastest:
            case = case | {"duration": guess_duration(case)}
        problem = scale_problem(case)
        cost_unit = case["duration"] if self.fastest else problem.cost_unit
        momentum_scale = case["duration"] / (np.trace(case["inertia"]) / 3)
        wheel_momentum = np.broadcast_to(case.get("wheel_momentum", 0.0), self.wheels)
        wheel_momentum = wheel_momentum * momentum_scale
        lower, upper = self._bounds(case, momentum_scale)
        # All that follows the target in `Parameters`.
        shared = np.concatenate(
            [
                problem.start_rate,
                problem.end_rate,
                problem.inertia.ravel(),
                *cone_values(case),
                wheel_momentum,
            ]
        )

        random = np.random.default_rng(0)
        for number in range(count):
            turn = both_ways(problem.turn)[number % 2]
            deviation = SLIGHT_BEND if number < 2 else WIDE_BEND
            bend = random.normal(size=3) * deviation
            target = Rotation.from_rotvec(turn).as_quat()
            arguments = {
                "x0": self._guess(problem, turn, bend, wheel_momentum),
                "p": np.concatenate([target, shared]),
                "lbx": lower,
                "ubx": upper,
                "lbg": 0,
                "ubg": self.upper_bounds,
            }
            yield Start(arguments, cost_unit)

    def _bounds(self, case, momentum_scale):
        """The lower and the upper bounds of the unknowns."""
        duration = case["duration"]
        state_limit = np.concatenate(
            [
                np.full(4, np.inf),
                np.full(3, case.get("max_rate") or np.inf) * duration,
                np.full(self.wheels, case.get("max_momentum", np.inf)) * momentum_scale,
            ]
        )
        max_torque = np.broadcast_to(case["max_torque"], self.control_size)
        control_limit = max_torque * momentum_scale * duration
        limits = np.concatenate(
            [
                np.tile(state_limit, len(self.times)),
                np.tile(control_limit, self.control_count),
            ]
        )
        least_stretch, most_stretch = STRETCH_RANGE if self.fastest else (1, 1)
        return np.append(-limits, least_stretch), np.append(limits, most_stretch)

    def _guess(self, problem, turn, bend, wheel_momentum):
        """The unknowns of a cubic turn, bent in its middle, with no torque or stretch."""
        times = self.times
        # 16 t^2 (1 - t)^2 is one in the middle, and has no value or slope at the ends.
        path = guess_path(turn, times) + 16 * bend * (times * (1 - times)) ** 2
        states = np.hstack(
            [
                Rotation.from_rotvec(path).as_quat(),
                guess_rates(problem, turn, times),
                np.tile(wheel_momentum, (len(times), 1)),
            ]
        )
        controls = np.zeros(self.control_size * self.control_count)
        return np.concatenate([states.ravel(), controls, [1]])
