"""Late imports, so that reading a config does not load pandas, numba or matplotlib."""

from collections.abc import Callable, Mapping
from importlib import import_module
from inspect import signature
from operator import attrgetter
from typing import Any, get_args


def load(target: str) -> Any:
    """The object that `module:name` stands for."""
    module, name = target.split(":")
    return attrgetter(name)(import_module(module))


def call(function: Callable[..., Any], offered: Mapping[str, Any]) -> Any:
    """Calls a function with the arguments that it names. An optional one may not be on offer."""
    arguments = {}
    for name, parameter in signature(function).parameters.items():
        if parameter.kind is parameter.VAR_KEYWORD:
            return function(**offered)
        if name in offered or type(None) in get_args(parameter.annotation):
            arguments[name] = offered.get(name)
    return function(**arguments)


def exports(**modules: str) -> Callable[[str], Any]:
    """A package's `__getattr__`, which imports each name from its module on first use."""

    def attribute(name: str) -> Any:
        if name not in modules:
            raise AttributeError(name)
        return load(f"{modules[name]}:{name}")

    return attribute
