"""Where the tables of a step come from: the cache on disk, or a computation in memory."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from itertools import product
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from chargeplan.core.lazy import call, load
from chargeplan.core.notes import collecting
from chargeplan.core.paths import RESOURCES
from chargeplan.core.stage import Step
from chargeplan.io.account import book, of_notes
from chargeplan.io.cache_index import FETCH_RULE, CacheIndex
from chargeplan.io.store import Folder, Tables, as_stored


class Store(ABC):
    data: Path | None = None  # the folder of the public data sets; by default the user's cache

    def __init__(self) -> None:
        self._tables: dict[str, Tables] = {}
        self._opened: dict[str, Any] = {}

    @abstractmethod
    def _find(self, step: Step) -> Tables: ...

    def tables(self, step: Step) -> Tables:
        if step.key not in self._tables:
            self._tables[step.key] = self._find(step)
        return self._tables[step.key]

    def opened(self, step: Step) -> Any:
        """A step's result as later functions get it."""
        if step.given is not None:
            return step.given
        if step.offers:
            return self.tables(step), load(step.offers)
        if step.opens and step.key not in self._opened:
            self._opened[step.key] = load(step.opens)(self.tables(step))
        return self._opened[step.key] if step.opens else self.tables(step)

    def inputs(self, steps: Mapping[str, Step]) -> dict[str, Any]:
        inputs = {name: self.opened(step) for name, step in steps.items()}
        roads = [name for name, step in steps.items() if step.name == "network"]
        for name, step in product(roads, [step for step in steps.values() if step.amends]):
            if (key := f"network of {step.key}") not in self._opened:
                self._opened[key] = load(step.amends)(inputs[name], self.tables(step))
            inputs[name] = self._opened[key]
        return inputs

    def compute(self, step: Step) -> Tables:
        offered = dict.fromkeys(step.optional) | self.inputs(step.inputs)
        offered |= {"settings": SimpleNamespace(**step.settings), "data": self.data}
        with collecting() as notes:
            tables = dict(call(load(step.function), offered))
        if "account" in step.tables:
            ours = [each for each in notes if not each.file or _is_users(each.file, step)]
            tables["account"] = book([tables.get("account", book()), *of_notes(ours)])
        return {name: tables[name] for name in step.tables}


def _is_users(file: str, step: Step) -> bool:
    """What we ship or download has its own columns and units, which nobody need hear of."""
    ours = file.startswith(str(RESOURCES / "networks"))
    return not ours and any(file.startswith(each) for each in step.files)


class Memory(Store):
    """Computes each step when it is first needed, and writes nothing."""

    def _find(self, step: Step) -> Tables:
        if step.given is not None:
            return step.given.to_tables()
        return {name: as_stored(table) for name, table in self.compute(step).items()}


class Cache(Store):
    """Reads what the workflow's jobs have written."""

    def __init__(self, results: Path) -> None:
        super().__init__()
        self._index = CacheIndex(results)
        self.data = self._index.root / FETCH_RULE

    def folder(self, step: Step) -> Path:
        return self._index.found(step) or self._index.root / step.rule / step.key

    def _find(self, step: Step) -> Tables:
        return Folder(self.folder(step))
