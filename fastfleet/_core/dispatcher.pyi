from .blueprint import Blueprint

class Dispatcher:
    def __init__(self, blueprint: Blueprint) -> None: ...
