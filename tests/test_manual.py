"""Runs every example in the README, the docs and examples/.

A page's blocks run in order, in one folder and one namespace. A block with a title is a file that
the reader saves. A `text` block is an excerpt of what was last printed. A `console` block is a long
study on data that is not ours, so it is checked and not run.
"""

import os
import re
import runpy
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import fastfleet as ff
import fastfleet.gym
from fastfleet import reports

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r'^```(\w*)(?: title="(.+?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
SLOW_PAGES = {"docs/guide/tutorial.md", "docs/guide/scaling.md", "docs/guide/owner.md"}
MAKEFILE = (ROOT / "Makefile").read_text()


def python(*arguments, **options):
    done = subprocess.run([sys.executable, *arguments], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def newcomer(cli):
    """A folder with the examples, and the files that the manual supposes a user to have."""
    shutil.copytree(ROOT / "examples", "examples")
    values = np.repeat(ff.MarkovSignal.builtin("regd", 1000).sample(1000) / 1000, 5)
    times = pd.date_range("2022-01-01", periods=len(values), freq="2s", name="time")
    pd.DataFrame({"RegD": values}, times).to_csv("regd.csv")
    pd.DataFrame({"SoC": 50 + 40 * values}, times).to_csv("soc.csv")
    return cli


def agree(shown, printed):
    """Figures may drift a little between processors."""
    try:
        first, second = (float(word.replace(",", "").rstrip("%")) for word in (shown, printed))
    except ValueError:
        return shown == printed
    return first == pytest.approx(second, rel=0.05, abs=0.2)


def assert_excerpt(excerpt, output):
    def has(line, words):
        rest = iter(line.split())
        return all(any(agree(word, other) for other in rest) for word in words)

    for shown in excerpt.splitlines():
        assert any(has(line, shown.split()) for line in output.splitlines()), f"{shown}\n{output}"


def run_line(line, cli):
    program, *arguments = shlex.split(line, comments=True)
    if program == "fastfleet":
        done = cli(*arguments)
        assert done.code == 0, done.err
        return done.out
    if program == "python":
        return python(*arguments)
    if program == "make":  # These would set up an environment, as CI does.
        assert f"\n{arguments[0]}:" in MAKEFILE
    else:
        assert [program, *arguments] == ["pip", "install", "."]
    return None


def pages_with_examples():
    for page in PAGES:
        name = page.relative_to(ROOT).as_posix()
        if BLOCK.search(page.read_text()):
            yield pytest.param(page, id=name, marks=pytest.mark.slow if name in SLOW_PAGES else ())


@pytest.mark.parametrize("page", list(pages_with_examples()))
def test_page(page, newcomer, monkeypatch, request):
    monkeypatch.syspath_prepend(Path.cwd())
    request.addfinalizer(lambda: pyplot.close("all"))
    namespace, printed = {}, None
    for language, title, code in BLOCK.findall(page.read_text()):
        if title:
            Path(title).write_text(code)
            request.addfinalizer(lambda name=Path(title).stem: sys.modules.pop(name, None))
        elif language == "python":
            exec(compile(code, page.name, "exec"), namespace)
        elif language == "sh":
            for line in code.splitlines():
                printed = run_line(line, newcomer)
        elif language == "text" and page.name != "README.md":  # That has a test of its own.
            assert_excerpt(code, printed)
        else:
            assert language in ("", "text", "console")


@pytest.mark.slow
def test_the_readme_shows_what_the_demo_prints(newcomer):
    command = re.search(r"^demo:.*\n\t\$\(BIN\)/(.*)", MAKEFILE, re.MULTILINE)[1]
    blocks = BLOCK.findall((ROOT / "README.md").read_text())
    (shown,) = [code for language, _, code in blocks if language == "text"]
    assert_excerpt(shown, run_line(command, newcomer))


def test_the_commands_for_the_results_name_what_exists(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    lines = re.findall(r"^python (.*)", (ROOT / "docs/results.md").read_text(), re.MULTILINE)
    assert lines
    for script, *words in map(str.split, lines):
        runpy.run_path(str(ROOT / script))  # Its imports, and not its study.
        source = (ROOT / script).read_text()
        for word in words:
            if fleets := re.fullmatch(r"(examples/[\w/]*?)\{?([\w,-]+)\}?\.csv", word):
                for name in fleets[2].split(","):
                    ff.read_fleet(ROOT / f"{fleets[1]}{name}.csv")
            elif script.startswith("benchmarks/") and re.fullmatch(r"[a-z][\w-]*", word):
                assert word in source, f"{script} has no table {word}"


@pytest.mark.slow
def test_the_table_of_the_papers_experiments(newcomer):
    assert newcomer("paper --out paper --seeds 1").code == 0
    printed = python(ROOT / "tools/paper_table.py", "paper")
    rows = [line.split() for line in printed.splitlines()]
    assert [row[1:3] for row in rows if row[0] == "naive"] == [["1.000", "1.000"]] * 2
    published = [row[3:5] for row in rows if row[0] == "elm"]
    assert published == [["0.469", "0.736"], ["0.673", "0.910"]]


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https:)([^)]+)\)", page.read_text()):
            name, _, anchor = target.partition("#")
            path = page.parent / name if name else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_python_reference_has_all_that_is_public():
    listed = re.findall(r"^::: (.*)", (ROOT / "docs/reference/api.md").read_text(), re.MULTILINE)
    modules = (ff, fastfleet.gym, reports)
    public = {f"{module.__name__}.{name}" for module in modules for name in module.__all__}
    assert set(listed) == public - {"fastfleet.__version__"}
    assert all(hasattr(ff, name) for name in ff.__all__)


@pytest.mark.slow
def test_the_example_study(newcomer):
    summary = newcomer("sweep examples/study.toml --out out --json").json["summary"]
    assert len(summary) == 3 * 4


def test_the_example_policy(newcomer):
    assert "keep_going" in python("examples/own_policy.py")


@pytest.mark.slow
def test_the_compiled_example_also_runs_in_a_sweep(newcomer):
    assert "Lazy" in python("build_lazy.py", cwd="examples")
    Path("examples/lazy.toml").write_text(
        'steps = 3000\npolicies = ["balance", "lazy:Lazy"]\n'
        "capacities = [[900, 900, 900]]\nrate = 5"
    )
    balance, lazy = newcomer("sweep examples/lazy.toml --out out --json").json["summary"]
    assert 0 < lazy["wear"] < balance["wear"]


@pytest.mark.slow
def test_the_scheduling_example(newcomer):
    _, *rows = (line.split() for line in python("examples/plan_a_day.py").splitlines()[1:])
    (*_, blind, _, _), (*_, priced, _, _) = rows
    assert float(priced.replace(",", "")) < float(blind.replace(",", ""))  # The wear a day.


def test_the_plotting_example(newcomer):
    python("plots.py", cwd="examples")
    assert Path("examples/plots.png").stat().st_size > 10_000


@pytest.mark.filterwarnings("error::UserWarning")  # mosaik only warns of a missing input.
def test_the_mosaik_example():
    live, hardware = runpy.run_path(str(ROOT / "examples/mosaik_fleet.py"))["cosimulate"]()
    assert live.steps == hardware.steps == 720
    assert live.assess().unserved_kwh == 0 < live.assess().served_kwh
    assert 0 < np.abs(live.soc - hardware.soc).max() < 0.02
    assert live.cost == pytest.approx(hardware.cost, rel=0.05)


def test_the_ppo_example_up_to_its_library(newcomer):
    assert "zeros" in python("examples/train_ppo.py", "0")


def test_the_suite_scores_a_policy_beside_the_built_in_ones():
    scores = ff.benchmark("greedy", scenarios="paper-pair-v1", against=["naive"]).set_index(
        "policy"
    )
    scenario = ff.scenario("paper-pair-v1")
    assert list(scores.index) == ["balance", "naive", "greedy"]
    assert scores["wear"]["greedy"] == ff.simulate(scenario.fleet, scenario.signal, "greedy").wear
    assert (scores["ns_per_battery_step"] > 0).all()


def test_importing_brings_no_heavy_library():
    loaded = set(python("-c", "import sys, fastfleet; print(*sys.modules)").split())
    assert not loaded & {"pandas", "scipy", "matplotlib", "joblib", "typer", "cmaes", "gymnasium"}


def test_policies_are_found_in_a_fresh_interpreter():
    script = "import fastfleet as ff; print(ff.simulate(ff.Fleet([9], 2), [1, 1], 'naive').steps)"
    assert python("-c", script) == "2\n"


def test_an_unbuilt_checkout_says_how_to_build(tmp_path):
    shutil.copytree(
        ROOT / "fastfleet", tmp_path / "fastfleet", ignore=shutil.ignore_patterns("*.so")
    )
    # Without site-packages, an installed copy cannot supply what is missing.
    command = [sys.executable, "-S", "-c", "import fastfleet"]
    done = subprocess.run(
        command, cwd=tmp_path, capture_output=True, text=True, env=os.environ | {"PYTHONPATH": "."}
    )
    assert "make build" in done.stderr
