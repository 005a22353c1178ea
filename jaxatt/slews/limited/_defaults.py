"""How finely each kind of constrained slew is solved, unless its user says otherwise."""

from jaxatt.numerics.optimal_control import Settings, coarse_knots
from jaxatt.spacecraft import Ramp, Spacecraft

from .._options import Options
from ..constraints import AbstractConstraint, is_equality
from ._posed import Posed, can_fill_wheels, coasts_on_wheels

MAX_STEPS = 120

# The default resolution. Constant commands need shorter pieces than linear ones, and an
# equality between the knots needs the shortest.
_LINEAR_PIECES = 24
_LINEAR_PIECES_ON_FULL_WHEELS = 32
_CONSTANT_PIECES = 40
_PIECES_WITH_EQUALITY = 64
_PIECES_WITH_MODES = 48
_PIECES_WITH_RAMP = 32
_PIECES_ON_GYROS = 24

# About how many the search has.
_COARSE_PIECES = 8
_COARSE_PIECES_ON_FULL_WHEELS = 16

# The least number of times at which the audit looks at a slew. A user's function can
# change faster than the spacecraft does.
_AUDIT_TIMES = 384
_AUDIT_TIMES_WITH_FUNCTIONS = 2048

# Where a bound feels a mode, the audit looks 25 times or more in each of its periods.
_AUDIT_TIMES_PER_RINGING_PIECE = 64


def default_pieces(
    spacecraft: Spacecraft | None,
    constraints: dict[str, AbstractConstraint],
    fastest: bool,
) -> int:
    if any(map(is_equality, constraints.values())):
        return _PIECES_WITH_EQUALITY
    if spacecraft is None:
        return _LINEAR_PIECES
    if spacecraft.modes is not None:
        return _PIECES_WITH_MODES
    if Ramp.of(spacecraft) is not None:
        return _PIECES_WITH_RAMP
    if spacecraft.cmgs is not None:
        return _PIECES_ON_GYROS
    if fastest:
        return _LINEAR_PIECES if coasts_on_wheels(spacecraft) else _CONSTANT_PIECES
    return _LINEAR_PIECES_ON_FULL_WHEELS if can_fill_wheels(spacecraft) else _LINEAR_PIECES


def solver_settings(posed: Posed, options: Options, pieces: int) -> Settings:
    coarse = _COARSE_PIECES_ON_FULL_WHEELS if posed.can_fill_wheels else _COARSE_PIECES
    times = _AUDIT_TIMES_WITH_FUNCTIONS if posed.has_functions else _AUDIT_TIMES
    if posed.equations.modes is not None and (
        posed.conditions or posed.spacecraft.max_rate is not None
    ):
        times = max(times, _AUDIT_TIMES_PER_RINGING_PIECE * pieces)
    return Settings(
        coarse_knots(pieces, coarse),
        options.max_steps or MAX_STEPS,
        options.optimizer,
        audit_times=times,
    )
