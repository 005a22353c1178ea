"""The public names explain themselves: their docstrings, examples and types."""

import dataclasses
import doctest
import inspect
import re
import sys
import typing

import pytest

import jaxatt as ja

MODULES = {"ja": ja, "ja.io": ja.io}
PUBLIC = {
    f"{prefix}.{name}": getattr(module, name)
    for prefix, module in MODULES.items()
    for name in module.__all__
    if inspect.isfunction(getattr(module, name)) or inspect.isclass(getattr(module, name))
}
OPERATORS = ("__add__", "__call__", "__getitem__", "__matmul__", "__sub__")

# A newcomer meets these first, so each has an example.
MAIN_NAMES = [
    "AbstractProfile",
    "EulerAngles",
    "KeepOut",
    "KeplerOrbit",
    "PathConstraint",
    "PointingProfile",
    "Quaternion",
    "Spacecraft",
    "State",
    "TorqueFree",
    "Wheels",
    "batch",
    "cubic_slew",
    "eigenaxis_slew",
    "fastest_slew",
    "integrate",
    "integrate_gyro",
    "interpolate",
    "mekf",
    "optimal_slew",
    "simulate",
    "star_attitude",
    "triad",
    "wahba",
    "io.Epoch",
    "io.read",
    "io.write",
]


def is_ours(value):
    return getattr(value, "__module__", "").startswith("jaxatt")


def callables():
    """Each public function, constructor, method and property, with its docstring."""
    seen = set()
    for name, value in PUBLIC.items():
        if inspect.isfunction(value):
            yield name, value, inspect.getdoc(value)
            continue
        has_fields = dataclasses.is_dataclass(value) and not inspect.isabstract(value)
        yield name, value.__init__ if has_fields else None, inspect.getdoc(value)
        for member in dir(value):
            if member.startswith("_") and member not in OPERATORS:
                continue
            function = inspect.getattr_static(value, member)
            function = getattr(function, "fget", None) or getattr(value, member)
            function = inspect.unwrap(getattr(function, "__func__", function))
            if inspect.isfunction(function) and is_ours(function) and function not in seen:
                seen.add(function)
                yield f"{name}.{member}", function, inspect.getdoc(function)


CALLABLES = {name: (function, text or "") for name, function, text in callables()}
every_callable = pytest.mark.parametrize("name", CALLABLES)


def parameters_of(function):
    parameters = list(inspect.signature(function).parameters.values()) if function else []
    if parameters and parameters[0].name in ("self", "cls"):
        del parameters[0]
    return [parameter for parameter in parameters if not parameter.name.startswith("_")]


def entries_in(docstring, *sections):
    """The names that sections such as `Args:` list."""
    pattern = rf"^(?:{'|'.join(sections)}):\n((?:    .*\n|\n)+)"
    bodies = "".join(re.findall(pattern, f"{docstring}\n", re.MULTILINE))
    return set(re.findall(r"^    \**(\w+): \S", bodies, re.MULTILINE))


def types_in(annotation):
    yield annotation
    for argument in annotation if isinstance(annotation, list) else ():
        yield from types_in(argument)
    for argument in typing.get_args(annotation):
        yield from types_in(argument)


@every_callable
def test_the_docstring_gives_the_arguments_and_the_result(name):
    function, docstring = CALLABLES[name]
    assert docstring
    names = {parameter.name for parameter in parameters_of(function)}
    if inspect.isclass(PUBLIC.get(name)):
        assert names <= entries_in(docstring, "Args", "Attributes")
        assert entries_in(docstring, "Args") <= names
    else:
        assert entries_in(docstring, "Args") == names
        returns = inspect.signature(function).return_annotation
        assert "\nReturns:\n" in docstring or returns is None or not names


@every_callable
def test_the_signature_has_real_types_and_returns_exported_ones(name):
    function, _ = CALLABLES[name]
    for parameter in parameters_of(function):
        if parameter.kind not in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            assert parameter.annotation not in (typing.Any, parameter.empty), parameter
    if not inspect.isclass(PUBLIC.get(name)):
        returns = inspect.signature(function).return_annotation
        assert returns not in (typing.Any, inspect.Signature.empty)
        ours = [
            kind for kind in types_in(returns) if inspect.isclass(kind) and is_ours(kind)
        ]
        assert set(ours) <= set(PUBLIC.values())


def test_help_shows_the_numeric_alias_by_its_name():
    assert "duration: FloatLike," in str(inspect.signature(ja.optimal_slew))


@pytest.mark.parametrize("name", MAIN_NAMES)
def test_a_main_name_has_an_example(name):
    assert ">>> " in CALLABLES[f"ja.{name}"][1]


@pytest.mark.as_users_compile
@pytest.mark.parametrize(
    "name", [name for name in CALLABLES if ">>> " in CALLABLES[name][1]]
)
def test_the_example_prints_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(CALLABLES[name][1], {}, name, None, None)
    assert any(statement.want for statement in example.examples)
    runner = doctest.DocTestRunner(optionflags=doctest.NORMALIZE_WHITESPACE)
    assert runner.run(example, out=sys.stdout.write).failed == 0
