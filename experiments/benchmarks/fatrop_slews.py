"""The fastest peer for constrained slews: CasADi with Fatrop, compiled to machine code.

This module is imported, not run, and needs a C compiler. Cases are as in slew_cases.py.

The method is multiple shooting, with one RK4 step and a constant torque on each piece.
Limits and cones hold at the nodes only. A state is the quaternion from the start, the body
rate, each wheel's momentum and, in a fastest slew, the duration. Each is in a unit that
makes it about one, even for a turn of an arcsecond.
"""

import contextlib
import tempfile
import time
from typing import NamedTuple

import casadi as ca
import numpy as np
from ipopt_slews import Start, both_ways, conjugate, multiply, short_turn
from scipy.spatial.transform import Rotation
from slew_cases import is_fastest, ordered_cones

PIECES = 16
# A start that stalls is given up here. Most that converge take 10 to 20 steps.
MAX_ITERATIONS = 40
FATROP_OPTIONS = {"tol": 1e-5, "mu_init": 0.1, "print_level": 0}
COMPILER_FLAGS = ["-O1", "-march=native"]
# A fastest slew's duration, over its first guess, stays in this range, so never at zero.
STRETCH_RANGE = (0.05, 20)
# The bend in the middle of a first guess, over the size of the turn up to a radian. A
# slight one breaks the symmetry of a straight path, and a wide one tries another route.
SLIGHT_BEND = 0.05
WIDE_BEND = 0.35
# Each start's way round, 0 for the short and 1 for the long, and its bend.
ROUTES = ((0, SLIGHT_BEND), (0, WIDE_BEND), (0, -WIDE_BEND), (1, SLIGHT_BEND))
# Any direction that no turn is likely to follow. A bend is normal to it and to the turn.
SKEW_DIRECTION = np.array([0.36, -0.48, 0.8])
# A graded mesh puts a quarter of its pieces at each end, over this many times the guessed
# time to reach the coasting rate.
RAMP_SPAN = 2.0
# The least share of a wheel's momentum that the guess of a coasting rate counts on.
LEAST_HEADROOM = 0.3

# The rows of a state. The wheels follow, and the duration is last.
ATTITUDE = slice(0, 4)
RATE = slice(4, 7)


class Scales(NamedTuple):
    """The units of a case, and the share of its guessed duration spent in speeding up."""

    time: float
    angle: float
    moment: float
    ramp: float

    @property
    def rate(self):
        return self.angle / self.time

    @property
    def torque(self):
        return self.moment * self.rate / self.time


class Actuators(NamedTuple):
    """The body torque of each control at its limit, and what the wheels hold, in SI."""

    torques: np.ndarray  # (3, controls)
    momenta: np.ndarray  # (3, wheels): the body's share of each wheel at its limit
    filling: np.ndarray  # (wheels,): the share of its momentum that a wheel gains a second
    load: np.ndarray  # (wheels,): the share of its momentum that a wheel starts with


def actuators_of(case):
    if "wheels" not in case:
        empty = np.zeros(0)
        return Actuators(np.diag(case["max_torque"]), np.zeros((3, 0)), empty, empty)
    wheels = {key: np.array(value) for key, value in case["wheels"].items()}
    axes = wheels["axes"].T / np.linalg.norm(wheels["axes"], axis=1)
    return Actuators(
        torques=-axes * wheels["max_torque"],
        momenta=axes * wheels["max_momentum"],
        filling=wheels["max_torque"] / wheels["max_momentum"],
        load=wheels["momentum"] / wheels["max_momentum"],
    )


def choose_scales(case, turn):
    """Units from an eigenaxis slew through `turn`, with time to shed the end rates."""
    inertia = np.array(case["inertia"])
    actuators = actuators_of(case)
    to_controls = np.linalg.pinv(actuators.torques) @ inertia
    angle = np.linalg.norm(turn)
    axis = turn / angle
    acceleration = 1 / np.abs(to_controls @ axis).max()

    slowness = np.max(np.abs(axis) / case.get("max_rate", np.inf))
    if "wheels" in case:
        headroom = np.maximum(1 - np.abs(actuators.load), LEAST_HEADROOM)
        filled = np.linalg.pinv(actuators.momenta) @ inertia @ axis
        slowness = max(slowness, np.max(np.abs(filled) / headroom))
    peak_rate = 1 / max(slowness, (angle * acceleration) ** -0.5)
    ramp = peak_rate / acceleration
    end_rates = np.array([case["w0"], case["w1"]])
    braking = np.abs(end_rates @ to_controls.T).max(axis=1).sum()

    duration = case.get("duration", angle / peak_rate + ramp + braking)
    size = max(angle, np.abs(end_rates).max() * duration)
    return Scales(duration, min(size, 1), np.trace(inertia) / 3, ramp / duration)


def node_times(pieces, ramp):
    """Nodes in unit time, closer at the ends if a `ramp` is short, and otherwise even."""
    span = min(RAMP_SPAN * ramp, 0.25)
    even = np.linspace(0, 1, pieces + 1)
    return np.interp(even, [0, 0.25, 0.75, 1], [0, span, 1 - span, 1])


def scale_case(case, turn, scales, times):
    """The numbers that differ between cases of one structure, by name."""
    actuators = actuators_of(case)
    inertia = np.array(case["inertia"]) / scales.moment
    to_start_axes = Rotation.from_quat(case["q0"]).inv()
    # The axes about which the end attitude is fixed.
    fixed_axes = np.eye(3)
    if "free_roll" in case:
        fixed_axes = np.linalg.svd([case["free_roll"]]).Vh[1:]
    values = {
        "times": times,
        "angle": scales.angle,
        "target": Rotation.from_rotvec(turn).as_quat(),
        "fixed_axes": fixed_axes,
        "start_rate": np.array(case["w0"]) / scales.rate,
        "end_rate": np.array(case["w1"]) / scales.rate,
        "inertia": inertia,
        "inverse_inertia": np.linalg.inv(inertia),
        "torques": actuators.torques / scales.torque,
        "cost_weight": (scales.torque / np.abs(actuators.torques).max()) ** 2,
    }
    if "wheels" in case:
        values["momenta"] = actuators.momenta / (scales.moment * scales.rate)
        values["filling"] = actuators.filling * scales.time
        values["load"] = actuators.load
    for index, cone in enumerate(ordered_cones(case)):
        values[f"boresight_{index}"] = unit(cone["boresight"])
        values[f"direction_{index}"] = to_start_axes.apply(unit(cone["direction"]))
        values[f"cosine_{index}"] = np.cos(cone["half_angle"])
        if "spin" in cone:
            values[f"spin_{index}"] = to_start_axes.apply(cone["spin"]) * scales.time
    return {name: ca.DM(value) for name, value in values.items()}


def unit(vector):
    return np.asarray(vector) / np.linalg.norm(vector)


def rotate(quaternion, vector):
    twice_cross = 2 * ca.cross(quaternion[:3], vector)
    return vector + quaternion[3] * twice_cross + ca.cross(quaternion[:3], twice_cross)


def attitude_of(state, parameters):
    """A state's quaternion, whose vector part is kept in the unit of angle."""
    return ca.vertcat(parameters["angle"] * state[:3], state[3])


class FatropShooting:
    """A compiled solver for all the cases that have the structure of `example`.

    With `graded`, a fastest slew that coasts has shorter pieces at its ends. With `expand`
    the whole program is one scalar expression, which runs fastest; without, the code of
    one piece serves for all, and compiles in about half the time.
    """

    def __init__(
        self,
        example,
        pieces=PIECES,
        graded=False,
        expand=True,
        max_iterations=MAX_ITERATIONS,
    ):
        began = time.perf_counter()
        self.pieces = pieces
        self.graded = graded
        self.fastest = is_fastest(example)
        self.cones = ordered_cones(example)
        actuators = actuators_of(example)
        self.wheels = len(actuators.load)
        self.control_size = actuators.torques.shape[1]
        self.state_size = RATE.stop + self.wheels + self.fastest

        turn = short_turn(example)
        values = scale_case(
            example, turn, choose_scales(example, turn), np.zeros(pieces + 1)
        )
        shapes = {name: value.shape for name, value in values.items()}
        program, equality = self._transcribe(shapes)
        self.upper_bounds = np.where(equality, 0, np.inf)
        options = {
            "structure_detection": "auto",
            "equality": equality,
            "expand": expand,
            "fatrop": FATROP_OPTIONS | {"max_iter": max_iterations},
            "print_time": False,
            "show_eval_warnings": False,
            "calc_lam_p": False,
            "jit": True,
            "jit_cleanup": False,
            "jit_options": {"flags": COMPILER_FLAGS, "cleanup": False},
        }
        # CasADi writes its source and its library into the working folder.
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            self.solver = ca.nlpsol("slew", "fatrop", program, options)
        self.compilation = time.perf_counter() - began

    def _slope(self, state, control, parameters):
        """The rate of change of a state in unit time."""
        rate = state[RATE]
        angle = parameters["angle"]
        momentum = parameters["inertia"] @ rate
        wheel_slopes = []
        if self.wheels:
            momentum += parameters["momenta"] @ state[RATE.stop : RATE.stop + self.wheels]
            wheel_slopes = [parameters["filling"] * control]
        torque = parameters["torques"] @ control - angle * ca.cross(rate, momentum)
        turning = multiply(attitude_of(state, parameters), ca.vertcat(rate / 2, 0))
        return ca.vertcat(
            turning[:3],
            angle * turning[3],
            parameters["inverse_inertia"] @ torque,
            *wheel_slopes,
            ca.SX(int(self.fastest), 1),
        )

    def _stretch(self, state):
        """The duration in the unit of time."""
        return state[-1] if self.fastest else 1

    def _advance(self, state, control, share, parameters):
        """One RK4 step, over a `share` of the duration."""
        step = share * self._stretch(state)
        first = self._slope(state, control, parameters)
        second = self._slope(state + step / 2 * first, control, parameters)
        third = self._slope(state + step / 2 * second, control, parameters)
        fourth = self._slope(state + step * third, control, parameters)
        return state + step / 6 * (first + 2 * (second + third) + fourth)

    def _clearances(self, state, node_time, parameters):
        """A value for each cone, which is positive while the cone is kept."""
        attitude = attitude_of(state, parameters)
        rows = ca.SX(0, 1)
        for index, cone in enumerate(self.cones):
            direction = parameters[f"direction_{index}"]
            if "spin" in cone:
                spin = parameters[f"spin_{index}"]
                speed = ca.norm_2(spin)
                half = speed * node_time * self._stretch(state) / 2
                turned = ca.vertcat(ca.sin(half) * spin / speed, ca.cos(half))
                direction = rotate(turned, direction)
            pointing = rotate(attitude, parameters[f"boresight_{index}"])
            gap = parameters[f"cosine_{index}"] - ca.dot(pointing, direction)
            rows = ca.vertcat(rows, gap if cone["kind"] == "keep_out" else -gap)
        return rows

    def _functions(self, shapes):
        """What the program is made of, as functions that take the parameters last."""
        parameters = {name: ca.SX.sym(name, *shape) for name, shape in shapes.items()}
        state = ca.SX.sym("state", self.state_size)
        control = ca.SX.sym("control", self.control_size)
        begin = ca.SX.sym("begin")
        share = ca.SX.sym("share")

        first = ca.vertcat(0, 0, 0, 1, parameters["start_rate"], parameters.get("load", []))
        miss = multiply(conjugate(parameters["target"]), attitude_of(state, parameters))
        arrival = ca.vertcat(
            parameters["fixed_axes"] @ miss[:3] / parameters["angle"],
            state[RATE] - parameters["end_rate"],
        )
        effort = parameters["cost_weight"] * ca.sumsqr(parameters["torques"] @ control)
        definitions = {
            "advance": (
                [state, control, share],
                self._advance(state, control, share, parameters),
            ),
            "clearances": ([state, begin], self._clearances(state, begin, parameters)),
            "departure": ([state], state[: first.numel()] - first),
            "arrival": ([state], arrival),
            "effort": ([control], effort),
        }
        packed = ca.veccat(*parameters.values())
        return {
            name: ca.Function(name, [*inputs, packed], [output], {"cse": True})
            for name, (inputs, output) in definitions.items()
        }

    def _transcribe(self, shapes):
        """The nonlinear program, and which of its constraints are equalities.

        Fatrop needs the unknowns in the order x0, u0, x1, and each piece's gap equation
        before its other rows.
        """
        functions = self._functions(shapes)
        packed = ca.MX.sym("parameters", sum(map(np.prod, shapes.values())))
        # The node times are the first of the parameters.
        times = packed[: self.pieces + 1]
        state = ca.MX.sym("state_0", self.state_size)
        unknowns = [state]
        rows = []
        cost = 0
        for piece in range(self.pieces):
            control = ca.MX.sym(f"control_{piece}", self.control_size)
            following = ca.MX.sym(f"state_{piece + 1}", self.state_size)
            unknowns += [control, following]
            share = times[piece + 1] - times[piece]
            reached = functions["advance"](state, control, share, packed)
            rows.append((following - reached, True))
            if piece == 0:
                rows.append((functions["departure"](state, packed), True))
            elif self.cones:
                rows.append((functions["clearances"](state, times[piece], packed), False))
            if self.fastest:
                cost += share * self._stretch(state)
            else:
                cost += share * functions["effort"](control, packed)
            state = following
        rows.append((functions["arrival"](state, packed), True))
        # A fixed end keeps a fixed cone whatever the solver does.
        is_roll_free = shapes["fixed_axes"][0] < 3
        if self.cones and (is_roll_free or any("spin" in cone for cone in self.cones)):
            rows.append((functions["clearances"](state, 1, packed), False))

        program = {
            "x": ca.vertcat(*unknowns),
            "p": packed,
            # With a cost of about one for each piece, the first barrier does not swamp it.
            "f": self.pieces * cost,
            "g": ca.vertcat(*(row for row, _ in rows)),
        }
        return program, [equal for row, equal in rows for _ in range(row.numel())]

    def starts(self, case, count):
        """The arguments of the first `count` of `ROUTES`, ready for `best_cost`."""
        starts = []
        for way, bend in ROUTES[:count]:
            turn = both_ways(short_turn(case))[way]
            scales = choose_scales(case, turn)
            is_graded = self.graded and self.fastest
            times = node_times(self.pieces, scales.ramp if is_graded else 1)
            values = scale_case(case, turn, scales, times)
            lower, upper = self._bounds(case, scales)
            arguments = {
                "x0": self._guess(case, turn, bend, scales, times),
                "p": ca.veccat(*values.values()),
                "lbx": lower,
                "ubx": upper,
                "lbg": np.zeros_like(self.upper_bounds),
                "ubg": self.upper_bounds,
            }
            cost_unit = scales.time / self.pieces
            if not self.fastest:
                cost_unit *= scales.torque**2 / float(values["cost_weight"])
            arguments = {name: ca.DM(value) for name, value in arguments.items()}
            starts.append(Start(arguments, cost_unit))
        return starts

    def _interleave(self, states, controls):
        """The unknowns, from a row for each node and a row for each piece."""
        return np.append(np.hstack([states[:-1], controls]), states[-1])

    def _bounds(self, case, scales):
        """The lower and the upper bounds of the unknowns."""
        upper = np.full((self.pieces + 1, self.state_size), np.inf)
        upper[1:-1, RATE] = np.divide(case.get("max_rate", np.inf), scales.rate)
        upper[1:, RATE.stop : RATE.stop + self.wheels] = 1
        lower = -upper
        if self.fastest:
            lower[0, -1] = STRETCH_RANGE[0]
            upper[0, -1] = STRETCH_RANGE[1]
        controls = np.ones((self.pieces, self.control_size))
        return self._interleave(lower, -controls), self._interleave(upper, controls)

    def _guess(self, case, turn, bend, scales, times):
        """The unknowns of a cubic turn, bent in its middle, that conserves momentum."""
        unit_time = times[:, None]
        remaining = 1 - unit_time
        start_slope = np.array(case["w0"]) * scales.time
        end_slope = np.array(case["w1"]) * scales.time
        sideways = scales.angle * bend * unit(np.cross(turn, SKEW_DIRECTION))
        path = turn * unit_time**2 * (3 - 2 * unit_time)
        path += unit_time * remaining * (start_slope * remaining - end_slope * unit_time)
        path += 16 * sideways * (unit_time * remaining) ** 2
        attitudes = Rotation.from_rotvec(path)

        steps = (attitudes[:-1].inv() * attitudes[1:]).as_rotvec()
        mean_rates = steps / (np.diff(times)[:, None] * scales.time)
        rates = np.vstack([case["w0"], (mean_rates[:-1] + mean_rates[1:]) / 2, case["w1"]])
        columns = [attitudes.as_quat(), rates / scales.rate]
        columns[0][:, :3] /= scales.angle
        if self.wheels:
            actuators = actuators_of(case)
            body = rates @ np.array(case["inertia"])
            held = actuators.momenta @ actuators.load
            change = attitudes.inv().apply(body[0] + held) - body - held
            columns.append(actuators.load + change @ np.linalg.pinv(actuators.momenta).T)
        if self.fastest:
            columns.append(np.ones_like(unit_time))
        controls = np.zeros((self.pieces, self.control_size))
        return self._interleave(np.hstack(columns), controls)
