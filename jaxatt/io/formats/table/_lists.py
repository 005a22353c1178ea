"""Tables that list slews or targets, whose columns each have a few known names."""

import contextlib
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from jaxtyping import Float

from ...text import (
    HOURS_PER_TURN,
    WHOLE_TURN,
    AngleKind,
    ColumnKind,
    Layout,
    Table,
    listing,
    misspelling_of,
    note,
    quote,
    split_unit,
    warn,
)
from ._frames import DOUBTFUL_FRAME_COLUMNS
from ._options import open_table, table_options

MAX_NAME_LENGTH = 256
"""A case's name is repeated in each of its samples, at the length of the longest."""

# Real words that are one slip away from a known name.
_NOT_MISSPELT = ("role", "note", "date", "num")
# There are many other names, so only a very near miss of one counts as a slip.
_OTHER_NAME_SIMILARITY = 0.9
_TEXT_COLUMNS = ("notes", "reference_frame", *DOUBTFUL_FRAME_COLUMNS)
# Such a column holds the minutes, the seconds or the sign of an angle that is in another.
_ANGLE_PART = re.compile(
    r"(?:ra|dec?|lat(?:itude)?|lon(?:g|gitude)?|lng)_?"
    r"(?:m|s|(?:arc)?(?:min|sec)|minutes|seconds|sign|dir|direction|ref|hemi(?:sphere)?|ns|ew)"
    r"|n[_/]?s|e[_/]?w|hemisphere"
)


class ListColumn(NamedTuple):
    other_names: tuple[str, ...] = ()
    """In order of preference. Underscores do not count."""
    is_required: bool = False


NAME = ListColumn(
    (
        *("target_name", "target", "star_name", "star", "object_name", "object", "main_id"),
        *("city", "site", "place", "label", "designation", "source_id", "id"),
    )
)


@contextlib.contextmanager
def open_list(
    path: Path, known: Mapping[str, ListColumn], given_options: Mapping[str, object] | None
) -> Iterator[Table]:
    """Read a table, with each column that is `known` under its first name."""
    spellings = {
        spelling.replace("_", ""): (name, rank)
        for name, column in known.items()
        for rank, spelling in enumerate((name, *column.other_names))
    }

    def identify(heading: str) -> tuple[str, int] | None:
        stems = (heading, split_unit(heading)[0])
        found = (spellings.get(stem.replace("_", "")) for stem in stems)
        return next((spelling for spelling in found if spelling), None)

    def kind_of(heading: str) -> ColumnKind | None:
        spelling = identify(heading)
        if spelling is None:
            return "text" if heading in _TEXT_COLUMNS else None
        return "text" if spelling[0] == "name" else "number"

    required = [name for name, column in known.items() if column.is_required]
    layout = Layout(
        kind_of, lambda name: kind_of(name) == "number", listing(["name", *required])
    )
    with (
        table_options(given_options, path) as options,
        open_table(path, layout, options) as table,
    ):
        identified = {heading: identify(heading) for heading in table.columns}
        ranked = sorted((x, heading) for heading, x in identified.items() if x)
        for (name, _), heading in ranked:
            if name not in table and name not in table.chosen:
                table.rename(heading, name)
        unknown = [heading for heading, x in identified.items() if x is None]
        _refuse_misspellings(table, unknown, known)
        table.drop_blank(required)
        yield table


def _refuse_misspellings(
    table: Table, unknown: list[str], known: Mapping[str, ListColumn]
) -> None:
    """Leaving out a misspelt column would put a default in place of its values."""
    missing = [name for name in known if name not in table and name not in table.chosen]
    for heading in unknown:
        stem, _ = split_unit(heading)
        # A word more, as in roll_offset, is as doubtful as a slip.
        longer = [name for name in missing if name != "name" and name in stem.split("_")]
        by_other_name = [
            name
            for name in missing
            if misspelling_of(stem, known[name].other_names, _OTHER_NAME_SIMILARITY)
        ]
        meant = misspelling_of(stem, missing) or next(iter(longer + by_other_name), None)
        if meant and stem not in _NOT_MISSPELT:
            problem = (
                f"unknown column {quote(heading)}; did you mean {meant!r}? Rename it, or "
                f'give the option columns {{{meant} = "{heading}"}}, or {{{meant} = ""}} '
                "to leave it out"
            )
            raise table.error(None, problem)


def read_names(table: Table) -> list[str]:
    """The name of each row, which is blank if the table gives none."""
    if "name" not in table:
        return [""] * len(table)
    names = table.text("name")
    is_long = np.array([len(name) > MAX_NAME_LENGTH for name in names])
    table.refuse(is_long, f"the name is over the limit of {MAX_NAME_LENGTH} characters")
    if table.columns["name"].label != "name" and "name" not in table.chosen:
        note(f"took {table.labels(['name'])} for the names")
    return names


def read_places(
    table: Table, kinds: Mapping[str, AngleKind]
) -> Float[np.ndarray, "rows 2"]:
    """Two angles that place a target on the sky or on the Earth, in radians."""
    parts = [x for x in table.columns if x not in kinds and _ANGLE_PART.fullmatch(x)]
    if parts and table.chosen.isdisjoint(kinds):
        problem = (
            f"{table.labels(parts)} may hold part of an angle; put each angle in one cell, "
            f"as 06 45 08.9 or 22.9S, or name {listing(kinds)} in the option columns"
        )
        raise table.error(None, problem)
    bare = {name: table.bare_numbers(name, "rad", kind) for name, kind in kinds.items()}
    # Under jaxatt's own names a bare number is in radians. Elsewhere degrees are usual.
    foreign = [x for x in kinds if bare[x].any() and table.columns[x].label != x]
    if foreign:
        limits = {x: np.pi / 2 if kinds[x] == "latitude" else WHOLE_TURN for x in foreign}
        if all(np.abs(bare[name]).max() <= limits[name] for name in foreign):
            problem = f"{table.labels(foreign)} could be in degrees or in radians"
            raise table.error(None, f"{problem}; set the option angle_unit")
        note(f"with no unit given, read {table.labels(foreign)} in degrees")
        for name in foreign:
            table.columns[name].unit = "deg"

    angles = [table.numbers(name, "rad", angle=kind) for name, kind in kinds.items()]
    for (name, kind), values in zip(kinds.items(), angles, strict=True):
        is_sexagesimal = any(mark in table.first_cell(name) for mark in ": ")
        says_degrees = table.says_degrees(name)
        could_be_hours = np.degrees(values).max() < HOURS_PER_TURN
        if kind == "right ascension" and is_sexagesimal and says_degrees and could_be_hours:
            label = table.columns[name].label
            warn(f"{label} was read in degrees, as its heading says; for hours put [h]")
    return np.column_stack(angles)
