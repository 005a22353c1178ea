"""An optimal-control solver that works piece by piece, and knows nothing of attitude."""

from ._attempt import Attempt
from ._audit import Audit
from ._choices import Solution, Starts
from ._derivatives import Slopes, differentiable, slopes
from ._integrate import (
    LONGEST_RINGING_TURN,
    Piece,
    control_at,
    derivative_substeps,
    integrate,
)
from ._meshes import coarse_knots
from ._problem import FAR, AbstractControlProblem, Bound, Order, Ringing, Trajectory
from ._search import Settings, solve

__all__ = [
    "FAR",
    "LONGEST_RINGING_TURN",
    "AbstractControlProblem",
    "Attempt",
    "Audit",
    "Bound",
    "Order",
    "Piece",
    "Ringing",
    "Settings",
    "Slopes",
    "Solution",
    "Starts",
    "Trajectory",
    "coarse_knots",
    "control_at",
    "derivative_substeps",
    "differentiable",
    "integrate",
    "slopes",
    "solve",
]
