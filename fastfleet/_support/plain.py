"""Dataclasses as JSON and arrays, and back through their own checks. No code is ever stored."""

from dataclasses import fields
from datetime import datetime, time
from typing import Any

import numpy as np

_CLASSES: dict[str, Any] = {}
_CLOCKS: dict[str, Any] = {"datetime": datetime, "time": time}


class NotPlain(ValueError):
    """It holds something that only code could make again."""


def allow(*classes: type) -> None:
    """Files then hold these classes' names, and those of their fields: never rename either."""
    _CLASSES.update({kind.__name__: kind for kind in classes})


def to_plain(value: Any, arrays: dict[str, Any]) -> Any:
    """Adds its arrays to `arrays`. A field whose metadata has `stored` false is left out."""
    if isinstance(value, np.ndarray | np.datetime64):
        arrays[name := f"array {len(arrays)}"] = np.asarray(value)
        return {"is": "array", "value": name}
    if value is None or isinstance(value, str | int | float | np.generic):
        return value.item() if isinstance(value, np.generic) else value
    if isinstance(value, tuple | list):
        return [to_plain(item, arrays) for item in value]
    if isinstance(value, datetime | time):
        return {"is": "time" if isinstance(value, time) else "datetime", "value": value.isoformat()}
    if _CLASSES.get(name := type(value).__name__) is not type(value):
        raise NotPlain(f"a {name} cannot be stored")
    given = {
        field.name: to_plain(getattr(value, field.name), arrays)
        for field in fields(value)
        if field.init and field.metadata.get("stored", True)
    }
    return {"is": name, "value": given}


def from_plain(data: Any, arrays: dict[str, Any]) -> Any:
    if isinstance(data, list):
        return tuple(from_plain(item, arrays) for item in data)
    if not isinstance(data, dict):
        return data
    kind, value = data["is"], data["value"]
    if kind == "array":
        return arrays[value][()]
    if kind in _CLOCKS:
        return _CLOCKS[kind].fromisoformat(value)
    return _CLASSES[kind](**{name: from_plain(item, arrays) for name, item in value.items()})
