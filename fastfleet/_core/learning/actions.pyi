from ..fleet.blueprint import Blueprint

class ActionSet:
    def __init__(
        self,
        blueprint: Blueprint,
        kind: int,
        limit: int,
        largest_request: float,
        typical_reward: float,
    ) -> None: ...
