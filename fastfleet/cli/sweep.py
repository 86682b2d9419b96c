from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..policy import Progress
from ..reports.tables import summary_table
from . import options, output

if TYPE_CHECKING:
    from ..studies.sweep import Results

_PRINTED_ROWS = 60


def command(
    study: Annotated[Path, typer.Argument(help="A TOML file.")],
    out: options.Folder,
    jobs: options.Jobs = None,
    scheduler: Annotated[str | None, typer.Option(help="A Dask scheduler's address.")] = None,
    as_json: options.Json = False,
) -> None:
    """Run a study of sizes, policies and seeds. The same command carries on after a stop."""
    from ..reports.sweep import run_study
    from ..studies.study import load_study
    from ..studies.sweep import summarise

    with output.progress_bars():
        planned = load_study(study)
    output.notes(planned.source.notes)
    with resumable(f"{len(planned.runs):,} runs", out) as progress:
        results = run_study(planned, out, jobs, scheduler, progress)
    summary = summarise(results)
    if not as_json:
        output.print_table(summary_table(summary.head(_PRINTED_ROWS)))
        if len(summary) > _PRINTED_ROWS:
            print(f"... and {len(summary) - _PRINTED_ROWS:,} more rows in summary.csv")
    conclude(results, out, {"summary": summary.to_dict("records")} if as_json else None)


@contextmanager
def resumable(label: str, out: Path) -> Iterator[Progress]:
    try:
        with output.progress_bars() as bar:
            yield bar(label)
    except KeyboardInterrupt:
        output.notes([f"stopped. Finished runs are stored in {out}: repeat the command to go on"])
        raise typer.Exit(130) from None


def conclude(results: "Results", out: Path, document: dict[str, Any] | None) -> None:
    """Exits 1 if any run failed."""
    total, failed = len(results.frame), results.failed
    if document is not None:
        counts = {"runs": total, "new_runs": results.fresh, "failed_runs": len(failed)}
        output.print_json({"out": str(out), **counts, **document})
    output.notes([f"{total:,} runs, {results.fresh:,} of them new; see {out / 'report.html'}"])
    if len(failed):
        first = failed.iloc[0]
        output.warn(
            f"{len(failed):,} run(s) failed; results.csv has the reasons. The first, "
            f"{first['policy']} on {first['case']}: {first['error']}"
        )
        raise typer.Exit(1)
