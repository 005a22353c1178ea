"""The public surface as plain data: names, arguments, flags and config keys.

After a release, run `python tests/support/surface.py` to record it.
"""

import dataclasses
import inspect
import json
from pathlib import Path

import equinox as eqx
import typer

import jaxatt as ja

SNAPSHOT = Path(__file__).parents[1] / "data" / "released" / "surface.json"

_OPERATORS = (
    "__add__",
    "__call__",
    "__getitem__",
    "__iter__",
    "__len__",
    "__matmul__",
    "__sub__",
)


def arguments(function):
    """Each argument as it is written: `name`, `name=default`, `*`, `*rest` or `**rest`."""
    bare = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name not in ("self", "cls") and not parameter.name.startswith("_")
    ]
    written = []
    for parameter in bare:
        starred = any(word.startswith("*") for word in written)
        if parameter.kind is parameter.KEYWORD_ONLY and not starred:
            written.append("*")
        written.append(str(parameter))
    return written


def _members(cls):
    """The methods of a class with their arguments, and its fields and properties."""
    names = {name for name in dir(cls) if not name.startswith("_") or name in _OPERATORS}
    if issubclass(cls, BaseException | tuple):
        names -= {*dir(ValueError), *dir(tuple)}
    if dataclasses.is_dataclass(cls):
        names |= {field.name for field in dataclasses.fields(cls) if field.name[0] != "_"}
    for name in sorted(names):
        member = inspect.getattr_static(cls, name, None)
        if isinstance(member, classmethod | staticmethod):
            member = member.__func__
        is_method = callable(member) and not isinstance(member, type)
        yield name, arguments(getattr(cls, name)) if is_method else []


def python_surface():
    surface = {}
    for module in (ja, ja.io):
        for name in module.__all__:
            value = getattr(module, name)
            path = f"{module.__name__}.{name}"
            surface[path] = []
            if inspect.isfunction(value):
                surface[path] = arguments(value)
            elif isinstance(value, type(eqx.Enumeration)):
                for code in dir(value) + list(value._name_to_item):
                    if not code.startswith("_"):
                        surface[f"{path}.{code}"] = []
            elif inspect.isclass(value):
                if not issubclass(value, BaseException):
                    surface[path] = arguments(value.__init__)
                for member, signature in _members(value):
                    surface[f"{path}.{member}"] = signature
    return surface


def command_surface():
    """Each command with its positional arguments, and each flag with its default."""
    from jaxatt.cli._app import app

    group = typer.main.get_command(app)
    surface = {}
    commands = {f"jaxatt {name}": command for name, command in group.commands.items()}
    for path, command in {"jaxatt": group, **commands}.items():
        surface[path] = []
        for parameter in command.params:
            default = "" if parameter.required else f"={parameter.default}"
            if parameter.param_type_name == "argument":
                surface[path].append(f"{parameter.name}{default}")
            else:
                for flag in parameter.opts:
                    surface[f"{path} {flag}"] = [f"value{default}"]
    return surface


def _keys(model, prefix):
    from typing import get_args

    from pydantic import BaseModel

    def models_in(annotation):
        if isinstance(annotation, type) and issubclass(annotation, BaseModel):
            yield annotation
        for argument in get_args(annotation):
            yield from models_in(argument)

    for name, field in model.model_fields.items():
        yield f"{prefix}{name}"
        for section in models_in(field.annotation):
            yield from _keys(section, f"{prefix}{name}.")


def config_surface():
    from jaxatt.studies.tasks._registry import TASKS, study_class

    return {
        key: []
        for task in TASKS
        for key in _keys(study_class(task).Config, f"{task} config: ")
    }


def current_surface():
    return python_surface() | command_surface() | config_surface()


def breaks(released, current):
    """How a program written against `released` could fail with `current`."""
    found = [f"{name} is gone" for name in released if name not in current]
    for name in released.keys() & current.keys():
        if not _accepts_old_calls(released[name], current[name]):
            found.append(f"{name} took {released[name]}, and now takes {current[name]}")
    return sorted(found)


def _accepts_old_calls(old, new):
    def positional(words):
        stars = [i for i, word in enumerate(words) if word.startswith("*")]
        return words[: min(stars, default=len(words))]

    def still_there(word):
        if word.startswith("*"):
            return word == "*" or word in new
        return word in new or any(other.startswith(f"{word}=") for other in new)

    def name(word):
        return word.partition("=")[0]

    old_order = [name(word) for word in positional(old)]
    new_order = [name(word) for word in positional(new)]
    required = [word for word in new if "=" not in word and not word.startswith("*")]
    return (
        new_order[: len(old_order)] == old_order
        and all(map(still_there, old))
        and all(word in old for word in required)
    )


if __name__ == "__main__":
    lines = [
        f" {json.dumps(name)}: {json.dumps(words)}"
        for name, words in sorted(current_surface().items())
    ]
    SNAPSHOT.write_text("{\n" + ",\n".join(lines) + "\n}\n")
