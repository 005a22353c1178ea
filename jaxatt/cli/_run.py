"""`jaxatt run`."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from jaxatt.studies.config import Override
from jaxatt.studies.runner import Cluster, Report, run

from ._assignments import parse_assignment
from ._jax_settings import configure_jax
from ._progress import show_progress


def run_with_progress(
    config: Path,
    *,
    out: Path | None,
    overrides: Sequence[str],
    overwrite: bool,
    resume: bool,
    cluster: Cluster,
) -> Report | None:
    """Run a config under a progress bar. `overrides` are the values of `--set`."""
    with show_progress() as progress:
        return run(
            config,
            out=out,
            overrides=[_parse_override(text) for text in overrides],
            overwrite=overwrite,
            resume=resume,
            cluster=cluster,
            progress=progress,
            announce=partial(print, flush=True),
            configure_jax=configure_jax,
        )


def _parse_override(text: str) -> Override:
    assignment = parse_assignment(text, "--set", "output.plots=false")
    return Override(assignment.key, assignment.value, text)
