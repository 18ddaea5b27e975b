"""A finished run, as its figures and its report see it."""

from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.io.store import Folder
from chargeplan.network.model import Network
from chargeplan.report.labels import describe


class RunView:
    def __init__(self, task: Mapping[str, Any], folder: Path) -> None:
        self.name: str = task["run"]
        self.study: str = task["study"]
        self.credits: list[str] = task["credits"]
        self.files: list[str] = task["files"]  # the user's own
        self.folder = folder
        self.tables = Folder(folder)
        self._scenarios = {scenario["name"]: scenario for scenario in task["scenarios"]}
        self._stages: dict[str, Folder] = {}
        self._networks: dict[str, Network] = {}

    @cached_property
    def swept(self) -> list[str]:
        return list(dict.fromkeys(name for s in self._scenarios.values() for name in s["swept"]))

    @property
    def summary(self) -> pd.DataFrame:
        return self.tables["summary"]

    @cached_property
    def solved(self) -> pd.DataFrame:
        """The summary rows that have a plan."""
        return self.summary[self.summary["objective"].notna()]

    def sample(self, most: int) -> list[str]:
        """Scenarios with a plan, evenly spread over the sweep."""
        spread = np.linspace(0, len(self.solved) - 1, min(most, len(self.solved))).round()
        return list(self.solved["scenario"].iloc[spread.astype(int)])

    def planes(self, x: str, y: str) -> list[pd.DataFrame]:
        """The solved scenarios, in groups that differ in these two settings alone."""
        rows, others = self.solved.copy(), [name for name in self.swept if name not in (x, y)]
        for name in (x, y):
            rows[name] = [self.given(scenario, name) for scenario in rows["scenario"]]
        rows = rows.dropna(subset=[x, y])
        keys = [str([self.settings(s)[name] for name in others]) for s in rows["scenario"]]
        return [group for _, group in rows.groupby(np.array(keys), sort=False)]

    def plane(self, x: str, y: str) -> pd.DataFrame | None:
        """The largest of those groups in which both settings vary."""
        full = (rows for rows in self.planes(x, y) if rows[[x, y]].nunique().min() > 1)
        return max(full, key=len, default=None)

    def row(self, scenario: str) -> pd.Series:
        return self.summary[self.summary["scenario"] == scenario].iloc[0]

    def table(self, name: str, scenario: str) -> pd.DataFrame:
        table = self.tables[name]
        return table[table["scenario"] == scenario]

    def settings(self, scenario: str) -> dict[str, Any]:
        return dict(self._scenarios[scenario]["settings"])

    def public_settings(self, scenario: str) -> dict[str, Any]:
        """The settings, with the network under its public name, or under none if it has none."""
        own = self._scenarios[scenario]
        key = "network" if "network" in own["settings"] else "travel"
        return own["settings"] | (
            {key: own["network"] or ""} if "network" in own["folders"] else {}
        )

    @property
    def synthetic(self) -> bool:
        given = [item for s in self._scenarios.values() for item in s["settings"].items()]
        marks = {"synthetic", "random", "builtin", "resample"}
        return any(
            marks & {key, *(value if isinstance(value, dict) else ())}
            for key, value in given
            if value
        )

    def swept_values(self, scenario: str) -> dict[str, Any]:
        return dict(self._scenarios[scenario]["swept"])

    def case(self, scenario: str, *apart_from: str) -> str:
        """Its swept settings in words, such as "range 300 km, detour limit 20%"."""
        swept = self._scenarios[scenario]["swept"]
        return describe({name: swept[name] for name in swept if name not in apart_from})

    def given(self, scenario: str, name: str) -> Any:
        """A setting as the sweep wrote it, or else as the run has it."""
        own = self._scenarios[scenario]
        return own["swept"].get(name, own["settings"][name])

    def stage(self, scenario: str, name: str) -> Folder | None:
        """The tables of a stage that the scenario read."""
        place = self._scenarios[scenario]["folders"].get(name)
        if place and place not in self._stages:
            self._stages[place] = Folder(self.folder.parent / "cache" / place)
        return self._stages.get(place)

    def network(self, scenario: str) -> Network | None:
        place = self._scenarios[scenario]["folders"].get("network")
        if place not in self._networks and (tables := self.stage(scenario, "network")):
            self._networks[place] = Network.from_tables(tables)
        return self._networks.get(place)
