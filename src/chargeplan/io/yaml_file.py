"""Reading a YAML config as its author meant it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml

from chargeplan.core.errors import InputError
from chargeplan.io.text import read_text

MAX_DEPTH, MAX_VALUES = 30, 1_000_000
_TOO_DEEP = (
    f"is nested more than {MAX_DEPTH} levels deep. Check its brackets, indentation and aliases."
)


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which YAML would keep only the last, and keeps keys as text."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if isinstance(key, yaml.ScalarNode) and key.value != "<<":
                if key.value in seen:
                    raise yaml.MarkedYAMLError(
                        None, None, f"'{key.value}' is given twice", key.start_mark
                    )
                seen.add(key.value)
                key.tag = "tag:yaml.org,2002:str"
        return super().construct_mapping(node, deep)

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        super().flatten_mapping(node)
        if len(node.value) > MAX_VALUES:  # merges of merges, which grow before they can be counted
            raise yaml.MarkedYAMLError(None, None, "it merges too many values", node.start_mark)


def _whole_number(loader: _Loader, node: yaml.ScalarNode) -> int | str:
    """YAML 1.1 reads 010 as 8 and 22:00 as 1320. Left as text, each setting reads its own."""
    plain = ":" not in node.value and not (node.value.startswith("0") and len(node.value) > 1)
    return loader.construct_yaml_int(node) if plain else str(node.value)


_Loader.add_constructor("tag:yaml.org,2002:int", _whole_number)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: str(node.value))


def read_yaml(path: Path) -> dict[str, Any]:
    text = read_text(path).replace("\xa0", " ")
    try:
        content = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        raise InputError(f"{path}{line}: {error.problem}. {_remedy(str(error))}") from None
    except RecursionError:
        raise InputError(f"{path} {_TOO_DEEP}") from None
    except yaml.YAMLError:
        raise InputError(f"{path} holds control characters. Save it as plain text.") from None
    if not isinstance(content, dict):
        raise InputError(
            f"{path} holds no settings. `chargeplan init` writes a config to start from."
        )
    check_size(content, str(path))
    return content


def check_size(config: Any, source: str) -> None:
    """A few lines of YAML aliases can hold themselves, or stand for billions of values."""
    waiting, count = [(config, 0)], 0
    while waiting:
        value, depth = waiting.pop()
        if depth > MAX_DEPTH:
            raise InputError(f"{source} {_TOO_DEEP}")
        inner = (
            value.values()
            if isinstance(value, Mapping)
            else value
            if isinstance(value, list | tuple)
            else ()
        )
        if (count := count + len(inner)) > MAX_VALUES:
            raise InputError(
                f"{source} holds more than {MAX_VALUES:,} values. Move its data into tables."
            )
        waiting += [(each, depth + 1) for each in inner]


def _remedy(problem: str) -> str:
    if "'\\t'" in problem:
        return "Indent with spaces, not tabs."
    if "escape" in problem:
        return "Write paths with / or without quotation marks."
    return "Remove one." if "twice" in problem else "Check the indentation and brackets there."
