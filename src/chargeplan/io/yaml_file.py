"""Reading a YAML config as its author meant it."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from chargeplan.core.errors import InputError
from chargeplan.io.text import read_text

MAX_DEPTH, MAX_VALUES = 30, 1_000_000
_LISTS_OF_IDS = ("months", "routes")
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
        if node.flow_style:
            _refuse_commas([each for pair in node.value for each in pair], "")
        for key, value in node.value:
            if isinstance(value, yaml.SequenceNode) and value.flow_style:
                _refuse_commas(value.value, _scalar(key))
        return super().construct_mapping(node, deep)

    def flatten_mapping(self, node: yaml.MappingNode) -> None:
        super().flatten_mapping(node)
        if len(node.value) > MAX_VALUES:  # merges of merges, which grow before they can be counted
            raise yaml.MarkedYAMLError(None, None, "it merges too many values", node.start_mark)


def _scalar(node: yaml.Node | None) -> str:
    return str(node.value) if isinstance(node, yaml.ScalarNode) else ""


def _refuse_commas(nodes: list[yaml.Node], key: str) -> None:
    """Within brackets YAML cuts 370,000 in two. `[100,200,300]` is a list all the same."""
    runs: list[list[yaml.Node]] = []  # the values that only a comma keeps apart
    for before, node in zip([None, *nodes], nodes):
        joined = before is not None and before.end_mark.index + 1 == node.start_mark.index
        if joined and re.search(r"\d,\d", f"{_scalar(before)},{_scalar(node)}"):
            runs[-1].append(node)
        else:
            runs.append([node])
    texts = [",".join(map(_scalar, run)) for run in runs]
    halves = len(runs) > 1 and key not in _LISTS_OF_IDS and all(len(run) == 2 for run in runs)
    for run, text in zip(runs, texts):
        thousands = re.fullmatch(r"[$€£]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?( ?[^\d,].*)?", text)
        if (
            len(run) > 1
            and key not in _LISTS_OF_IDS
            and (halves or not key or (thousands and (len(runs) > 1 or ",0" in text)))
        ):
            problem = (
                f"{key}{': ' * bool(key)}{text} is read as {len(run)} values, because of its comma"
            )
            raise yaml.MarkedYAMLError(None, None, problem, run[0].start_mark)


def _whole_number(loader: _Loader, node: yaml.ScalarNode) -> int | str:
    """YAML 1.1 reads 010 as 8 and 22:00 as 1320. Left as text, each setting reads its own."""
    plain = ":" not in node.value and not (node.value.startswith("0") and len(node.value) > 1)
    return loader.construct_yaml_int(node) if plain else str(node.value)


class _ConfigLoader(_Loader):
    """Leaves a number such as 600.000 as text, so that its setting can tell whether to doubt it."""


def _decimal(loader: _Loader, node: yaml.ScalarNode) -> float | str:
    doubtful = re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", node.value)
    return str(node.value) if doubtful else loader.construct_yaml_float(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _whole_number)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: str(node.value))
_ConfigLoader.add_constructor("tag:yaml.org,2002:float", _decimal)


def read_yaml(path: Path, config: bool = True) -> dict[str, Any]:
    text = read_text(path).replace("\xa0", " ")
    try:
        content = yaml.load(text, _ConfigLoader if config else _Loader)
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


def as_written(config: Mapping[str, Any], files: Iterable[Path]) -> dict[str, Any]:
    """What Snakemake has read from these files, as we read it, where nothing has overridden it."""
    found = dict(config)
    for file in (Path(each) for each in files if Path(each).suffix != ".json"):
        ours, theirs = read_yaml(file), yaml.safe_load(read_text(file))
        found |= {
            key: ours[key] for key in ours if key in config and config[key] == theirs.get(key)
        }
    return found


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
    if "of its comma" in problem:
        return "Write numbers as 370000 or 1.5, and put a space after each comma of a list."
    if "escape" in problem:
        return "Write paths with / or without quotation marks."
    return "Remove one." if "twice" in problem else "Check the indentation and brackets there."
