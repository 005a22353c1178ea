"""A block of keywords and their values, as AEM and STK files hold them."""

import dataclasses
from pathlib import Path

from ...text import InputError, file_error, quote, suggestion
from ...time import Epoch


@dataclasses.dataclass
class Keywords:
    """A header or a block of metadata, with the line of each keyword."""

    path: Path
    line: int
    """The line to name for a fault of the whole block, such as a missing keyword."""
    allowed: tuple[str, ...]
    values: dict[str, str] = dataclasses.field(default_factory=dict)
    lines: dict[str, int] = dataclasses.field(default_factory=dict)
    comments: list[str] = dataclasses.field(default_factory=list)

    def add(self, line: int, key: str, value: str) -> None:
        if key not in self.allowed:
            problem = f"unexpected keyword {quote(key)}; {suggestion(key, self.allowed)}"
            raise file_error(self.path, line, problem)
        if key in self.values:
            raise file_error(self.path, line, f"{key} appears twice; remove one")
        self.values[key] = " ".join(value.split())
        self.lines[key] = line

    def error(self, key: str | None, problem: str) -> InputError:
        """An error at a keyword, or at the block if that is None or missing."""
        line = self.line if key is None else self.lines.get(key, self.line)
        return file_error(self.path, line, problem)

    def word(self, key: str, choices: tuple[str, ...] = (), default: str = "") -> str:
        """A value in capitals, which is required unless it has a default."""
        value = self.values.get(key, "").upper() or default
        if not value:
            raise self.error(key, f"{key} is missing from this block; add it")
        if choices and value not in choices:
            problem = f"{key} cannot be {quote(value)}; {suggestion(value, choices)}"
            raise self.error(key, problem)
        return value

    def epoch(self, key: str, time_system: str) -> Epoch | None:
        """A value as a date, or None if the keyword is missing."""
        if key not in self.values:
            return None
        try:
            return Epoch.parse(self.values[key], time_system)
        except InputError as error:
            raise self.error(key, f"{key}: {error}") from None
