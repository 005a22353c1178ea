"""Writing a config back, as a result folder keeps it."""

import re
from collections.abc import Mapping

import tomli_w

from ._leaves import with_values
from ._section import Section


def as_toml(config: Section, file_names: Mapping[str, str]) -> str:
    """The config with every default filled in and every number in SI.

    `file_names` has the text to write for each of `input_files(config)`.
    """
    renamed = with_values(config, file_names)
    # Pydantic would warn of the text that stands in place of paths.
    tables = renamed.model_dump(exclude_none=True, warnings=False)
    return _fold_arrays(tomli_w.dumps(tables))


def _fold_arrays(text: str) -> str:
    """Put each array on one line, where tomli-w would give a 3 by 3 matrix seventeen.

    An array of inline tables keeps a line for each. Strings are safe, since tomli-w
    escapes their line breaks.
    """
    text = re.sub(r"\[\n +(?=[^ {])", "[", text)
    text = re.sub(r"(?<!}),\n *\]", "]", text)
    return re.sub(r"(?<!}),\n +", ", ", text)
