"""The `fastfleet` command."""

import io
import sys
from typing import Annotated

import typer

from .._core.kernels import vector
from .._support.version import __version__
from . import (
    assess,
    benchmark,
    compare,
    cycles,
    inspect,
    life,
    offer,
    output,
    paper,
    simulate,
    sweep,
    train,
)
from .help import Command, Group
from .options import spread_groups

app = typer.Typer(
    cls=Group,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
)
for _module in (
    compare,
    train,
    simulate,
    assess,
    life,
    offer,
    sweep,
    benchmark,
    paper,
    inspect,
    cycles,
):
    app.command(_module.__name__.rpartition(".")[2], cls=Command)(spread_groups(_module.command))


def _show_version(asked: bool) -> None:
    if asked:
        runnable = ", ".join(vector.available())
        print(
            f"fastfleet {__version__}, {vector.active()} kernels (this processor runs {runnable})"
        )
        raise typer.Exit


@app.callback()
def _top(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and kernels."
        ),
    ] = False,
) -> None:
    """Split a frequency-regulation signal over a battery fleet so that it wears least."""


def main(arguments: list[str] | None = None) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name must not break a plain terminal.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        vector.active()
        app(arguments, prog_name="fastfleet")
    except (ValueError, OSError, MemoryError) as error:
        message = str(error) or "out of memory: use fewer steps or batteries"
        if isinstance(error, OSError) and error.filename:
            message = f"{error.filename}: {error.strerror}"
        output.notes([message], "error")
        sys.exit(2)
