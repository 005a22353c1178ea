"""Tanygin's two-point cubic in the rotation vector."""

from jaxatt.numerics import AnyArray, Components, add, scale


def hermite(
    change: Components,
    first: Components,
    last: Components,
    width: AnyArray | float,
    s: AnyArray | float,
) -> list[Components]:
    """The cubic that starts at zero, and its two derivatives, at the fraction `s`.

    Over an interval of length `width` it rises by `change`, with the slopes `first` and
    `last` at its ends.
    """
    # Hermite's basis and its derivatives in time. Each row weighs change, first and last.
    value = (s * s * (3 - 2 * s), width * s * (1 - s) ** 2, width * s * s * (s - 1))
    slope = (6 * s * (1 - s) / width, (1 - s) * (1 - 3 * s), s * (3 * s - 2))
    curvature = ((6 - 12 * s) / width**2, (6 * s - 4) / width, (6 * s - 2) / width)
    return [
        add(scale(of_change, change), scale(of_first, first), scale(of_last, last))
        for of_change, of_first, of_last in (value, slope, curvature)
    ]
