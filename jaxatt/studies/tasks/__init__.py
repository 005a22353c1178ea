"""One folder for each task, with its config, study, plots and example."""

from ._registry import TASKS, study_class, write_example
from ._study import Block, Study, check_count

__all__ = ["TASKS", "Block", "Study", "check_count", "study_class", "write_example"]
