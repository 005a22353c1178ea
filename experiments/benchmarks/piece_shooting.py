"""Multiple shooting by Fatrop or IPOPT, from one compiled piece. It is imported, not run.

CasADi's own `jit` compiles the whole program, which takes minutes on a fine mesh. Here only
one piece is compiled, with its exact Jacobian and Hessian, and is mapped over the mesh. So
one library serves every mesh and both solvers. It needs a C compiler.

The unknowns go in the order x0, u0, x1, which Fatrop needs. Time runs from zero to one.
"""

import contextlib
import tempfile
from typing import NamedTuple

import casadi as ca
import numpy as np
from fatrop_slews import COMPILER_FLAGS
from ipopt_slews import QUIET

PEERS = ("Fatrop", "IPOPT")


class Piece(NamedTuple):
    """The symbols of one piece of a mesh, and the expressions of a model in them."""

    state: ca.SX
    control: ca.SX
    span: ca.SX  # when the piece begins, and its length
    parameters: ca.SX
    reached: ca.SX  # the state at the piece's end
    cost: ca.SX  # for each unit of time
    path: ca.SX = ca.SX(0, 1)  # at most zero where each piece begins
    arrival: ca.SX = ca.SX(0, 1)  # zero in the last state


class Problem(NamedTuple):
    """One solve's numbers. States have a row for each node, and controls for each piece."""

    parameters: np.ndarray
    times: np.ndarray
    states: np.ndarray  # this and the next are the first guess
    controls: np.ndarray
    lower: np.ndarray  # the states' bounds, which are equal where an end is fixed
    upper: np.ndarray
    control_limit: float
    cost_unit: float


class Stopping(NamedTuple):
    """Where the barrier starts, and when a solve ends."""

    barrier: float
    tolerance: float
    max_iterations: int


def compile_piece(piece: Piece) -> dict[str, ca.Function]:
    """The functions of a piece, and those of the last node, as machine code."""
    unknowns = ca.vertcat(piece.state, piece.control)
    inputs = [unknowns, piece.span, piece.parameters]
    rows = ca.vertcat(-piece.reached, piece.path)
    cost = piece.span[1] * piece.cost
    cost_weight = ca.SX.sym("cost_weight")
    multipliers = ca.SX.sym("multipliers", rows.numel())
    hessian, gradient = ca.hessian(cost_weight * cost + ca.dot(multipliers, rows), unknowns)

    end_inputs = [piece.state, piece.parameters]
    end_multipliers = ca.SX.sym("end_multipliers", piece.arrival.numel())
    end_hessian, end_gradient = ca.hessian(
        ca.dot(end_multipliers, piece.arrival), piece.state
    )
    definitions = {
        "cost": (inputs, [cost]),
        "cost_gradient": (inputs, [ca.densify(ca.gradient(cost, unknowns))]),
        "rows": (inputs, [rows]),
        "jacobian": (inputs, [rows, ca.jacobian(rows, unknowns)]),
        "hessian": ([*inputs, cost_weight, multipliers], [ca.densify(gradient), hessian]),
        "end_rows": (end_inputs, [piece.arrival]),
        "end_jacobian": (end_inputs, [ca.jacobian(piece.arrival, piece.state)]),
        "end_hessian": (
            [*end_inputs, end_multipliers],
            [ca.densify(end_gradient), end_hessian],
        ),
    }
    generator = ca.CodeGenerator("piece.c")
    for name, (arguments, results) in definitions.items():
        generator.add(ca.Function(name, arguments, results, {"cse": True}))
    # CasADi writes its source and its library into the working folder.
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        options = {"flags": COMPILER_FLAGS, "cleanup": False}
        library = ca.Importer(generator.generate(), "shell", options)
        return {name: ca.external(name, library) for name in definitions}


def block_diagonal(blocks: ca.MX, count: int, last: ca.MX) -> ca.MX:
    """Move `count` blocks from side by side to the diagonal, with no arithmetic."""
    block = ca.horzsplit(blocks.sparsity(), blocks.size2() // count)[0]
    return ca.diagcat(ca.sparsity_cast(blocks, ca.diagcat(*[block] * count)), last)


def transcribe(
    library: dict[str, ca.Function], pieces: int, peer: str
) -> tuple[dict[str, ca.MX], dict[str, ca.Function]]:
    """The nonlinear program, and its derivatives in the form that `peer` asks for."""
    width = library["rows"].numel_in(0)
    height = library["rows"].numel_out(0)
    state_size = library["end_rows"].numel_in(0)
    unknowns = ca.MX.sym("x", pieces * width + state_size)
    packed = ca.MX.sym("p", 2 * pieces + library["rows"].numel_in(2))
    spans, parameters = ca.vertsplit(packed, [0, 2 * pieces, packed.numel()])
    stages, last = ca.vertsplit(unknowns, [0, pieces * width, unknowns.numel()])
    inputs = [stages.reshape((width, pieces)), spans.reshape((2, pieces)), parameters]
    mapped = {name: function.map(pieces) for name, function in library.items()}

    # Each gap equation adds the next state to its piece's rows.
    end_rows = library["end_rows"](last, parameters)
    row_count = pieces * height + end_rows.numel()
    piece, entry = np.divmod(np.arange(pieces * state_size), state_size)
    gaps = (piece * height + entry).tolist()
    following = ((piece + 1) * width + entry).tolist()
    shift = ca.DM(ca.Sparsity.triplet(row_count, unknowns.numel(), gaps, following), 1)

    def constraints(rows: ca.MX) -> ca.MX:
        return ca.vertcat(ca.vec(rows), end_rows) + shift @ unknowns

    # With a cost of about one for each piece, the first barrier does not swamp it.
    cost = pieces * ca.sum2(mapped["cost"](*inputs))
    cost_gradient = pieces * ca.vec(mapped["cost_gradient"](*inputs))
    cost_gradient = ca.vertcat(cost_gradient, ca.DM.zeros(state_size))
    rows, blocks = mapped["jacobian"](*inputs)
    end_block = library["end_jacobian"](last, parameters)
    jacobian = block_diagonal(blocks, pieces, end_block) + shift

    cost_weight = ca.MX.sym("lam_f")
    multipliers = ca.MX.sym("lam_g", row_count)
    of_pieces, of_end = ca.vertsplit(multipliers, [0, pieces * height, row_count])
    weights = [pieces * cost_weight, of_pieces.reshape((height, pieces))]
    gradients, blocks = mapped["hessian"](*inputs, *weights)
    end_gradient, end_block = library["end_hessian"](last, parameters, of_end)
    gradient = ca.vertcat(ca.vec(gradients), end_gradient) + shift.T @ multipliers
    hessian = block_diagonal(blocks, pieces, end_block)

    point = [unknowns, packed]
    values = constraints(mapped["rows"](*inputs))
    is_fatrop = peer == "Fatrop"
    definitions = {
        # CasADi reads the final cost from this. Nothing reads the gradient in `packed`.
        "nlp_grad": (
            [*point, cost_weight, multipliers],
            [cost, values, gradient, ca.MX.zeros(packed.shape)],
        ),
        "nlp_grad_f": (point, [cost_gradient] if is_fatrop else [cost, cost_gradient]),
        "nlp_jac_g": (point, [constraints(rows), jacobian]),
        "nlp_hess_l": (
            [*point, cost_weight, multipliers],
            [gradient, hessian] if is_fatrop else [ca.triu(hessian)],
        ),
    }
    program = {"x": unknowns, "p": packed, "f": cost, "g": values}
    return program, {name: ca.Function(name, *io) for name, io in definitions.items()}


def solver_options(peer: str, stopping: Stopping, equality: list[bool]) -> dict:
    shared = {
        "tol": stopping.tolerance,
        "constr_viol_tol": stopping.tolerance,
        "compl_inf_tol": stopping.tolerance,
        "mu_init": stopping.barrier,
        "max_iter": stopping.max_iterations,
    }
    if peer == "Fatrop":
        return {
            "structure_detection": "auto",
            "equality": equality,
            "fatrop": shared | {"print_level": 0},
        }
    # These save about a third of IPOPT's time, since the problems are already scaled.
    lean = {
        "nlp_scaling_method": "none",
        "mumps_permuting_scaling": 0,
        "mumps_scaling": 0,
        "mumps_pivot_order": 0,
        "fast_step_computation": "yes",
        "min_refinement_steps": 0,
        "constr_mult_init_max": 0,
        "mumps_mem_percent": 50,
        "mu_strategy": "adaptive",
    }
    return QUIET | {f"ipopt.{name}": value for name, value in (shared | lean).items()}


def interleave(states: np.ndarray, controls: np.ndarray) -> ca.DM:
    return ca.DM(np.append(np.hstack([states[:-1], controls]), states[-1]))


class PieceShooting:
    """A peer's solver for every problem of one compiled model on so many pieces."""

    def __init__(
        self, library: dict[str, ca.Function], pieces: int, peer: str, stopping: Stopping
    ) -> None:
        self.pieces = pieces
        self.state_size = library["end_rows"].numel_in(0)
        is_gap = np.arange(library["rows"].numel_out(0)) < self.state_size
        equality = is_gap.tolist() * pieces + [True] * library["end_rows"].numel_out(0)
        self.lower_rows = ca.DM(np.where(equality, 0, -np.inf))
        program, derivatives = transcribe(library, pieces, peer)
        options = solver_options(peer, stopping, equality) | {
            "cache": derivatives,
            "calc_lam_p": False,
            "print_time": False,
            "show_eval_warnings": False,
        }
        self.solver = ca.nlpsol("slew", peer.lower(), program, options)

    def arguments(self, problem: Problem) -> dict[str, ca.DM]:
        """A problem in CasADi's types, which are too slow to make on the clock."""
        spans = np.column_stack([problem.times[:-1], np.diff(problem.times)])
        limits = np.full_like(problem.controls, problem.control_limit)
        return {
            "x0": interleave(problem.states, problem.controls),
            "p": ca.DM(np.append(spans, problem.parameters)),
            "lbx": interleave(problem.lower, -limits),
            "ubx": interleave(problem.upper, limits),
            "lbg": self.lower_rows,
            "ubg": ca.DM(0),
        }

    def solve(self, arguments: dict[str, ca.DM]) -> tuple[float, ca.DM]:
        """The scaled cost, which is infinite on failure, and the unknowns."""
        result = self.solver.call(arguments)
        cost = float(result["f"]) / self.pieces
        return cost if self.solver.stats()["success"] else np.inf, result["x"]

    def split(self, unknowns: ca.DM) -> tuple[np.ndarray, np.ndarray]:
        """The states and the controls."""
        values = np.array(unknowns.nonzeros())
        stages = values[: -self.state_size].reshape(self.pieces, -1)
        states = np.vstack([stages[:, : self.state_size], values[-self.state_size :]])
        return states, stages[:, self.state_size :]
