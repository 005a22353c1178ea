"""States, and the base classes of profiles."""

from ._chain import ChainedProfile
from ._profile import (
    AbstractProfile,
    clamp,
    coast,
    inside_span,
    over_leading_axes,
    with_derivatives,
)
from ._sampled import AbstractSampledProfile, as_samples
from ._state import State, as_single_state, state_of

__all__ = [
    "AbstractProfile",
    "AbstractSampledProfile",
    "ChainedProfile",
    "State",
    "as_samples",
    "as_single_state",
    "clamp",
    "coast",
    "inside_span",
    "over_leading_axes",
    "state_of",
    "with_derivatives",
]
