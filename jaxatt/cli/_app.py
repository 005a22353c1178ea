"""The `jaxatt` command: its arguments, its help and its exit status.

Each command imports what it needs, so that help is quick. Its docstring is its help.
"""

import contextlib
import gc
import io
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated

import typer
from typer.models import OptionInfo

from jaxatt import __version__

# Exit statuses. The last is the shell's own for Ctrl-C: 128 + SIGINT.
_SOME_CASES_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130

# Imports and tracing make many lasting objects; collecting them often, and again at exit,
# would take a fifth of a short run.
_GC_THRESHOLDS = (200_000, 20, 100)

app = typer.Typer(
    help="Plan, propagate and estimate spacecraft attitude.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)


def main() -> None:
    """Run the command line, and exit with its status."""
    gc.set_threshold(*_GC_THRESHOLDS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A unit or a name that the terminal cannot encode must not end a finished run.
        sys.stdout.reconfigure(errors="replace")
    try:
        app(prog_name="jaxatt")
    finally:
        gc.freeze()  # skips the collection at exit


def _show_version(asked: bool) -> bool:
    if asked:
        typer.echo(f"jaxatt {__version__}")
        raise typer.Exit
    return asked


@app.callback()
def _global_options(
    _: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version."
        ),
    ] = False,
) -> None:
    pass


@contextlib.contextmanager
def _reporting_errors() -> Iterator[None]:
    """Turn bad input, a failing disk and Ctrl-C into one line and an exit status."""
    from jaxatt.io import InputError

    try:
        yield
    except InputError as error:
        message = f"error: {error}"
        status = _BAD_INPUT
    except OSError as error:
        message = f"error: {error.filename or 'a file'}: {error.strerror or error}"
        status = _BAD_INPUT
    except KeyboardInterrupt:
        message = "interrupted; `jaxatt run --resume` finishes a run"
        status = _INTERRUPTED
    else:
        return
    typer.echo(message, err=True)
    raise typer.Exit(status)


def _flag(name: str, help: str) -> OptionInfo:
    return typer.Option(name, help=help)


def _option(name: str, metavar: str, help: str) -> OptionInfo:
    return typer.Option(name, metavar=metavar, help=help, show_default=False)


_Overwrite = Annotated[bool, _flag("--overwrite", "Replace earlier output.")]
_ReaderOptions = Annotated[
    list[str] | None,
    _option(
        "--option", "KEY=VALUE", "How to read the file, such as order=wxyz; repeatable."
    ),
]
_MaxGap = Annotated[
    float | None, _option("--max-gap", "SECONDS", "The longest step that is not a gap.")
]


@app.command("run")
def _run_command(
    config: Annotated[Path, typer.Argument(help="A TOML config, as `jaxatt init` writes.")],
    out: Annotated[
        Path | None,
        _option("--out", "DIR", "The result folder; by default a new one in results/."),
    ] = None,
    overrides: Annotated[
        list[str] | None,
        _option("--set", "KEY=VALUE", "Change a key of the config; repeatable."),
    ] = None,
    overwrite: _Overwrite = False,
    resume: Annotated[
        bool, _flag("--resume", "Finish a run that was interrupted.")
    ] = False,
    coordinator: Annotated[
        str | None,
        _option("--coordinator", "HOST:PORT", "Where process 0 of several listens."),
    ] = None,
    processes: Annotated[
        int | None, _option("--processes", "N", "How many processes share the run.")
    ] = None,
    process_id: Annotated[
        int | None, _option("--process-id", "I", "Which of them this is, from 0.")
    ] = None,
) -> None:
    """Run a config. Exits with 1 if some cases fail, and with 2 for bad input."""
    with _reporting_errors():
        from jaxatt.studies.runner import Cluster

        from ._console import print_report
        from ._run import run_with_progress

        cluster = Cluster.from_options(coordinator, processes, process_id)
        report = run_with_progress(
            config,
            out=out,
            overrides=overrides or (),
            overwrite=overwrite,
            resume=resume,
            cluster=cluster,
        )
    if report is None:
        return
    print_report(report)
    if report.summary["succeeded"] < report.summary["cases"]:
        raise typer.Exit(_SOME_CASES_FAILED)


@app.command("convert")
def _convert_command(
    source: Annotated[Path, typer.Argument(metavar="IN")],
    target: Annotated[
        Path, typer.Argument(metavar="OUT", help="A .aem, .xml, .a, .bc or .csv file.")
    ],
    step: Annotated[
        float | None, _option("--step", "SECONDS", "Resample at this step.")
    ] = None,
    method: Annotated[
        str,
        _option("--method", "NAME", "auto (the file's own), lagrange, slerp or spline."),
    ] = "auto",
    max_gap: _MaxGap = None,
    format: Annotated[
        str | None,
        _option(
            "--format",
            "NAME",
            "aem, aem-xml, aem-1, aem-gmat, stk, ck or csv; by default OUT's suffix.",
        ),
    ] = None,
    frame: Annotated[
        str | None,
        _option("--frame", "NAME", "Convert to ICRF, EME2000, TEME, MOD, TOD or ITRF."),
    ] = None,
    ut1_minus_utc: Annotated[
        float | None, _option("--ut1-minus-utc", "SECONDS", "For the ITRF; by default 0.")
    ] = None,
    instrument: Annotated[
        int | None, _option("--instrument", "ID", "The ID of a C-kernel to write.")
    ] = None,
    kernels: Annotated[
        list[Path] | None,
        _option("--kernel", "FILE", "A clock or leap-second kernel for it; repeatable."),
    ] = None,
    options: _ReaderOptions = None,
    overwrite: _Overwrite = False,
) -> None:
    """Change an attitude file's format or frame, or resample it."""
    with _reporting_errors():
        from ._assignments import parse_reader_options
        from ._convert import Changes, convert

        for_kernel = {"instrument": instrument, "kernels": kernels}
        lines = convert(
            source,
            target,
            options=parse_reader_options(options or ()),
            changes=Changes(step, max_gap, method, frame, ut1_minus_utc),
            format=format,
            writer_options={name: value for name, value in for_kernel.items() if value},
            overwrite=overwrite,
        )
        for line in lines:
            typer.echo(line)


@app.command("info")
def _info_command(
    file: Path,
    plot: Annotated[Path | None, _option("--plot", "PNG", "Also draw the file.")] = None,
    max_gap: _MaxGap = None,
    options: _ReaderOptions = None,
    overwrite: _Overwrite = False,
) -> None:
    """Report a file's span, frames, gaps and jumps, and whether its rates fit."""
    with _reporting_errors():
        from ._assignments import parse_reader_options
        from ._info import report_file

        lines = report_file(
            file,
            options=parse_reader_options(options or ()),
            max_gap=max_gap,
            plot=plot,
            overwrite=overwrite,
        )
        for line in lines:
            typer.echo(line)


@app.command("init")
def _init_command(
    # This repeats `TASKS`, whose import would load JAX. A test keeps the two alike.
    task: Annotated[
        str, typer.Argument(help="slew, propagate, estimate, design, imaging.")
    ],
    folder: Annotated[Path, typer.Argument(metavar="[DIR]")] = Path(),
) -> None:
    """Write a working example config and its data."""
    with _reporting_errors():
        from jaxatt.studies.tasks import write_example

        paths = write_example(task, folder)
    typer.echo(f"Wrote {', '.join(map(str, paths))}. Next:")
    for path in paths:
        if path.suffix == ".toml":
            typer.echo(f"  jaxatt run {path}")
