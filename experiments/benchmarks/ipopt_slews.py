"""The peer for the slew benchmarks: CasADi with IPOPT, each solver built once.

This module is imported, not run. Problems are dictionaries in SI units, as in tests/data.
All are solved in unit time and unit mean inertia, the scaling that suits IPOPT best, and
from the identity. Quaternions are xyzw.
"""

import math
from typing import NamedTuple

import casadi as ca
import numpy as np
from numpy.polynomial import Legendre, Polynomial
from scipy.spatial.transform import Rotation

# "sb" suppresses the banner.
QUIET = {"print_time": False, "ipopt.print_level": 0, "ipopt.sb": "yes"}
# The series of Stumpff's functions, cut here, are good to 1e-5 out to a full turn.
SERIES_TERMS = 10


class Start(NamedTuple):
    """The arguments of one call of a solver, and the factor that puts its cost in SI."""

    arguments: dict
    cost_unit: float


class ScaledProblem(NamedTuple):
    """A problem in unit time and unit mean inertia. `turn` is the short rotation vector."""

    turn: np.ndarray
    start_rate: np.ndarray
    end_rate: np.ndarray
    inertia: np.ndarray
    cost_unit: float


def scale_problem(case):
    duration = case["duration"]
    inertia = np.array(case.get("inertia", np.eye(3)))
    mean_moment = np.trace(inertia) / 3
    return ScaledProblem(
        turn=short_turn(case),
        start_rate=np.array(case["w0"]) * duration,
        end_rate=np.array(case["w1"]) * duration,
        inertia=inertia / mean_moment,
        cost_unit=mean_moment**2 / duration**3,
    )


def short_turn(case):
    """The rotation vector from a problem's start to its end, in the start's axes."""
    start = Rotation.from_quat(case["q0"])
    end = Rotation.from_quat(case["q1"])
    return (start.inv() * end).as_rotvec()


def both_ways(turn):
    """The rotation vectors of the short and the long way round."""
    angle = np.linalg.norm(turn)
    return [turn, turn * (1 - 2 * np.pi / angle)]


def guess_path(turn, times):
    """The rotation vectors of a turn from rest to rest, by the cubic 3 t^2 - 2 t^3."""
    return turn * times * times * (3 - 2 * times)


def guess_rates(problem, turn, times):
    """The slope of `guess_path`, plus a line between the end rates."""
    slope = turn * 6 * times * (1 - times)
    return slope + problem.start_rate * (1 - times) + problem.end_rate * times


def best_cost(solver, starts):
    """The lowest cost that IPOPT reaches from prepared starts, or infinity."""
    best = np.inf
    for start in starts:
        cost = float(solver(**start.arguments)["f"]) * start.cost_unit
        if solver.stats()["success"]:
            best = min(best, cost)
    return best


def multiply(p, q):
    """Hamilton's product."""
    vector = p[3] * q[:3] + q[3] * p[:3] + ca.cross(p[:3], q[:3])
    scalar = p[3] * q[3] - ca.dot(p[:3], q[:3])
    return ca.vertcat(vector, scalar)


def conjugate(q):
    return ca.vertcat(-q[:3], q[3])


def euler_torque(inertia, rate, acceleration):
    return inertia @ acceleration + ca.cross(rate, inertia @ rate)


class CollocationRule(NamedTuple):
    """Gauss collocation on the unit interval.

    A polynomial is given by its values at zero and at the `nodes`. Those values times
    `to_slopes` are its slopes at the nodes, and times `to_end` its value at one.
    """

    nodes: np.ndarray
    weights: np.ndarray
    to_slopes: np.ndarray
    to_end: np.ndarray


def gauss_quadrature(count):
    """The nodes and weights on the unit interval."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2


def collocation_rule(degree):
    nodes, weights = gauss_quadrature(degree)
    points = np.concatenate([[0], nodes])
    # Lagrange's polynomials, each of which is one at its own point and zero at the rest.
    basis = [
        Polynomial.fit(points, values, degree, domain=[-1, 1])
        for values in np.eye(degree + 1)
    ]
    to_slopes = np.array([polynomial.deriv()(nodes) for polynomial in basis])
    to_end = np.array([polynomial(1.0) for polynomial in basis])
    return CollocationRule(nodes, weights, to_slopes, to_end)


def mesh_times(intervals, fractions):
    """A column of the times at these fractions of every interval."""
    times = (np.arange(intervals)[:, None] + fractions) / intervals
    return times.reshape(-1, 1)


class Collocation:
    """Gauss collocation of the quaternion and the rate.

    The cost is the squared torque if `torque` is true, or else the squared acceleration.
    """

    def __init__(self, intervals, degree, torque, tolerance=1e-6):
        rule = collocation_rule(degree)
        target = ca.SX.sym("target", 4)
        start_rate = ca.SX.sym("start_rate", 3)
        end_rate = ca.SX.sym("end_rate", 3)
        inertia = ca.SX.sym("inertia", 3, 3)
        # A column for each node: the quaternion, and then the rate.
        states = ca.SX.sym("states", 7, intervals * degree)

        boundary = ca.vertcat(0, 0, 0, 1, start_rate)
        cost = 0
        equations = []
        for node_states in ca.horzsplit(states, degree):
            points = ca.horzcat(boundary, node_states)
            slopes = points @ rule.to_slopes * intervals
            for node, weight in enumerate(rule.weights):
                attitude = node_states[:4, node]
                rate = node_states[4:, node]
                attitude_slope = multiply(attitude, ca.vertcat(rate, 0)) / 2
                equations.append(slopes[:4, node] - attitude_slope)

                acceleration = slopes[4:, node]
                effort = (
                    euler_torque(inertia, rate, acceleration) if torque else acceleration
                )
                cost += weight / intervals * ca.sumsqr(effort)
            boundary = points @ rule.to_end

        miss = multiply(conjugate(target), boundary[:4])
        program = {
            "x": ca.vec(states),
            "p": ca.vertcat(target, start_rate, end_rate, ca.vec(inertia)),
            "f": cost,
            "g": ca.vertcat(*equations, miss[:3], boundary[4:] - end_rate),
        }
        self.solver = ca.nlpsol("slew", "ipopt", program, QUIET | {"ipopt.tol": tolerance})
        self.times = mesh_times(intervals, rule.nodes)

    def starts(self, case):
        """One start for each way round."""
        problem = scale_problem(case)
        for turn in both_ways(problem.turn):
            attitudes = Rotation.from_rotvec(guess_path(turn, self.times)).as_quat()
            guess = np.hstack([attitudes, guess_rates(problem, turn, self.times)])
            target = Rotation.from_rotvec(turn).as_quat()
            parameters = np.concatenate(
                [target, problem.start_rate, problem.end_rate, problem.inertia.ravel()]
            )
            arguments = {"x0": guess.ravel(), "p": parameters, "lbg": 0, "ubg": 0}
            yield Start(arguments, problem.cost_unit)


class RotationVectorPolynomial:
    """jaxatt's own formulation: a polynomial rotation vector about the slew's midpoint.

    A cubic meets both ends, and the unknowns weigh `terms` polynomials that leave the
    ends alone. `torque` is as in `Collocation`, and `hessian` is IPOPT's option.
    """

    def __init__(self, terms, torque, hessian="exact", tolerance=1e-3):
        basis = polynomial_basis(terms)
        unknowns = ca.SX.sym("unknowns", 3, terms)
        cubic = ca.SX.sym("cubic", 3, 4)
        inertia = ca.SX.sym("inertia", 3, 3)
        coefficients = ca.horzcat(cubic, unknowns)

        def derivative(order, time):
            values = [polynomial.deriv(order)(time) for polynomial in basis]
            return coefficients @ np.array(values)

        cost = 0
        nodes, weights = gauss_quadrature(terms + 2)
        for node, weight in zip(nodes, weights, strict=True):
            rate, acceleration = body_motion(
                derivative(0, node), derivative(1, node), derivative(2, node)
            )
            effort = euler_torque(inertia, rate, acceleration) if torque else acceleration
            cost += weight * ca.sumsqr(effort)

        self.program = {
            "x": ca.vec(unknowns),
            "p": ca.vec(ca.horzcat(cubic, inertia)),
            "f": cost,
        }
        options = {"ipopt.tol": tolerance, "ipopt.hessian_approximation": hessian}
        self.solver = ca.nlpsol("slew", "ipopt", self.program, QUIET | options)

    def starts(self, case):
        """The bare cubic, for each way round."""
        problem = scale_problem(case)
        for turn in both_ways(problem.turn):
            first_slope = rotation_vector_slope(-turn / 2, problem.start_rate)
            last_slope = rotation_vector_slope(turn / 2, problem.end_rate)
            parameters = np.concatenate(
                [-turn / 2, turn, first_slope, last_slope, problem.inertia.ravel()]
            )
            yield Start({"x0": 0, "p": parameters}, problem.cost_unit)


def polynomial_basis(terms):
    """Hermite's cubics, then `terms` polynomials with no value or slope at the ends."""
    basis = [
        Polynomial([1]),  # the first value
        Polynomial([0, 0, 3, -2]),  # the change in value
        Polynomial([0, 1, -2, 1]),  # the first slope
        Polynomial([0, 0, -1, 1]),  # the last slope
    ]
    # Orthonormal second derivatives keep the Hessian near a multiple of the identity.
    for degree in range(2, terms + 2):
        legendre = math.sqrt(2 * degree + 1) * Legendre.basis(degree, domain=[0, 1])
        basis.append(legendre.integ(2, lbnd=0))
    return basis


def stumpff(k, squared_angle):
    """Stumpff's function c_k(z), the sum over n of (-z)^n / (2 n + k)!."""
    series = [(-1) ** n / math.factorial(2 * n + k) for n in range(SERIES_TERMS)]
    return ca.polyval(ca.DM(series[::-1]), squared_angle)


def body_motion(phi, slope, curvature):
    """The body rate and acceleration, from a rotation vector and its two derivatives.

    The rate is J phi', where J v = v - c2 phi x v + c3 phi x (phi x v).
    """
    squared_angle = ca.sumsqr(phi)
    c2, c3, c4, c5 = (stumpff(k, squared_angle) for k in range(2, 6))
    cross_once = ca.cross(phi, slope)
    cross_twice = ca.cross(phi, cross_once)
    rate = slope - c2 * cross_once + c3 * cross_twice

    # J phi'', and then J' phi', in which c_k' = (k c_(k+2) - c_(k+1)) phi . phi'.
    cross_curvature = ca.cross(phi, curvature)
    acceleration = curvature - c2 * cross_curvature + c3 * ca.cross(phi, cross_curvature)
    acceleration += c3 * ca.cross(slope, cross_once)
    coefficient_change = (3 * c5 - c4) * cross_twice - (2 * c4 - c3) * cross_once
    acceleration += ca.dot(phi, slope) * coefficient_change
    return rate, acceleration


def rotation_vector_slope(phi, rate):
    """Bortz's equation: the derivative of a rotation vector under a body rate."""
    half_angle = np.linalg.norm(phi) / 2
    coefficient = (1 - half_angle / np.tan(half_angle)) / (4 * half_angle**2)
    cross_once = np.cross(phi, rate)
    return rate + cross_once / 2 + coefficient * np.cross(phi, cross_once)
