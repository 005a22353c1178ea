"""The `jaxatt` command. Each command imports what it needs, so that help is quick."""

import contextlib
import gc
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Annotated, Any

import typer

from jaxatt import __version__

_BAD_INPUT = 2
_INTERRUPTED = 130

app = typer.Typer(
    help="Plan, propagate and estimate spacecraft attitude.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def main() -> None:
    # Imports and tracing make many lasting objects; collecting them often, and again at
    # exit, would take a fifth of a short run.
    gc.set_threshold(200_000, 20, 100)
    try:
        app(prog_name="jaxatt")
    finally:
        gc.freeze()


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"jaxatt {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    _: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version."
        ),
    ] = False,
) -> None:
    pass


@contextlib.contextmanager
def _one_message(leave: Callable[[int], None] = lambda status: None) -> Iterator[None]:
    """Turn bad input, and a failing disk, into one line and an exit status."""
    from jaxatt.io import InputError

    try:
        yield
        return
    except InputError as error:
        message, status = f"error: {error}", _BAD_INPUT
    except OSError as error:
        message, status = (
            f"error: {error.filename or 'a file'}: {error.strerror or error}",
            _BAD_INPUT,
        )
    except KeyboardInterrupt:
        message, status = "interrupted; `jaxatt run --resume` finishes a run", _INTERRUPTED
    typer.echo(message, err=True)
    leave(status)
    raise typer.Exit(status)


def _flag(name: str, help: str) -> Any:
    return typer.Option(name, help=help)


def _value(name: str, metavar: str, help: str) -> Any:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


_Overwrite = Annotated[bool, _flag("--overwrite", "Replace earlier output.")]
_Options = Annotated[
    list[str] | None,
    _value(
        "--option", "KEY=VALUE", "How to read the file, such as order=wxyz; repeatable."
    ),
]
_MaxGap = Annotated[
    float | None, _value("--max-gap", "SECONDS", "The longest step that is not a gap.")
]


@app.command("run")
def _run(
    config: Annotated[Path, typer.Argument(help="A TOML config, as `jaxatt init` writes.")],
    out: Annotated[
        Path | None,
        _value("--out", "DIR", "The result folder; by default a new one in results/."),
    ] = None,
    overrides: Annotated[
        list[str] | None,
        _value("--set", "KEY=VALUE", "Change a key of the config; repeatable."),
    ] = None,
    overwrite: _Overwrite = False,
    resume: Annotated[
        bool, _flag("--resume", "Finish a run that was interrupted.")
    ] = False,
    coordinator: Annotated[
        str | None,
        _value("--coordinator", "HOST:PORT", "Where process 0 of several listens."),
    ] = None,
    processes: Annotated[
        int | None, _value("--processes", "N", "How many processes share the run.")
    ] = None,
    process_id: Annotated[
        int | None, _value("--process-id", "I", "Which of them this is, from 0.")
    ] = None,
) -> None:
    """Run a config. Exits with 1 if some cases fail, and with 2 for bad input."""
    with _one_message():
        from jaxatt.studies.runner import Cluster, run

        from ._console import print_report, progress_bar
        from ._jax_settings import configure_jax

        cluster = Cluster.of(coordinator, processes, process_id)
    with _one_message(cluster.abandon), progress_bar() as progress:
        report = run(
            config,
            out,
            overrides or (),
            overwrite,
            resume,
            cluster,
            progress,
            configure_jax,
        )
    if report is not None:
        print_report(report)
        raise typer.Exit(int(report.summary["succeeded"] < report.summary["cases"]))


@app.command("convert")
def _convert(
    source: Annotated[Path, typer.Argument(metavar="IN")],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="A .aem, .xml, .a or .csv file.")
    ],
    step: Annotated[
        float | None, _value("--step", "SECONDS", "Resample at this step.")
    ] = None,
    method: Annotated[
        str, _value("--method", "NAME", "auto (uses any rates), lagrange, slerp or spline.")
    ] = "auto",
    max_gap: _MaxGap = None,
    format: Annotated[
        str | None,
        _value(
            "--format", "NAME", "aem, aem-xml, aem-1, stk or csv; by default OUT's suffix."
        ),
    ] = None,
    options: _Options = None,
    overwrite: _Overwrite = False,
) -> None:
    """Change an attitude file's format, or resample it."""
    with _one_message():
        from ._file_commands import convert, parsed_options

        for line in convert(
            source,
            target,
            parsed_options(options or ()),
            step,
            max_gap,
            method,
            format,
            overwrite,
        ):
            typer.echo(line)


@app.command("info")
def _info(
    file: Path,
    plot: Annotated[Path | None, _value("--plot", "PNG", "Also draw the file.")] = None,
    max_gap: _MaxGap = None,
    options: _Options = None,
    overwrite: _Overwrite = False,
) -> None:
    """Report a file's span, frames, gaps and jumps, and whether its rates fit."""
    with _one_message():
        from ._file_commands import info, parsed_options

        for line in info(file, parsed_options(options or ()), max_gap, plot, overwrite):
            typer.echo(line)


@app.command("init")
def _init(
    task: Annotated[
        str, typer.Argument(help="slew, propagate, estimate, design, imaging.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
) -> None:
    """Write a working example config and its data."""
    with _one_message():
        from jaxatt.studies.tasks import write_example

        paths = write_example(task, folder)
    typer.echo(f"Wrote {', '.join(map(str, paths))}. Next:")
    for path in paths:
        if path.suffix == ".toml":
            typer.echo(f"  jaxatt run {path}")
