"""A step of the pipeline, and the key under which its tables are cached."""

import ast
import hashlib
import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from chargeplan.errors import InputError, near_miss
from chargeplan.paths import PACKAGE


@dataclass(frozen=True, eq=False)
class Stage:
    """A function from settings and earlier stages' tables to tables.

    The key covers all that the tables depend on, so that equal keys mean equal tables.
    """

    name: str
    function: str  # module:name, imported only by the job that runs it
    settings: Mapping[str, Any]
    inputs: Mapping[str, "Stage"] = field(default_factory=dict)
    files: tuple[str, ...] = ()  # the user's files that it reads
    datasets: tuple[str, ...] = ()  # the registry's files that it reads
    modules: tuple[str, ...] = ()  # what it imports by name, which a scan of imports cannot see
    download: bool = False  # what was downloaded stays, even when our code changes
    patience: float = 0  # seconds; a download's deadline changes no table, so it is not in the key

    @cached_property
    def recipe(self) -> dict[str, Any]:
        code = () if self.download else (self.function.split(":")[0], *self.modules)
        return {
            "function": self.function,
            "settings": self.settings,
            "source": source_hash(*code),
            "checksums": {file: checksum(Path(file)) for file in self.files},
            "inputs": {name: stage.key for name, stage in self.inputs.items()},
        }

    @cached_property
    def key(self) -> str:
        return digest(self.recipe)

    def lineage(self) -> Iterator["Stage"]:
        """This stage and all that it rests on."""
        for stage in self.inputs.values():
            yield from stage.lineage()
        yield self


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def existing_file(path: Path) -> Path:
    if path.is_file():
        return path
    if path.is_dir():
        raise InputError(f"{path} is a folder. Name a file in it.")
    beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    raise InputError(
        f"{path}: no such file.{near_miss(path.name, beside)}"
        f" Paths are relative to the working directory, {Path.cwd()}."
    )


def checksum(path: Path) -> str:
    status = existing_file(path).stat()
    return _checksum(path.resolve(), status.st_ctime_ns, status.st_size)


@cache
def _checksum(path: Path, changed: int, size: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@cache
def source_hash(*modules: str) -> str:
    """A hash of these modules and of every module of the package that they import."""
    seen: set[str] = set()
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in seen and _source_file(module):
            seen.add(module)
            waiting += _imports(module)
    return digest({module: checksum(file) for module in seen if (file := _source_file(module))})


@cache
def _source_file(module: str) -> Path | None:
    package, *parts = module.split(".")
    file = PACKAGE.joinpath(*parts).with_suffix(".py")
    # Packages' __init__ files hold exports only.
    return file if package == PACKAGE.name and parts and file.is_file() else None


@cache
def _imports(module: str) -> list[str]:
    file = _source_file(module)
    names: list[str] = []
    for node in ast.walk(ast.parse(file.read_bytes() if file else "")):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            names += [f"{node.module}", *(f"{node.module}.{alias.name}" for alias in node.names)]
    return names
