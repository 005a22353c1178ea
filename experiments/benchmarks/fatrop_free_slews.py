"""Compiled Fatrop as a peer for slews without constraints.

This module is imported, not run, and needs a C compiler. Problems are as in ipopt_slews.py.
"""

import contextlib
import tempfile

import casadi as ca
import numpy as np
from fatrop_slews import COMPILER_FLAGS
from ipopt_slews import (
    RotationVectorPolynomial,
    Start,
    both_ways,
    conjugate,
    guess_path,
    guess_rates,
    multiply,
    scale_problem,
)
from scipy.spatial.transform import Rotation

# Loose, since the error in the cost is about its square.
FATROP_OPTIONS = {"tol": 1e-3, "mu_init": 1e-4, "max_iter": 40, "print_level": 0}


def build_fatrop(program, options, compiled):
    """A solver, in machine code if `compiled`. Choosing a mesh needs only its answers."""
    options = options | {
        "fatrop": FATROP_OPTIONS,
        "print_time": False,
        "show_eval_warnings": False,
        "calc_lam_p": False,
        "jit": compiled,
        "jit_cleanup": False,
        "jit_options": {"flags": COMPILER_FLAGS, "cleanup": False},
    }
    # CasADi writes its source and its library into the working folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return ca.nlpsol("slew", "fatrop", program, options)


class FatropPolynomial:
    """jaxatt's own formulation, which Fatrop takes as one dense stage."""

    def __init__(self, terms, torque, compiled=False):
        formulation = RotationVectorPolynomial(terms, torque)
        self.starts = formulation.starts
        self.solver = build_fatrop(formulation.program, {}, compiled)


class FreeShooting:
    """Multiple shooting, with a polynomial effort and `steps` of RK4 on each piece.

    A constant effort would need hundreds of pieces for a cost good to 1e-5. The effort is
    the torque if `torque` is true, or else the acceleration.
    """

    def __init__(self, pieces, degree, steps, torque, compiled=False):
        self.pieces = pieces
        self.terms = degree + 1
        self.torque = torque
        advance = self._advance_function(steps)

        target = ca.MX.sym("target", 4)
        end_rates = ca.MX.sym("end_rates", 6)
        inertias = ca.MX.sym("inertias", 18)
        state = ca.MX.sym("state_0", 7)
        unknowns = [state]
        rows = []
        cost = 0
        for piece in range(pieces):
            effort = ca.MX.sym(f"effort_{piece}", 3 * self.terms)
            following = ca.MX.sym(f"state_{piece + 1}", 7)
            unknowns += [effort, following]
            rows.append(following - advance(state, effort, inertias))
            if piece == 0:
                rows.append(state - ca.vertcat(0, 0, 0, 1, end_rates[:3]))
            cost += ca.sumsqr(effort) / pieces
            state = following
        miss = multiply(conjugate(target), state[:4])
        rows.append(ca.vertcat(miss[:3], state[4:] - end_rates[3:]))

        program = {
            "x": ca.vertcat(*unknowns),
            "p": ca.vertcat(target, end_rates, inertias),
            "f": cost,
            "g": ca.vertcat(*rows),
        }
        options = {
            "structure_detection": "auto",
            "equality": [True] * program["g"].numel(),
            "expand": True,
        }
        self.solver = build_fatrop(program, options, compiled)

    def _advance_function(self, steps):
        """Across one piece, whose effort is in orthonormal Legendre polynomials."""
        first = ca.SX.sym("state", 7)
        effort = ca.SX.sym("effort", 3 * self.terms)
        inertias = ca.SX.sym("inertias", 18)
        inertia, inverse = ca.horzsplit(ca.reshape(inertias, 3, 6), 3)
        norms = np.sqrt(2 * np.arange(self.terms) + 1)

        def slope(state, fraction):
            basis = np.polynomial.legendre.legvander(2 * fraction - 1, self.terms - 1)[0]
            acceleration = ca.reshape(effort, 3, self.terms) @ (norms * basis)
            rate = state[4:]
            if self.torque:
                acceleration = inverse @ (acceleration - ca.cross(rate, inertia @ rate))
            return ca.vertcat(multiply(state[:4], ca.vertcat(rate / 2, 0)), acceleration)

        state = first
        length = 1 / (self.pieces * steps)
        for step in range(steps):
            a = slope(state, step / steps)
            b = slope(state + length / 2 * a, (step + 0.5) / steps)
            c = slope(state + length / 2 * b, (step + 0.5) / steps)
            d = slope(state + length * c, (step + 1) / steps)
            state = state + length / 6 * (a + 2 * (b + c) + d)
        return ca.Function("advance", [first, effort, inertias], [state], {"cse": True})

    def starts(self, case):
        """One start for each way round."""
        problem = scale_problem(case)
        times = np.linspace(0, 1, self.pieces + 1)[:, None]
        inertias = [problem.inertia.ravel(), np.linalg.inv(problem.inertia).ravel()]
        for turn in both_ways(problem.turn):
            attitudes = Rotation.from_rotvec(guess_path(turn, times)).as_quat()
            states = np.hstack([attitudes, guess_rates(problem, turn, times)])
            efforts = np.zeros((self.pieces, 3 * self.terms))
            guess = np.append(np.hstack([states[:-1], efforts]), states[-1])
            ends = [attitudes[-1], problem.start_rate, problem.end_rate]
            parameters = np.concatenate([*ends, *inertias])
            arguments = {"x0": guess, "p": parameters, "lbg": 0, "ubg": 0}
            arguments = {name: ca.DM(value) for name, value in arguments.items()}
            yield Start(arguments, problem.cost_unit)
