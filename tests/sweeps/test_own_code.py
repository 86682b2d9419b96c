"""A user's policy gets a new key when it changes, and only then."""

import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import cloudpickle
import numpy as np
import pytest

import fastfleet as ff
from fastfleet.sweeps.batches import run_batch
from fastfleet.sweeps.own_code.outline import Outline
from fastfleet.sweeps.study import load_study
from fastfleet.workflows.sweep import run_study

STORED = Path(__file__).parents[1] / "stored"
TINY = {"signal": "toy", "steps": 60, "capacities": [[9, 9]], "rate": [2, 3]}
HEAD = """
import functools, importlib, os
from pathlib import Path
import numpy as np
import fastfleet as ff
HERE = Path(__file__).parent

def choose(s, r, pick):
    return ff.feasible_actions(s.fleet, s.soc, r)[int(pick)]
"""
CLASS = "class policy:\n    def __call__(self, s, r): return choose(s, r, {})"
FUNCTION = "def policy(s, r):\n    {}\n    return choose(s, r, {})"
# Each policy gets its pick another way, from one of the files that `set_pick` writes.
WAYS = {
    "constant": "from config import PICK\n" + CLASS.format("PICK"),
    "relayed": "from relay import PICK\n" + CLASS.format("PICK"),
    "module": "import config\n" + FUNCTION.format("pass", "config.PICK"),
    "instance": "from config import HOLDER\n" + CLASS.format("HOLDER.pick()"),
    "cached": "from config import cached\n" + FUNCTION.format("pass", "cached()"),
    "inside": FUNCTION.format("import config", "config.PICK"),
    "package": FUNCTION.format("from kit.outer import PICK", "PICK"),
    "namespace": FUNCTION.format("from loose import part", "part.PICK"),
    "dynamic": FUNCTION.format("pass", "importlib.import_module('con' + 'fig').PICK"),
    "weights": "W = np.load(HERE / 'w.npy')\n" + CLASS.format("W"),
    "noisy": "W = np.load(HERE / 'w.npy') - np.random.rand(1) / 9\n" + CLASS.format("W[0]"),
    "helpers_weights": FUNCTION.format("import loader", "loader.W"),
    "running": FUNCTION.format("pass", "np.load(HERE / 'w.npy')"),
    "environment": "PICK = os.environ['PICK']\n" + CLASS.format("PICK"),
}
CONFIG = """
import functools
PICK = {}
class Holder:
    def pick(self): return PICK
HOLDER = Holder()
@functools.cache
def cached(): return PICK
"""


def write(folder, files):
    for name, text in files.items():
        Path(folder, name).parent.mkdir(parents=True, exist_ok=True)
        Path(folder, name).write_text(text)
        os.utime(Path(folder, name), (1e9, 1e9))  # As if edited within one second.


def write_study(folder, policies):
    settings = TINY | {"policies": policies}
    write(folder, {"study.toml": "\n".join(f"{k} = {json.dumps(v)}" for k, v in settings.items())})
    return Path(folder, "study.toml")


def wear_of(pick):
    def policy(simulator, request):
        return ff.feasible_actions(simulator.fleet, simulator.soc, request)[pick]

    signal = ff.MarkovSignal.builtin("toy").sample(120)[60:]
    return ff.simulate(ff.Fleet([9, 9], [2, 3]), signal, policy).wear


@pytest.fixture
def set_pick(tmp_path, monkeypatch):
    write(tmp_path / "a", {f"{way}_way.py": HEAD + text for way, text in WAYS.items()})
    helpers = {
        "relay.py": "from config import PICK",
        "loader.py": HEAD + "W = np.load(HERE / 'w.npy')",
        "kit/__init__.py": "",
        "kit/outer.py": "from .inner import PICK",
    }
    write(tmp_path / "a", helpers)

    def set_pick(pick):
        names = ("config.py", "kit/inner.py", "loose/part.py")
        write(tmp_path / "a", dict.fromkeys(names, CONFIG.format(f"{pick:+}")))
        np.save(tmp_path / "a/w.npy", pick)
        monkeypatch.setenv("PICK", str(pick))

    set_pick(0)
    return set_pick


def test_an_edit_anywhere_is_run_and_a_new_name_is_not(tmp_path, set_pick, monkeypatch):
    def sweep(folder):
        results = run_study(load_study(folder / "study.toml"), folder / "out", 1, None, None)
        assert results.frame["error"].tolist() == [""] * len(WAYS)
        return results.fresh, dict(zip(WAYS, results.frame["wear"]))

    monkeypatch.setattr("fastfleet.workflows.sweep.write_sweep", lambda *_: None)
    write_study(tmp_path / "a", [f"{way}_way:policy" for way in WAYS])
    assert wear_of(0) != wear_of(-1)
    assert sweep(tmp_path / "a") == (len(WAYS), dict.fromkeys(WAYS, wear_of(0)))
    assert "config" not in sys.modules

    with monkeypatch.context() as patch:  # This process holds the old helper, and keeps it.
        patch.syspath_prepend(tmp_path / "a")
        config = importlib.import_module("config")
    set_pick(-1)
    try:
        with pytest.warns(UserWarning, match="config.PICK is 0 in memory"):
            assert sweep(tmp_path / "a") == (len(WAYS), dict.fromkeys(WAYS, wear_of(-1)))
    finally:
        assert sys.modules.pop("config") is config

    (tmp_path / "a").rename(tmp_path / "b")
    assert sweep(tmp_path / "b") == (0, dict.fromkeys(WAYS, wear_of(-1)))


def test_a_worker_needs_none_of_the_files_and_keeps_no_helper(tmp_path, set_pick):
    ways = [way for way in WAYS if way not in ("dynamic", "helpers_weights", "running")]
    study = write_study(tmp_path / "a", [f"{way}_way:policy" for way in ways])
    before = load_study(study).jobs
    set_pick(-1)
    after = load_study(study).jobs
    shutil.rmtree(tmp_path / "a")
    records = run_batch(before + after)
    assert [record.get("error") or record["figures"]["wear"] for record in records] == [
        wear_of(pick) for pick in (0, -1) for _ in ways
    ]


def test_a_function_from_a_script_is_keyed_with_its_helpers(tmp_path, set_pick):
    script = """
import relay
from fastfleet.sweeps.study import load_study
def outer(s, r): return relay.PICK
def inner(s, r):
    import kit.outer
for run in load_study({"policies": [outer, inner], "capacities": [[9]], "rate": 1}).jobs:
    print(run.key)
"""
    write(tmp_path / "a", {"script.py": script})
    command = [sys.executable, "-B", tmp_path / "a/script.py"]
    before = subprocess.check_output(command).split()
    set_pick(-1)
    assert len({*before, *subprocess.check_output(command).split()}) == 4


STEADY = """
import abc, collections, dataclasses, enum, functools, random, re, time, typing
from pathlib import Path
import numpy as np

@dataclasses.dataclass(frozen=True)
class Settings:
    tags: frozenset = frozenset("abcdefg")
    gain: float = 1.0
class Mode(enum.Enum):
    FAST = "fast"
class Pair(typing.NamedTuple):
    low: int
Point = collections.namedtuple("Point", "x y")
HELD = [Settings(), Mode.FAST, Pair(1), Point(1, 2), set("hijklmn"), {Settings(gain=2), Mode.FAST}]
HELD += [Path(__file__).parent / "data", __file__, re.compile("x"), np.eye(2), collections.deque()]

def function(s, r):
    return HELD, r in {"one", "two", "three", "four"}
class Base(abc.ABC):
    @property
    def held(self): return HELD
class Holder(Base):
    def __init__(self): self.mine = [*HELD, self]
    def __call__(self, s, r): return super().held
class Unseeded(Holder):
    def __init__(self): self.chance = np.random.default_rng(), random.Random(), time.time_ns()
instance, partial, method = Holder(), functools.partial(function, r={"x", "y"}), Holder().__call__
"""
KEYS = """
import steady
from fastfleet.sweeps.study import load_study
names = ["function", "instance", "partial", "method"]
given = [*(globals()[name] for name in names), *(getattr(steady, name) for name in names)]
given += [f"steady:{name}" for name in [*names, "Holder", "Unseeded"]]
policies = [{"name": policy, "label": str(k)} for k, policy in enumerate(given)]
for _ in range(2):
    print(*(r.key for r in load_study({"policies": policies, "capacities": [[9]], "rate": 1}).jobs))
"""


def test_keys_are_alike_in_every_process_and_folder(tmp_path):
    lines = []
    for name in "12":
        write(tmp_path / name, {"steady.py": STEADY, "script.py": STEADY + KEYS + "#" * int(name)})
        environment = os.environ | {"PYTHONHASHSEED": name}
        command = [sys.executable, "script.py"]
        lines += subprocess.check_output(command, cwd=tmp_path / name, env=environment).splitlines()
    assert lines == [lines[0]] * 4
    assert len(set(lines[0].split()[:8])) == 8


def test_unlike_values_have_unlike_outlines():
    def closed(value):
        return lambda: value

    class Tensor:
        dtype, __dlpack__ = "float32", None

        def __init__(self, value):
            self.tolist = lambda: [value]

    shared = [1]
    values = [
        1, 1.0, True, "1", b"1", [1], (1,), {1}, {1: 1}, [[1], 2], [[1, 2]], [shared, shared],
        [[1], [1]], np.ones(2), np.ones(2, int), np.ones((1, 2)), np.sin, np.cos, np.mean, min,
        np.random.default_rng(1), np.random.default_rng(2), lambda x=1: x, lambda x=2: x,
        lambda x: x + 1, lambda x: x - 1, np.vectorize(closed(1)), np.vectorize(closed(2)),
        Tensor(1), Tensor(2),
    ]  # fmt: skip
    assert len({tuple(Outline(closed(value)).words) for value in values}) == len(values)


@pytest.fixture
def stored(cli):
    """A folder that version 0.1.0 filled, from its study.toml and its script.py."""
    shutil.copytree(STORED, "stored")
    os.chdir("stored/own-sweep-1")
    Path("out").mkdir()
    return Path(shutil.copy("runs.jsonl", "out"))


def test_first_rows_are_reused_unless_they_may_be_stale(stored, cli):
    done = cli("sweep study.toml --out out --json").json
    assert (done["runs"], done["new_runs"]) == (5, 1)
    assert "unwatched:Picked is run again" in done["notes"][0]
    Path("choices.py").write_text(Path("choices.py").read_text().replace("request)\n", "0)\n"))
    assert len(run_study(load_study("study.toml"), "out", 1, None, None).failed) == 2


@pytest.mark.skipif(
    sys.version_info[:2] != (3, 11) or cloudpickle.__version__ != "3.1.3",
    reason="the stored key holds bytecode, as one version of cloudpickle wrote it",
)
def test_a_functions_first_row_is_reused(stored):
    seconds = json.loads(stored.read_text().splitlines()[-1])["figures"]["run_seconds"]
    printed = subprocess.check_output([sys.executable, "-c", Path("script.py").read_text()])
    assert float(printed) == seconds


def test_a_fresh_worker_can_watch_its_first_read(tmp_path):
    (tmp_path / "table.txt").write_text("1")
    script = """
from fastfleet.sweeps.own_code import reads
with reads.watching(None) as read:
    open("table.txt").close()
print(*read)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert printed.split() == ["table.txt"]
