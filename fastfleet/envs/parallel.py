"""`Regulation-v1` in PettingZoo's parallel form."""

from collections import Counter
from typing import Any

import numpy as np
from gymnasium import spaces

from .rows import COLUMNS
from .v1 import PlanEnv

try:
    from pettingzoo import ParallelEnv
except ImportError:
    raise ImportError(
        "parallel_env needs PettingZoo: pip install 'fastfleet[pettingzoo]'"
    ) from None

ByAgent = dict[str, Any]


class ParallelPlanEnv(ParallelEnv):  # type: ignore[misc]
    """A battery that is away stays an agent, whose action does nothing."""

    metadata = {"name": "fastfleet_regulation_v1", "render_modes": []}  # noqa: RUF012
    render_mode = None

    def __init__(self, **settings: Any) -> None:
        self._env = PlanEnv(**settings)
        self.plan, self.reward_scale = self._env.plan, self._env.reward_scale
        names = self.plan.physical.names
        if max(Counter(names).values()) > 1:
            names = [f"{name} #{i + 1}" for i, name in enumerate(names)]
        self.possible_agents, self.agents = names, list[str]()
        self.state_space = self._env.observation_space
        self.observation_spaces = {name: spaces.Box(-1, 1, (len(COLUMNS),)) for name in names}
        self.action_spaces = {name: spaces.Box(-1, 1, (1,)) for name in names}

    def observation_space(self, agent: str) -> spaces.Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> spaces.Box:
        return self.action_spaces[agent]

    def state(self) -> Any:
        return self._rows.copy()

    def reset(self, seed: int | None = None, options: Any = None) -> tuple[ByAgent, ByAgent]:
        self._rows, self.agents = self._env.reset(seed=seed)[0], list(self.possible_agents)
        return dict(zip(self.agents, self.state())), {agent: {} for agent in self.agents}

    def step(self, actions: ByAgent) -> tuple[ByAgent, ...]:
        agents = self.agents
        if wrong := agents and actions.keys() ^ set(agents):
            raise ValueError(
                f"each battery needs one action, by name: see {min(map(str, wrong))!r}"
            )
        action = [np.squeeze(actions[agent]) for agent in agents]
        self._rows, _, _, over, info = self._env.step(action)
        moves, rewards = info.pop("moves").tolist(), info.pop("rewards").tolist()
        if over:
            self.agents = []
        return (
            dict(zip(agents, self.state())),
            dict(zip(agents, rewards)),
            dict.fromkeys(agents, False),
            dict.fromkeys(agents, over),
            {agent: {"move": move, **info} for agent, move in zip(agents, moves)},
        )
