"""Reading a config file, and writing it back resolved."""

import datetime
import json
import re
import tomllib
from collections.abc import Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from jaxatt.io import Epoch, InputError
from jaxatt.io.text import UNKNOWN_ENCODING, UNREADABLE, located, quoted, read_text
from jaxatt.io.time import TIME_SYSTEMS

from ._fields import PlacedError, Section

CONFIG_FORMAT = 1
MAX_CASES = 20_000_000

_Model = TypeVar("_Model", bound=Section)


def parse_date(text: str) -> Epoch:
    """A date in UTC, unless it ends with the name of another time system."""
    date, _, system = text.strip().rpartition(" ")
    return (
        Epoch.parse(date, system) if system.upper() in TIME_SYSTEMS else Epoch.parse(text)
    )


def as_date(value: Any) -> str:
    text = value.isoformat() if isinstance(value, datetime.date) else str(value)
    parse_date(text)
    return text


class OutputSection(Section):
    plots: bool = True
    parquet: bool = False

    @model_validator(mode="after")
    def _can_write_parquet(self) -> Self:
        if self.parquet and not find_spec("pyarrow"):
            raise PlacedError(
                "parquet", "this needs PyArrow; install jaxatt's parquet extra"
            )
        return self


class RunConfig(Section):
    """The keys that every task has."""

    format: Literal[1]
    task: str
    precision: Literal["float64", "float32"] = "float64"
    seed: Annotated[int, Field(strict=True, ge=0, lt=2**31)] = 0
    epoch: Annotated[str, BeforeValidator(as_date)] | None = None
    output: OutputSection = Field(default_factory=OutputSection)
    sweep: dict[str, Any] | None = None


def read_settings(path: Path, overrides: Sequence[str] = ()) -> dict[str, Any]:
    """A config's raw tables, with `key=value` overrides applied and its format checked."""
    text = read_text(path)
    try:
        settings = _lowered(tomllib.loads(text), path)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(path, text, str(error)) from None
    except RecursionError:
        raise located(path, None, "the lists are nested too deeply") from None
    for override in overrides:
        _override(settings, override)
    version = settings.get("format")
    if isinstance(version, int) and version > CONFIG_FORMAT:
        raise located(path, "format", f"format {version} needs a newer jaxatt; upgrade it")
    if type(version) is not int or version != CONFIG_FORMAT:
        raise located(path, "format", f"the first line should be: format = {CONFIG_FORMAT}")
    return settings


def validated(model: type[_Model], settings: dict[str, Any], path: Path) -> _Model:
    try:
        return model.model_validate(settings, context={"folder": path.parent})
    except ValidationError as errors:
        error = errors.errors()[0]
    cause = error.get("ctx", {}).get("error")
    place = [*error["loc"], *([cause.key] if isinstance(cause, PlacedError) else [])]
    problem = (
        "this key is required" if error["type"] == "missing" else str(cause or error["msg"])
    )
    key = ".".join(map(str, place))
    raise located(path, f"key {key}" if key else None, problem[0].lower() + problem[1:])


def _lowered(node: Any, path: Path) -> Any:
    if isinstance(node, list):
        return [_lowered(item, path) for item in node]
    if not isinstance(node, dict):
        return node
    lowered = {}
    for key, value in node.items():
        if key.strip().lower() in lowered:
            raise located(path, f"key {key}", "the key appears twice; remove one")
        if isinstance(value, str) and UNREADABLE in value:
            raise located(path, f"key {key}", UNKNOWN_ENCODING)
        lowered[key.strip().lower()] = _lowered(value, path)
    return lowered


def _syntax_error(path: Path, text: str, message: str) -> InputError:
    match = re.search(r" \(at line (\d+), column \d+\)", message)
    if not match:
        return located(path, None, f"not valid TOML: {message}")
    line = text.split("\n")[int(match[1]) - 1]
    cure = 'text and numbers with units need straight quotes, as in "30 deg"'
    if UNREADABLE in line:
        cure = UNKNOWN_ENCODING
    elif "\\" in line:
        cure = "write a path with forward slashes"
    elif re.search(r"=\s*-?\d+,\d", line):
        cure = "write numbers with a decimal point"
    problem = message.replace(match[0], "").lower()
    return located(
        path, int(match[1]), f"not valid TOML ({problem}) in {quoted(line.strip())}; {cure}"
    )


def _override(settings: dict[str, Any], override: str) -> None:
    key, equals, text = override.partition("=")
    if not equals or not key.strip():
        raise InputError(
            f"--set {override}: write it as key=value, such as output.plots=false"
        )
    try:
        value = _lowered(tomllib.loads(f"value = {text}")["value"], Path("--set"))
    except tomllib.TOMLDecodeError:
        value = text.strip()
    try:
        assign(settings, key.strip().lower(), value)
    except (ValueError, IndexError, AttributeError, TypeError):
        raise InputError(
            f"--set {override}: the config has no place {key.strip()}"
        ) from None


def assign(settings: dict[str, Any], key: str, value: Any) -> None:
    node: Any = settings
    *parents, last = key.split(".")
    for part in parents:
        node = node[int(part)] if isinstance(node, list) else node.setdefault(part, {})
    node[int(last) if isinstance(node, list) else last] = value


def as_toml(config: Section) -> str:
    """The config with every default filled in and every number in SI."""
    return _table(config.model_dump(exclude_none=True, warnings=False), "").lstrip()


def _table(table: dict[str, Any], name: str) -> str:
    values, tables = "", ""
    for key, value in table.items():
        path = f"{name}.{_key(key)}" if name else _key(key)
        if isinstance(value, dict):
            tables += f"\n[{path}]\n{_table(value, path)}"
        elif isinstance(value, list) and value and isinstance(value[0], dict):
            tables += "".join(f"\n[[{path}]]\n{_table(item, path)}" for item in value)
        else:
            values += f"{_key(key)} = {_value(value)}\n"
    return values + tables


def _key(key: str) -> str:
    return key if re.fullmatch(r"\w+", key, re.ASCII) else _value(key)


def _value(value: Any) -> str:
    if isinstance(value, dict):
        return f"{{{', '.join(f'{_key(k)} = {_value(v)}' for k, v in value.items())}}}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    plain = value.as_posix() if isinstance(value, Path) else value
    return json.dumps(plain, ensure_ascii=False).replace("\x7f", "\\u007f")
