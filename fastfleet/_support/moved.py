"""Lets pickles find classes under the module names that they were stored with."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# Each former module, and the modules that now hold its names.
MOVED = {
    "fastfleet._episodes": ["fastfleet.envs.episodes"],
    "fastfleet._files": ["fastfleet._support.files"],
    "fastfleet.actions": ["fastfleet.model.actions"],
    "fastfleet.cycles": ["fastfleet.model.cycles"],
    "fastfleet.fleet": ["fastfleet.model.fleet"],
    "fastfleet.fleet_file": ["fastfleet.files.fleet.reader"],
    "fastfleet.physical": ["fastfleet.plant.batteries", "fastfleet.plant.plan"],
    "fastfleet.plan": ["fastfleet.plant.plan"],
    "fastfleet.plant.chemistries": ["fastfleet.plant.cells.chemistries"],
    "fastfleet.plant.chemistry": ["fastfleet.plant.cells.chemistry"],
    "fastfleet.plant.converters": ["fastfleet.plant.cells.converters"],
    "fastfleet.policy": ["fastfleet.policies.policy", "fastfleet.policies.registry"],
    "fastfleet.result": ["fastfleet.model.result"],
    "fastfleet.signals.reader": ["fastfleet.files.signal.reader"],
    "fastfleet.simulation": ["fastfleet.policies.simulator"],
    "fastfleet.stress": ["fastfleet.model.stress"],
    "fastfleet.studies.episodes": ["fastfleet.envs.episodes"],
    "fastfleet.studies.generators": [__name__],
    "fastfleet.studies.life_result": ["fastfleet.studies.life.result"],
}


class _Stretched:
    """What seeded the generators of a pickled environment. Their states no longer need it."""


class _Forwarder:
    """An import finder and loader, asked only after the usual ones have found nothing."""

    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        return ModuleSpec(name, self) if name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        for home in map(import_module, MOVED[module.__name__]):
            vars(module).update({k: v for k, v in vars(home).items() if not k.startswith("__")})


def forward_moved_modules() -> None:
    sys.meta_path.append(_Forwarder())
