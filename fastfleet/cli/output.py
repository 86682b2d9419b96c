"""Tables and JSON on stdout; notes and progress on stderr."""

import json
import math
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import Progress as Bars
from rich.progress import TextColumn
from rich.table import Column, Table
from rich.text import Text

from .._support.progress import Progress
from ..reports.tables import TextTable
from ..workflows.messages import Messages

# What a terminal would obey, and not show: control codes, and changes of the writing's direction.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def say(*lines: str) -> None:
    print(printable("\n".join(lines)))


def notes(lines: Iterable[str], kind: str = "note") -> None:
    for line in lines:
        print(f"{kind}: {printable(line)}", file=sys.stderr)


def warn(*lines: str) -> None:
    notes(lines, "warning")


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(_finite(document), indent=2))


def _finite(value: Any) -> Any:
    """JSON has no NaN."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def print_table(table: TextTable) -> None:
    columns = [
        Column(
            Text(printable(heading)), justify="left" if k < table.labels else "right", no_wrap=True
        )
        for k, heading in enumerate(table.headings)
    ]
    drawn = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in table.rows:
        drawn.add_row(*(Text(printable(text)) for text in row))
    Console(width=1000).print(drawn)  # A narrow terminal must not cut digits off.


def print_facts(facts: dict[str, str]) -> None:
    width = max(map(len, facts))
    say(*(f"{name:<{width}}  {text}" for name, text in facts.items()))


class Terminal(Messages):
    """Prints what is known when long work begins, and the rest at `flush`, under the results."""

    def __init__(self) -> None:
        super().__init__()
        console = Console(stderr=True)
        columns = TextColumn("{task.description}", markup=False), *Bars.get_default_columns()[1:]
        self._bars = Bars(
            *columns, console=console, transient=True, disable=not console.is_terminal
        )
        self._printed = 0, 0

    @contextmanager
    def working(self) -> Iterator[None]:
        """Meanwhile bars are drawn, and whatever a user's policy prints goes to stderr."""
        with self._bars, redirect_stdout(sys.stderr):
            yield

    def task(self, label: str) -> Progress:
        self.flush()
        task = self._bars.add_task(printable(label), total=1)
        return lambda done: self._bars.update(task, completed=done)

    def notice(self, line: str) -> None:
        notes([line])

    def flush(self) -> None:
        notes(self.notes[self._printed[0] :])
        warn(*self.warnings[self._printed[1] :])
        self._printed = len(self.notes), len(self.warnings)
