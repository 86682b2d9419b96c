from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from .._support.progress import Progress
from . import options, output

if TYPE_CHECKING:
    from ..sweeps.sweep import Results

_PRINTED_ROWS = 60

Redo = Annotated[bool, typer.Option("--redo", help="Run again what the folder has stored.")]


def command(
    study: Annotated[Path, typer.Argument(help="A TOML file.")],
    out: options.Folder,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    redo: Redo = False,
    as_json: options.Json = False,
) -> None:
    """Run a study of sizes, policies and seeds. The same command carries on after a stop."""
    from ..reports.sweep import ageing_notes, printed_tables, rule_findings
    from ..sweeps.study import load_study
    from ..workflows.sweep import run_study

    with output.Terminal().working():
        planned = load_study(study)
    output.notes(planned.notes)
    output.warn(*planned.source.warnings)
    with resumable(f"{len(planned.jobs):,} runs", out, redo) as progress:
        results = run_study(planned, out, jobs, scheduler, progress, redo)
    summary = results.summary
    if not as_json:
        shown = results.savings.head(_PRINTED_ROWS)
        for k, table in enumerate(printed_tables(shown, planned.by_money)):
            if k:
                output.say()
            output.print_table(table)
        if len(summary) > _PRINTED_ROWS:
            output.say(f"... and {len(summary) - _PRINTED_ROWS:,} more rows in summary.csv")
        for line in rule_findings(results) + ageing_notes(planned):
            output.say(line)
    conclude(results, out, {"summary": summary.to_dict("records")} if as_json else None)


@contextmanager
def resumable(label: str, out: Path, redo: bool) -> Iterator[Progress]:
    try:
        with (messages := output.Terminal()).working():
            yield messages.task(label)
    except KeyboardInterrupt:
        again = "repeat the command without --redo" if redo else "repeat the command"
        output.notes([f"stopped. Finished runs are stored in {out}: {again} to go on"])
        raise typer.Exit(130) from None


def conclude(results: "Results", out: Path, document: dict[str, Any] | None) -> None:
    """Exits 1 if any run failed."""
    total, failed = len(results.frame), results.failed
    if document is not None:
        counts = {"runs": total, "new_runs": results.fresh, "failed_runs": len(failed)}
        output.print_json({"out": str(out), **counts, **document, "notes": results.notes})
    output.notes(list(results.notes))
    output.notes([f"{total:,} runs, {results.fresh:,} of them new; see {out / 'report.html'}"])
    if len(failed):
        first = failed.iloc[0]
        output.warn(
            f"{len(failed):,} run(s) failed; results.csv has the reasons. The first, "
            f"{first['policy']} on {first['case']}: {first['error']}"
        )
        raise typer.Exit(1)
