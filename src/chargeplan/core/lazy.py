"""Late imports, so that reading a config does not load pandas, numba or matplotlib."""

from collections.abc import Callable, Mapping
from importlib import import_module
from inspect import signature
from operator import attrgetter
from typing import Any

from chargeplan.core.errors import near_miss


def load(target: str) -> Any:
    """The object that `module:name` stands for."""
    module, name = target.split(":")
    return attrgetter(name)(import_module(module))


def call(function: Callable[..., Any], offered: Mapping[str, Any]) -> Any:
    """Calls a function with the arguments that it names. One that is absent is offered as None."""
    parameters = signature(function).parameters
    if any(each.kind is each.VAR_KEYWORD for each in parameters.values()):
        return function(**offered)
    for name in parameters.keys() - offered.keys():
        raise TypeError(
            f"{function.__qualname__} takes '{name}', which is not on offer.{near_miss(name, offered)}"
        )
    return function(**{name: offered[name] for name in parameters})


def exports(**modules: str) -> Callable[[str], Any]:
    """A package's `__getattr__`, which imports each name from its module on first use."""

    def attribute(name: str) -> Any:
        if name not in modules:
            raise AttributeError(name)
        return load(f"{modules[name]}:{name}")

    return attribute
