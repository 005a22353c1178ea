"""Finding the columns of a quaternion or a vector by the names that telemetry has."""

import collections
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from typing import NamedTuple

from ...text import Table, listing, note, split_unit, warn

# A name may have a prefix, as adcs_q_x has. Rarer ones have words after the quantity's.
_PREFIX = r"(?:\w+_)?"
_INFIX = r"(?:_[a-z\d]+){0,3}?"
_SUFFIX = r"(?:_[a-z\d/]+){0,3}"
# The endings that a usual name may have for its unit.
_USUAL_UNIT = re.compile(r"(?:_(?:(?:deg|rad)(?:_s|_per_s|/s|s)?|[dr]ps|rpm))?")

_QUATERNION_PART = "([xyzwijkcsr0-4]|scalar|real)"
_RATE_WORDS = "w|omega|rate|rates|gyr|gyro|angvel|ang_vel|angular_velocity|angular_rate|av"
# The rates of what turns but is not the body, and the errors of a gyro.
_NOT_BODY_RATE = re.compile(
    r"(?:^|_)(?:\w*wheels?|whl|rwa?|rwl|mw|cmg|gimbal|motor|sada"
    r"|bias|drift|err|error|sigma|std|noise)\d*_|^b_w_\w+_"
)
# Such a column tells of a quantity, and is not that quantity.
_STATISTIC = re.compile(
    r"(?:^|_)(?:bias|err|error|sigma|std|(?<!^[xyz]_)dot|cov|covariance|var|noise|temp|drift)(?:_|$)"
)


class Naming(NamedTuple):
    """The names of a quantity's columns. Each pattern captures the component."""

    subject: str
    plain: re.Pattern[str]
    """What is left of a plain name without its component."""
    usual: re.Pattern[str]
    rare: re.Pattern[str] | None
    is_complete: Callable[[Collection[str]], bool]
    own_names: tuple[str, ...]
    """Those that jaxatt writes."""
    excluded: re.Pattern[str] | None = None

    def fits(self, name: str) -> bool:
        return any(_match(name, self, is_rare) for is_rare in (False, True))


class ColumnSet(NamedTuple):
    naming: Naming
    names: dict[str, str]
    """By component."""
    is_rare: bool

    def in_order(self) -> list[str]:
        return [self.names[part] for part in sorted(self.names)]


class _Match(NamedTuple):
    name: str
    part: str
    family: str
    """The name without its component, which the other components share."""


def _is_vector(parts: Collection[str]) -> bool:
    return set(parts) in (set("xyz"), set("123"))


def _is_quaternion(parts: Collection[str]) -> bool:
    vectors = (set("xyz"), set("ijk"), set("123"), set("012"))
    return len(parts) == 4 and any(vector <= set(parts) for vector in vectors)


def _is_euler(parts: Collection[str]) -> bool:
    return set(parts) in ({"roll", "pitch", "yaw"}, set("123"))


def vector_naming(subject: str, words: str, rare: str | None = None) -> Naming:
    """For columns such as sun_x. Bars separate the `words`, of which ours is first."""
    return Naming(
        subject,
        plain=re.compile(words),
        usual=re.compile(rf"{_PREFIX}(?:{words})_?([xyz123])"),
        rare=None if rare is None else re.compile(rare),
        is_complete=_is_vector,
        own_names=tuple(f"{words.split('|')[0]}_{axis}" for axis in "xyz"),
    )


def rare_vector(words: str) -> str:
    """The pattern of names such as rate_body_x and gyro_x_raw."""
    return rf"{_PREFIX}(?:{words}){_INFIX}_?([xyz123]){_SUFFIX}"


def _rate_naming(words: str) -> Naming:
    rare = rf"{rare_vector(_RATE_WORDS)}|g_?([xyz])"
    return vector_naming("the rates", words, rare)._replace(excluded=_NOT_BODY_RATE)


QUATERNION = Naming(
    "the attitude",
    plain=re.compile("q|quat|quaternion"),
    usual=re.compile(rf"{_PREFIX}(?:q|quat|quaternion)_?{_QUATERNION_PART}"),
    rare=re.compile(
        rf"(?:{_PREFIX}(?:q|att|attitude|orientation)|\w*quat(?:ernion)?)"
        rf"{_INFIX}_?{_QUATERNION_PART}{_SUFFIX}"
    ),
    is_complete=_is_quaternion,
    own_names=("q_x", "q_y", "q_z", "q_w"),
)
BARE_QUATERNION = QUATERNION._replace(
    plain=re.compile(""), usual=re.compile("([xyzw])"), rare=None
)
ANGLES = Naming(
    "the attitude",
    plain=re.compile("|angle|euler"),
    usual=re.compile(rf"{_PREFIX}(?:(roll|pitch|yaw)(?:_angle)?|(?:angle|euler)_?([123]))"),
    rare=re.compile(rf"{_PREFIX}(roll|pitch|yaw)(?!_rate|_speed){_SUFFIX}"),
    is_complete=_is_euler,
    own_names=("roll", "pitch", "yaw"),
)
RATES = _rate_naming(_RATE_WORDS)
# A file of nothing but rates may head them x, y and z.
LONE_RATES = _rate_naming(_RATE_WORDS + "|")


def find_columns(
    table: Table, namings: Sequence[Naming], rare_too: bool
) -> ColumnSet | None:
    """The columns of a quantity, by the first naming that gives them all, or None.

    Rare names are the last resort. A caller allows them only if it cannot do without the
    quantity, or has met rare names already, so they never change what usual ones give.
    """
    searches = [(naming, False) for naming in namings]
    searches += [(naming, True) for naming in namings if rare_too]
    found = []
    for naming, is_rare in searches:
        # A column that the layout did not ask for has no cells.
        names = [name for name, column in table.columns.items() if column.blocks]
        matches = [_match(name, naming, is_rare) for name in names]
        found.append((naming, is_rare, [match for match in matches if match]))
    # What the user chose comes first.
    found.sort(key=lambda search: table.chosen.isdisjoint(x.name for x in search[2]))

    for naming, is_rare, matches in found:
        chosen = _choose_set(table, naming, matches)
        if chosen is not None:
            return ColumnSet(naming, {match.part: match.name for match in chosen}, is_rare)
    for naming, _, matches in found:
        # Bare x, y and z are more often a position.
        names = [x.name for x in matches if x.family and _is_plain(x, naming)]
        if names:
            wanted = f"not one column for each of {listing(naming.own_names)}"
            raise table.error(None, f"found {table.labels(names)}, but {wanted}")
    return None


def _match(name: str, naming: Naming, is_rare: bool) -> _Match | None:
    pattern = naming.rare if is_rare else naming.usual
    if pattern is None or (naming.excluded and naming.excluded.search(name)):
        return None
    if is_rare and _STATISTIC.search(name):
        return None
    for stem in (split_unit(name)[0], name):
        match = pattern.fullmatch(stem)
        if match and (is_rare or _USUAL_UNIT.fullmatch(name.removeprefix(stem))):
            start, end = match.span(match.lastindex or 0)
            family = re.sub("_+", "_", f"{stem[:start]}_{stem[end:]}").strip("_")
            return _Match(name, stem[start:end], family)
    return None


def _is_plain(match: _Match, naming: Naming) -> bool:
    return bool(naming.plain.fullmatch(match.family))


def _is_one_set(matches: Collection[_Match], naming: Naming) -> bool:
    parts = {match.part for match in matches}
    return len(parts) == len(matches) and naming.is_complete(parts)


def _choose_set(table: Table, naming: Naming, matches: list[_Match]) -> list[_Match] | None:
    """The only whole set, or the user's, or the only plain one."""
    families = collections.defaultdict(list)
    for match in matches:
        families[match.family].append(match)
    # One set may mix its spellings, as q_x, q_y, q_z and quat_w do.
    sets = [matches] if _is_one_set(matches, naming) else list(families.values())
    sets = [columns for columns in sets if _is_one_set(columns, naming)]
    if not sets:
        return None
    chosen = [columns for columns in sets if table.chosen.intersection(_names(columns))]
    if chosen:
        return chosen[0]

    plain = [columns for columns in sets if _is_plain(columns[0], naming)]
    if len(plain or sets) > 1:
        rivals = [_names(columns)[0] for columns in plain or sets]
        example = f'{naming.own_names[0]} = "{rivals[0]}"'
        problem = (
            f"the columns that go with each of {table.labels(rivals)} could be "
            f"{naming.subject}; name one set in the option columns: {{{example}, ...}}"
        )
        raise table.error(None, problem)
    (columns,) = plain or sets
    names = _names(columns)
    choice = f"took {table.labels(names)} for {naming.subject}"
    fourth = names[-1].replace("3", "4")
    if naming.is_complete is _is_vector and fourth in table and fourth not in names:
        warn(f"{choice}, but there is a fourth, so they may not be along x, y and z")
    elif len(sets) > 1 or not plain:
        note(f"{choice}; the option columns can name others")
    return columns


def _names(matches: Iterable[_Match]) -> list[str]:
    return [match.name for match in matches]
