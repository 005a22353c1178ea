import dataclasses
import inspect
import re

import jaxatt as ja
from jaxatt.io.formats._registry import FORMATS
from jaxatt.io.formats.common._options import LABEL_OPTIONS
from jaxatt.io.formats.table._format import TABLE
from jaxatt.io.text import TableOptions


def nested_entries(function):
    """The names that a docstring lists under one of its arguments."""
    docstring = inspect.getdoc(function)
    return set(re.findall(r'^ {8}"?([\w-]+)"?: ', docstring, re.MULTILINE))


def test_read_documents_every_option():
    options = {name for entry in FORMATS for name in entry.options}
    assert nested_entries(ja.io.read) == options | set(LABEL_OPTIONS)


def test_write_documents_every_format():
    names = {writer.name for entry in FORMATS for writer in entry.writers}
    assert nested_entries(ja.io.write) == names


def test_resample_documents_every_option_of_interpolate():
    options = set(inspect.signature(ja.interpolate).parameters)
    assert nested_entries(ja.io.resample) == options - {"times", "attitudes", "rates"}


def test_every_table_option_is_checked():
    fields = {field.name for field in dataclasses.fields(TableOptions)}
    assert set(TABLE.options) == fields - {"is_shared", "used"}
