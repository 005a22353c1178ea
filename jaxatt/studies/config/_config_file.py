"""Reading a config file and checking it, with errors that name the line or the key."""

import copy
import dataclasses
import re
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple, Self, TypeAlias, TypeVar

from pydantic import ValidationError

from jaxatt.io import InputError
from jaxatt.io.text import (
    UNKNOWN_ENCODING,
    UNREADABLE,
    file_error,
    notes_about,
    quote,
    read_text,
)

from ._doubts import warn_of_doubts
from ._section import REPEATED_KEY, PlacedError, Section

# The newest `format` that this version reads.
_CONFIG_FORMAT = 1

_ERROR_POSITION = re.compile(r" \(at line (?P<line>\d+), column \d+\)")
_CAPITAL_BOOLEAN = re.compile(r"[=,\[]\s*(True|TRUE|False|FALSE)\b")
# A matrix in a sweep's list lies six deep, and NumPy takes no more than 32 axes.
_MAX_DEPTH = 20
# A longer integer is no float, and can be too long even to print.
_MAX_INTEGER_BITS = 1024
_DECIMAL_COMMA = re.compile(r"=\s*-?\d+,\d")

_Config = TypeVar("_Config", bound=Section)

TomlTable: TypeAlias = dict[str, Any]


class Override(NamedTuple):
    """A change to one key of a config, as `--set` makes."""

    key: str
    """Dotted, in any letter case."""
    value: object
    """As TOML would give it."""
    text: str
    """The `key=value` that the user typed, for messages."""


@dataclasses.dataclass(frozen=True)
class ConfigFile:
    """A config's raw tables, and the path that its errors and file names refer to.

    Every config is made by `validate`: that of a run, and those with which a sweep or a
    design tries out its values.
    """

    path: Path
    settings: TomlTable

    @classmethod
    def read(cls, path: Path, overrides: Sequence[Override] = ()) -> Self:
        """Parse a file, apply the overrides, and check that its format is known."""
        settings = _parse(path)
        for override in overrides:
            _apply_override(settings, override)
        _check_format(settings.get("format"), path)
        settings["task"] = str(settings.get("task", "")).strip().lower()
        return cls(path, settings)

    @property
    def task(self) -> str:
        """The task's name, which chooses the model. Empty if the config has none."""
        return self.settings["task"]

    @property
    def precision(self) -> str:
        """The precision, unchecked. JAX needs it before `validate` builds any array."""
        return str(self.settings.get("precision", "float64")).strip().lower()

    def at_point(self, key: str, value: object) -> Self:
        """A copy with no sweep, and with one value at a dotted key."""
        tables = {name: item for name, item in self.settings.items() if name != "sweep"}
        settings = copy.deepcopy(tables)
        _assign(settings, key, value)
        return dataclasses.replace(self, settings=settings)

    def validate(self, model: type[_Config]) -> _Config:
        """The checked config, in SI. Raises `InputError` for the first key at fault."""
        try:
            return model.model_validate(self.settings, context={"folder": self.path.parent})
        except ValidationError as errors:
            raise _first_validation_error(self.path, errors) from None

    def warn_of_doubts(self, config: Section) -> None:
        """Warn of likely mistakes in the config that `validate` gave."""
        warn_of_doubts(self.path, config, self.settings)


def _parse(path: Path) -> TomlTable:
    with notes_about(path):
        text = read_text(path)
    try:
        tables = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(path, text, str(error)) from None
    except RecursionError:
        raise file_error(path, None, "the lists are nested too deeply") from None
    except ValueError:  # Python's own limit on the digits of an integer
        raise file_error(path, None, "a number is far too long") from None
    return _lower_keys(tables, path)


def _lower_keys(node: Any, path: Path, key: str = "", depth: int = 0) -> Any:
    """Raw TOML with its keys in lower case. Text that could not be decoded is refused."""
    if depth > _MAX_DEPTH:
        raise file_error(path, f"key {key}", f"it is nested over {_MAX_DEPTH} deep")
    if isinstance(node, int) and node.bit_length() > _MAX_INTEGER_BITS:
        raise file_error(path, f"key {key}", "the number is far too long")
    if isinstance(node, list):
        return [_lower_keys(item, path, key, depth + 1) for item in node]
    if not isinstance(node, dict):
        return node
    table = {}
    for written_key, value in node.items():
        key = written_key.strip().lower()
        if key in table:
            raise file_error(path, f"key {written_key}", REPEATED_KEY)
        if isinstance(value, str) and UNREADABLE in value:
            raise file_error(path, f"key {written_key}", UNKNOWN_ENCODING)
        table[key] = _lower_keys(value, path, key, depth + 1)
    return table


def _apply_override(settings: TomlTable, override: Override) -> None:
    value = _lower_keys(override.value, Path("--set"), override.key)
    try:
        _assign(settings, override.key.lower(), value)
    except (ValueError, IndexError, AttributeError, TypeError):
        problem = f"the config has no place {override.key}"
        raise InputError(f"--set {override.text}: {problem}") from None


def _assign(settings: TomlTable, key: str, value: object) -> None:
    """Set a dotted key, making any table that is missing on the way to it."""
    *parents, last = key.split(".")
    node: Any = settings
    for part in parents:
        node = node[int(part)] if isinstance(node, list) else node.setdefault(part, {})
    if isinstance(node, list):
        node[int(last)] = value
    else:
        node[last] = value


def _check_format(version: object, path: Path) -> None:
    if isinstance(version, int) and version > _CONFIG_FORMAT:
        raise file_error(
            path, "format", f"format {version} needs a newer jaxatt; upgrade it"
        )
    # Not `isinstance`, which would take `true` for 1.
    if type(version) is not int or version != _CONFIG_FORMAT:
        problem = f"the first line should be: format = {_CONFIG_FORMAT}"
        raise file_error(path, "format", problem)


def _syntax_error(path: Path, text: str, message: str) -> InputError:
    """The message of `tomllib`, with the line at fault and its likeliest cure."""
    position = _ERROR_POSITION.search(message)
    if position is None:
        return file_error(path, None, f"not valid TOML: {message}")
    line_number = int(position["line"])
    line = text.split("\n")[line_number - 1]
    reason = message.replace(position[0], "").lower()
    problem = f"not valid TOML ({reason}) in {quote(line.strip())}"
    return file_error(path, line_number, f"{problem}; {_suggest_cure(line)}")


def _suggest_cure(line: str) -> str:
    if UNREADABLE in line:
        return UNKNOWN_ENCODING
    if "\\" in line:
        return "write a path with forward slashes"
    boolean = _CAPITAL_BOOLEAN.search(line)
    if boolean:
        return f"write {boolean[1].lower()} in lower case"
    if _DECIMAL_COMMA.search(line):
        return "write numbers with a decimal point"
    return 'text and numbers with units need straight quotes, as in "30 deg"'


def _first_validation_error(path: Path, errors: ValidationError) -> InputError:
    """The first of Pydantic's complaints, as one line that names its dotted key."""
    error = errors.errors()[0]
    cause = error.get("ctx", {}).get("error")
    parts = [str(part) for part in error["loc"]]
    if isinstance(cause, PlacedError):
        parts.append(cause.key)
    key = ".".join(parts)
    place = f"key {key}" if key else None
    if error["type"] == "missing":
        return file_error(path, place, "this key is required")
    problem = str(cause or error["msg"])
    return file_error(path, place, problem[0].lower() + problem[1:])
