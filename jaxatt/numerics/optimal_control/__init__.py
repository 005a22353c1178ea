"""An optimal-control solver that works piece by piece, and knows nothing of attitude."""

from ._attempt import Attempt
from ._audit import Audit
from ._choices import Solution, Starts, ties_with
from ._derivatives import Slopes, differentiable, slopes
from ._integrate import DERIVATIVE_SUBSTEPS, Piece, control_at, integrate
from ._meshes import coarse_knots
from ._problem import FAR, AbstractControlProblem, Bound, Order, Trajectory
from ._search import Settings, solve

__all__ = [
    "DERIVATIVE_SUBSTEPS",
    "FAR",
    "AbstractControlProblem",
    "Attempt",
    "Audit",
    "Bound",
    "Order",
    "Piece",
    "Settings",
    "Slopes",
    "Solution",
    "Starts",
    "Trajectory",
    "coarse_knots",
    "control_at",
    "differentiable",
    "integrate",
    "slopes",
    "solve",
    "ties_with",
]
