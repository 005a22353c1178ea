"""What a terminal shows while a run works: the stage, the cases done, and the time left."""

import contextlib
import datetime
import math
import time
from collections.abc import Callable, Iterator

import jax
from rich.console import Console, RenderableType
from rich.live import Live
from rich.progress_bar import ProgressBar
from rich.spinner import Spinner
from rich.table import Table

# JAX reports the beginning and the end of tracing, lowering and compiling under this name.
_COMPILING_EVENTS = "/jax/core/compile/"

# In seconds. Shorter compilations go unmentioned, or the line would flicker.
_BRIEF_COMPILATION = 0.2
_BAR_WIDTH = 30  # characters


class RunProgress:
    """The state of a run, which Rich draws from its own thread."""

    def __init__(self, clock: Callable[[], float] = time.monotonic):
        self._clock = clock
        self._spinner = Spinner("line")
        self._done = 0
        self._total: int | None = None
        self._solving_since = math.nan
        self._due = math.nan
        self._compilations = 0
        """How many are under way, one within another."""
        self._compiling_since = math.nan

    def count(self, done: int, total: int) -> None:
        """Note how many cases are done."""
        now = self._clock()
        if self._total is None:
            self._solving_since = now
        if done > self._done:
            self._due = now + (now - self._solving_since) * (total - done) / done
        self._done = done
        self._total = total

    def begin_compiling(self, event: str, *_: object, **__: object) -> None:
        if event.startswith(_COMPILING_EVENTS):
            if not self._compilations:
                self._compiling_since = self._clock()
            self._compilations += 1

    def end_compiling(self, event: str, *_: object, **__: object) -> None:
        if event.startswith(_COMPILING_EVENTS) and self._compilations:
            self._compilations -= 1
            if not self._compilations:
                # It is paid once, so it says nothing of the pace.
                spent = self._clock() - self._compiling_since
                self._solving_since += spent
                self._due += spent

    def describe(self) -> str:
        now = self._clock()
        compiling = now - self._compiling_since if self._compilations else 0
        if compiling > _BRIEF_COMPILATION:
            return f"Compiling, {compiling:.0f} s so far. Later runs will skip this."
        if self._total is None:
            return "Reading"
        if self._done == self._total:
            return "Writing"
        text = f"Solving, {self._done:,} of {self._total:,} done"
        if math.isnan(self._due):
            return text
        left = datetime.timedelta(seconds=math.ceil(max(self._due - now, 1)))
        return f"{text}, {left} left"

    def __rich__(self) -> RenderableType:
        bar = ProgressBar(self._total, self._done, width=_BAR_WIDTH)
        line = Table.grid(padding=(0, 1))
        line.add_row(self._spinner, bar, self.describe())
        return line


@contextlib.contextmanager
def show_progress() -> Iterator[Callable[[int, int], None]]:
    """Yield a function of the cases done and their total. Only a terminal shows them."""
    console = Console(stderr=True)
    progress = RunProgress()
    with contextlib.ExitStack() as stack:
        if console.is_terminal:
            monitoring = jax.monitoring
            monitoring.register_scalar_listener(progress.begin_compiling)
            stack.callback(monitoring.unregister_scalar_listener, progress.begin_compiling)
            monitoring.register_event_duration_secs_listener(progress.end_compiling)
            stack.callback(
                monitoring.unregister_event_duration_listener, progress.end_compiling
            )
            stack.enter_context(Live(progress, console=console, transient=True))
        yield progress.count
