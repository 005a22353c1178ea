"""The keys that every task has, and those that say what a run writes."""

from importlib.util import find_spec
from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from ._fields import Count, Date, Name
from ._section import PlacedError, Section

# The most cases in a run, and points in a sweep. Both are refused before any work starts.
MAX_CASES = 20_000_000

# A million steps and both ends. It bounds the memory that one sampled motion takes.
_MAX_SAMPLES = 1_000_001

# A seed fits a signed 32-bit integer, which is all that JAX has without x64.
_SEED_LIMIT = 2**31

AttitudeFormat = Literal["aem", "aem-xml", "aem-1", "aem-gmat", "ck", "stk"]
Samples = Annotated[Count, Field(ge=2, le=_MAX_SAMPLES)]


class OutputSection(Section):
    """The `[output]` table: what to write besides results.csv."""

    plots: bool = True
    parquet: bool = False

    @model_validator(mode="after")
    def _check_parquet_is_installed(self) -> Self:
        if self.parquet and not find_spec("pyarrow"):
            raise PlacedError(
                "parquet", "this needs PyArrow; install jaxatt's parquet extra"
            )
        return self


class TrajectoryOutput(OutputSection):
    """The `[output]` table of a task whose cases are motions."""

    trajectories: bool = False
    """Whether to write each case's motion, at `samples` even times."""
    samples: Samples = 101
    format: Literal["csv", AttitudeFormat] = "csv"
    reference_frame: Name = "ICRF"
    """That of the whole run. A state from a file is converted to it."""


class RunConfig(Section):
    """The base class of each task's config."""

    format: Literal[1]
    task: str
    precision: Literal["float64", "float32"] = "float64"
    seed: Annotated[int, Field(strict=True, ge=0, lt=_SEED_LIMIT)] = 0
    epoch: Date | None = None
    """The date of time zero."""
    output: OutputSection = Field(default_factory=OutputSection)
    sweep: dict[str, Any] | None = None
    """Raw TOML, which `Sweep` checks once the rest of the config is known."""

    @property
    def reference_frame(self) -> str:
        """The frame of the run's attitudes and directions."""
        output = self.output
        return output.reference_frame if isinstance(output, TrajectoryOutput) else "ICRF"
