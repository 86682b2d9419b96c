"""What a workflow has to say, beside its result."""

import logging
import warnings
from collections.abc import Callable, Iterable

from .._support.progress import Progress, unreported
from ..studies.job import Job
from ..studies.notes import setting_notes


class Messages:
    """Collects notes and warnings. The command line's also prints them, and draws the bars."""

    def __init__(self, progress: Progress | None = None) -> None:
        self.notes: list[str] = []
        self.warnings: list[str] = []
        self._progress = progress or unreported

    @property
    def lines(self) -> list[str]:
        return [*self.notes, *self.warnings]

    def add(self, notes: Iterable[str] = (), warnings: Iterable[str] = ()) -> None:
        self.notes += notes
        self.warnings += warnings

    def add_setting(self, job: Job) -> None:
        """What was assumed of the job's signal and fleet."""
        self.add(setting_notes(job.source, job.case), job.source.warnings)

    def task(self, label: str) -> Progress:
        """Long work begins."""
        return self._progress

    def notice(self, line: str) -> None:
        """For whoever waits. It is no part of the result, since it depends on the machine."""
        logging.getLogger("fastfleet").warning(line)

    def write_report(self, write: Callable[[], None]) -> None:
        """A result outlives a report that cannot be written."""
        try:
            write()
        except OSError as error:
            self.add(warnings=[f"the report could not be written: {error}"])
            warnings.warn(self.warnings[-1], stacklevel=4)
