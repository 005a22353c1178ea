"""Warnings of a config's likely mistakes: a unit left off, or a key with no effect."""

import math
from collections.abc import Iterator
from pathlib import Path

from jaxatt.io.text import quantity, warn

from ._fields import Quantity, quantity_of
from ._section import Section


def warn_of_doubts(path: Path, node: object, written: object, key: str = "") -> None:
    """Go through a checked config, beside the raw TOML that it was made from."""
    prefix = f"{key}." if key else ""
    if isinstance(node, list) and isinstance(written, list):
        for index, (item, written_item) in enumerate(zip(node, written, strict=True)):
            warn_of_doubts(path, item, written_item, f"{prefix}{index}")
    if not (isinstance(node, Section) and isinstance(written, dict)):
        return
    for name, why in node.idle_keys():
        warn(f"{path}, key {prefix}{name}: it has no effect {why}; remove it")
    for name, value in written.items():
        field = quantity_of(type(node), name)
        if field is None:
            warn_of_doubts(path, getattr(node, name), value, prefix + name)
        else:
            warn_of_bare_numbers(path, prefix + name, value, field)


def warn_of_bare_numbers(path: Path, key: str, written: object, field: Quantity) -> None:
    """Warn if the raw value of a quantity seems to lack a unit."""
    items = list(_flatten(written))
    bare = [abs(item) for item in items if isinstance(item, int | float) and item]
    if not bare:
        return
    if field.si == "rad" and max(bare) > field.largest_angle:
        warn(
            f"{path}, key {key}: a bare number is in radians, and {max(bare):g} is too "
            f'large for that; for degrees write "{max(bare):g} deg"'
        )
    elif any(isinstance(item, str) and _has_other_unit(item, field) for item in items):
        warn(
            f"{path}, key {key}: a unit belongs only to its own number, so the bare ones "
            f"are in {field.si}; give each its unit"
        )


def warn_of_bare_values(path: Path, key: str, values: list, field: Quantity) -> None:
    """The same for a sweep's or a design's values, which may each have their own unit."""
    angles = [abs(value) for value in values if isinstance(value, int | float)]
    warn_of_bare_numbers(path, key, max(angles, default=0), field)
    for value in values:
        if isinstance(value, list):
            warn_of_bare_numbers(path, key, value, field)


def _flatten(value: object) -> Iterator[object]:
    if isinstance(value, list):
        for item in value:
            yield from _flatten(item)
    else:
        yield value


def _has_other_unit(text: str, field: Quantity) -> bool:
    unit = text.strip().lstrip("+-.0123456789")
    if unit[:1] in ("e", "E"):
        unit = unit[1:].lstrip("+-0123456789")
    try:
        return not math.isclose(quantity(f"1 {unit}", field.si), 1)
    except ValueError:
        return True  # a sexagesimal angle
