"""Hashes of values, files and source code, from which the cache's keys are made."""

import hashlib
import json
import re
from functools import cache
from importlib.metadata import distributions
from pathlib import Path
from typing import Any

from chargeplan.core.errors import MissingFile, near_miss
from chargeplan.core.paths import PACKAGE

# Every start reads the imports of a hundred modules, and a syntax tree would take ten times as long.
_IMPORT = re.compile(
    r"(?m)^ *(?:from (chargeplan\S*) import (\([^)]*\)|.*)|import (chargeplan\S*))"
)
_FOR_TYPES_ONLY = re.compile(r"(?m)^if TYPE_CHECKING:\n(    .*\n|\n)*")


def digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def existing_file(path: Path) -> Path:
    if path.is_file():
        return path
    if path.is_dir():
        raise MissingFile(f"{path} is a folder. Name a file in it.")
    beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    raise MissingFile(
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
    seen: dict[str, str] = {}
    waiting = list(modules)
    while waiting:
        module = waiting.pop()
        if module not in seen and (source := _source(module)):
            seen[module], imported = source
            waiting += imported
    return digest(seen)


@cache
def _source(module: str) -> tuple[str, list[str]] | None:
    """The hash of one of our modules, and the names that it imports, which may be modules too."""
    package, *parts = module.split(".")
    stem = PACKAGE.joinpath(*parts)
    file = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
    if package != PACKAGE.name or not parts or not file.is_file():
        return None
    text, imported = file.read_text(encoding="utf-8"), []
    for parent, names, plain in _IMPORT.findall(_FOR_TYPES_ONLY.sub("", text)):
        imported += [parent or plain, *(f"{parent}.{name}" for name in re.findall(r"\w+", names))]
    return digest(text), imported


@cache
def versions(*libraries: str) -> dict[str, str | None]:
    """Those of the installed libraries, any of which may change a result when it changes."""
    return {
        name: next((found.version for found in distributions(name=name)), None)
        for name in libraries
    }
