"""Writing a config back as a result folder keeps it, and comparing two such texts."""

import re
import tomllib
from collections.abc import Iterator, Mapping

import tomli_w

from ._config_file import TomlTable
from ._leaves import with_values
from ._section import Section


def as_toml(config: Section, file_names: Mapping[str, str]) -> str:
    """The config with every default filled in and every number in SI.

    `file_names` has the text to write for each of `input_files(config)`.
    """
    renamed = with_values(config, file_names)
    # Pydantic would warn of the text that stands in place of paths.
    tables = renamed.model_dump(exclude_none=True, warnings=False)
    sweep = tables.pop("sweep", None)
    text = tomli_w.dumps(tables)
    if sweep is not None:
        text += "\n[sweep]\n" + "".join(_dotted_lines(sweep))
    return _fold_arrays(text)


def have_same_settings(saved_text: str, text: str) -> bool:
    """Whether a saved config, in any writer's layout, says what `as_toml`'s text does."""
    saved = tomllib.loads(saved_text)
    settings = tomllib.loads(text)
    sweep = settings.get("sweep", {})
    if "\n[sweep." in saved_text:
        # A sweep saved with sub-tables has them after its plain keys, so do likewise.
        sweep = tomllib.loads(tomli_w.dumps(sweep))
    # Dictionaries are equal in any order, but their reprs are not.
    return saved == settings and repr(saved.get("sweep", {})) == repr(sweep)


def _dotted_lines(table: TomlTable, prefix: str = "") -> Iterator[str]:
    """A table as lines with dotted keys, which keep its order.

    Sub-tables would have to follow the plain keys, and a sweep's order is that of its rows.
    """
    for key, value in table.items():
        if isinstance(value, dict):
            quoted_key = tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
            yield from _dotted_lines(value, f"{prefix}{quoted_key}.")
        else:
            yield prefix + tomli_w.dumps({key: value})


def _fold_arrays(text: str) -> str:
    """Put each array on one line, where tomli-w would give a 3 by 3 matrix seventeen.

    An array of inline tables keeps a line for each. Strings are safe, since tomli-w
    escapes their line breaks.
    """
    text = re.sub(r"\[\n +(?=[^ {])", "[", text)
    text = re.sub(r"(?<!}),\n *\]", "]", text)
    return re.sub(r"(?<!}),\n +", ", ", text)
