"""What the package imports. `make lint` checks the order of its folders."""

import ast
import importlib
import importlib.util
import re
import subprocess
import sys
import tomllib
from importlib import metadata

import pytest

import jaxatt as ja
from support.data import ROOT

# Private names of other libraries, and the files that may use them.
CONFINED = {
    ("jax._src", "jaxatt/cache/_jax_hooks.py"),
    ("jaxlib.cpu._lapack", "jaxatt/cache/_jax_hooks.py"),
}


def imports(folder):
    """Each import under a folder: the file, its package, the module and the names."""
    for path in sorted((ROOT / folder).rglob("*.py")):
        file = path.relative_to(ROOT)
        package = ".".join(file.parent.parts)
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                for alias in node.names:
                    yield file.as_posix(), package, alias.name, []
            elif isinstance(node, ast.ImportFrom):
                relative = "." * node.level + (node.module or "")
                module = importlib.util.resolve_name(relative, package)
                yield file.as_posix(), package, module, [alias.name for alias in node.names]


def is_ours(module):
    return module.partition(".")[0] == "jaxatt"


def test_a_folder_takes_from_another_only_what_its_init_lists():
    faults = []
    for file, package, module, names in imports("jaxatt"):
        if not is_ours(module) or module == "jaxatt":
            continue
        is_folder = (ROOT / module.replace(".", "/")).is_dir()
        folder = module if is_folder else module.rpartition(".")[0]
        if f"{package}.".startswith(f"{folder}."):
            continue
        listed = importlib.import_module(module).__all__ if is_folder else []
        faults += [f"{file}: {module}.{name}" for name in names if name not in listed]
    assert faults == []


def test_the_experiments_use_the_public_api_alone():
    public = {"jaxatt": ja.__all__, "jaxatt.io": ja.io.__all__}
    faults = [
        f"{file}: {module}"
        for file, _, module, names in imports("experiments")
        if is_ours(module) and not (module in public and {*names} <= {*public[module]})
    ]
    assert faults == []


def test_private_names_of_other_libraries_are_confined():
    found = set()
    for file, _, module, names in imports("jaxatt"):
        for path in [module, *(f"{module}.{name}" for name in names)]:
            private = re.match(r".*?\.(_[a-z]\w*|internal\b)", path)
            if private and not is_ours(module):
                found.add((private[0], file))
    assert found == CONFINED


def test_all_that_is_imported_is_declared():
    def normalised(requirement):
        return re.match(r"[\w.-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = project["optional-dependencies"]
    requirements = [*project["dependencies"], *extras["parquet"], *extras["spice"]]
    declared = set(map(normalised, requirements))
    providers = metadata.packages_distributions()
    libraries = {module.partition(".")[0] for _, _, module, _ in imports("jaxatt")}
    undeclared = [
        library
        for library in libraries - sys.stdlib_module_names - {"jaxatt"}
        if declared.isdisjoint(map(normalised, providers.get(library, [library])))
    ]
    assert undeclared == []


@pytest.mark.parametrize(
    ("statement", "unwanted"),
    [
        ("import jaxatt; jaxatt.State", "diffrax matplotlib pint pydantic rich typer"),
        ("import jaxatt; jaxatt.io.read", "matplotlib pint pydantic rich typer"),
        ("import jaxatt.cli", "jax matplotlib numpy pint pydantic"),
    ],
)
def test_heavy_libraries_load_only_when_needed(statement, unwanted):
    program = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", program], text=True).split()
    assert set(unwanted.split()).isdisjoint(loaded)
