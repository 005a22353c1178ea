"""Running the command line, and reading what it wrote."""

import csv

from typer.testing import CliRunner


def command(*arguments):
    """Run the command line in this process, which keeps its compiled code."""
    from jaxatt.cli._app import app

    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)


def assert_refused(result, *words):
    """Exit status 2, and one line that has all the words."""
    assert result.exit_code == 2, result.output
    assert len(result.stderr.strip().splitlines()) == 1, result.stderr
    for word in words:
        assert word in result.stderr, result.stderr


def csv_rows(path):
    with open(path, newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))
