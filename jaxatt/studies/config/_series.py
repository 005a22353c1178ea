"""What tables and plots both call the components of a sampled vector."""

# These have a component for each wheel, gyro or mode.
_NUMBERED = ("wheel", "gimbal", "modal")
_LENGTHS = ("wheel_total_momentum",)


def component_names(key: str, size: int) -> list[str]:
    """Axes, or numbers from 1. The one component of a length has an empty name."""
    if key in _LENGTHS:
        return [""]
    if key.startswith(_NUMBERED):
        return [str(number + 1) for number in range(size)]
    return list("xyzw"[:size])
