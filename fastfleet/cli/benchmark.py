from typing import Annotated

import typer

from .._core.kernels import vector
from .._support.version import __version__
from . import options, output

_AGAINST = "naive,greedy,balance,pro-rata,marginal,tuned"


def command(
    policies: Annotated[
        str, typer.Option(help="Your own: names, saved files or module:function, with commas.")
    ] = "",
    scenarios: Annotated[str, typer.Option(help="Names, with commas. Default: all.")] = "",
    against: Annotated[str, typer.Option(help="The built-in policies to run too.")] = _AGAINST,
    seeds: Annotated[int, typer.Option(help="How many draws of the signals to average.")] = 1,
    seed: Annotated[int, typer.Option(help="For the policies.")] = 0,
    report: options.Report = None,
    as_json: options.Json = False,
) -> None:
    """Score policies on the benchmark suite's fixed scenarios."""
    from ..reports import suite
    from ..studies.scenarios import SCENARIOS
    from ..workflows.benchmark import run_suite

    own, messages = options.listed(policies), output.Terminal()
    options.check_output(report, *own)
    names = options.listed(scenarios) or SCENARIOS
    with messages.working():
        rows, fleets = run_suite(own, names, options.listed(against), seed, seeds, messages)
    if as_json:
        about = {"version": __version__, "simd": vector.active(), "notes": messages.notes}
        output.print_json({"results": rows.to_dict("records"), **about})
    else:
        for each in fleets:
            output.say(f"{each.name}: {suite.described(each)}\n")
            output.print_table(suite.scenario_table(rows[rows["scenario"] == each.name]))
            output.say("")
        output.say(*suite.findings(rows))
    messages.flush()
    if report:
        suite.write_suite(report, rows, fleets, messages.lines)
        output.notes([f"wrote {report}"])
