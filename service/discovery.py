"""Routes and commands are found by looking, so no list of them is kept by hand."""

import importlib
import pkgutil
from collections.abc import Iterator
from typing import Any


def members(package: str, attribute: str) -> Iterator[tuple[str, Any]]:
    """For each module of `package` that has `attribute`, the module's name and that attribute."""
    for found in pkgutil.iter_modules(importlib.import_module(package).__path__):
        module = importlib.import_module(f"{package}.{found.name}")
        if hasattr(module, attribute):
            yield found.name, getattr(module, attribute)
