"""Late imports, so that reading a config does not load pandas, numba or matplotlib."""

from collections.abc import Callable
from importlib import import_module
from typing import Any


def load(target: str) -> Any:
    """The object that `module:name` stands for."""
    module, name = target.split(":")
    return getattr(import_module(module), name)


def exports(**modules: str) -> Callable[[str], Any]:
    """A package's `__getattr__`, which imports each name from its module on first use."""

    def attribute(name: str) -> Any:
        if name not in modules:
            raise AttributeError(name)
        return load(f"{modules[name]}:{name}")

    return attribute
