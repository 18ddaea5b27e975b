"""Reading a YAML config as its author meant it."""

from pathlib import Path
from typing import Any

import yaml

from chargeplan.core.errors import InputError
from chargeplan.io.text import read_text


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
    except yaml.YAMLError:
        raise InputError(f"{path} holds control characters. Save it as plain text.") from None
    if not isinstance(content, dict):
        raise InputError(
            f"{path} holds no settings. `chargeplan init` writes a config to start from."
        )
    return content


def _remedy(problem: str) -> str:
    if "'\\t'" in problem:
        return "Indent with spaces, not tabs."
    if "escape" in problem:
        return "Write paths with / or without quotation marks."
    return "Remove one." if "twice" in problem else "Check the indentation and brackets there."
