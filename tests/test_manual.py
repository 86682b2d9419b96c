"""Runs every example in the README, the docs and examples/."""

import os
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import fastfleet as ff

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]
BLOCK = re.compile(r"^```(python|sh|toml)\n(.*?)^```", re.DOTALL | re.MULTILINE)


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


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(p.read_text())], ids=lambda p: p.name
)
def test_page(page, newcomer):
    for language, code in BLOCK.findall(page.read_text()):
        if language == "toml":
            Path("study.toml").write_text(code)
        elif language == "python":
            python("-c", code)
        for line in code.splitlines() * (language == "sh"):
            program, *arguments = shlex.split(line, comments=True)
            if program == "fastfleet":
                done = newcomer(*arguments)
                assert done.code == 0, done.err
            elif program == "python":
                python(*arguments)
            elif program == "make":  # These would set up an environment, as CI does.
                assert f"\n{arguments[0]}:" in (ROOT / "Makefile").read_text()
            else:
                assert [program, *arguments] == ["pip", "install", "."]


def test_links_lead_somewhere():
    for page in PAGES:
        for target in re.findall(r"\]\((?!https:)([^)]+)\)", page.read_text()):
            name, _, anchor = target.partition("#")
            path = page.parent / name if name else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text().lower(), re.MULTILINE)
                assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_interface_page_names_all_that_is_public():
    page = (ROOT / "docs/reference/interface.md").read_text()
    assert [name for name in ff.__all__ if f"`{name}" not in page] == []
    assert all(hasattr(ff, name) for name in ff.__all__)


def test_the_compiled_example_also_runs_in_a_sweep(newcomer):
    assert "Lazy" in python("build_lazy.py", cwd="examples")
    Path("examples/lazy.toml").write_text(
        'steps = 3000\npolicies = ["balance", "lazy:Lazy"]\n'
        "capacities = [[900, 900, 900]]\nrate = 5"
    )
    balance, lazy = newcomer("sweep examples/lazy.toml --out out --json").json["summary"]
    assert 0 < lazy["wear"] < balance["wear"]


def test_the_plotting_example(newcomer):
    python("plots.py", cwd="examples")
    assert Path("examples/plots.png").stat().st_size > 10_000


def test_the_ppo_example_up_to_its_library(newcomer):
    assert python("examples/train_ppo.py", "0").startswith("random: wear")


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
