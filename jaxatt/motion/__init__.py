"""States, and the base classes of profiles."""

from ._chain import ChainedProfile
from ._profile import AbstractProfile
from ._sampled import AbstractSampledProfile, as_samples
from ._span import clamp, coast, refuse_outside_span
from ._state import State, as_single_state, unchecked_state
from ._transforms import Derivatives, over_leading_axes, with_derivatives

__all__ = [
    "AbstractProfile",
    "AbstractSampledProfile",
    "ChainedProfile",
    "Derivatives",
    "State",
    "as_samples",
    "as_single_state",
    "clamp",
    "coast",
    "over_leading_axes",
    "refuse_outside_span",
    "unchecked_state",
    "with_derivatives",
]
