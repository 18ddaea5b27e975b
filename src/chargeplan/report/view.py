"""A finished run, as its figures and its report see it."""

from collections.abc import Sequence
from copy import copy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.paths import RESOURCES
from chargeplan.core.quantity import Quantity
from chargeplan.core.review import on_currencies
from chargeplan.core.run import EarlierRun, Run
from chargeplan.io.account import Account
from chargeplan.io.registry import DataFile, registry
from chargeplan.io.store import Tables
from chargeplan.io.stores import Store
from chargeplan.network.model import Network, station_columns
from chargeplan.network.stages import public_name
from chargeplan.report.base_map import BaseMap, Box, all_towns, base_map
from chargeplan.report.bearings import by_towns
from chargeplan.report.units import Units

BUILTIN_CREDITS = {
    "n25": "The 25-node network of Simchi-Levi and Berman (1988)",
    "sioux_falls": "The Sioux Falls network of LeBlanc (1975)",
    "synthetic_country": "A synthetic country, whose towns, roads and stations are invented",
}


class RunView:
    def __init__(self, run: Run, tables: Tables, store: Store, marked: Sequence[str] = ()) -> None:
        self.name, self.study, self.tables = run.name, run.study, tables
        self.display, self.for_researchers = run.display, run.for_researchers
        self.glossary, self.marked, self._notes = run.glossary, list(marked), run.notes
        self.own_notes = run.own_notes
        self._steps, self._store = run.steps, store
        self._scenarios = {scenario.name: scenario for scenario in run.scenarios}
        self._accounts: dict[tuple[str, ...], Account] = {}

    def only(self, scenario: str) -> "RunView":
        """As if the run had no other scenario."""
        view = copy(self)
        view.tables = {
            name: self.table(name, scenario) if "scenario" in table else table
            for name, table in self.tables.items()
        }
        view.solved, view.swept = self.solved[self.solved["scenario"] == scenario], []
        return view

    @cached_property
    def units(self) -> Units:
        marked = list(self.marked)
        if self.display.distance_unit != "km":
            marked += [text for account in self._all_accounts for text in account.texts("marked")]
        periods = {each.values.get("flow_per") for each in self._scenarios.values()}
        period = periods.pop() if len(periods) == 1 else None
        flow = Quantity("", "vehicles", period).unit_words if period else ""
        shown = self.display.currency, self.display.distance_unit
        return Units(*shown, self.glossary, tuple(marked), flow)

    @property
    def builds_on(self) -> dict[str, str]:
        """The runs that its settings name, by the setting."""
        settings = next(iter(self._scenarios.values())).settings
        return {key: value.run for key, value in settings if isinstance(value, EarlierRun)}

    def written(self, scenario: str) -> dict[str, Any]:
        """The settings that the config gives."""
        return self._scenarios[scenario].settings.model_dump(mode="json", exclude_unset=True)

    def quantity(self, name: str, table: str = "summary") -> Quantity:
        if table == "summary" and name in self.swept:
            return self.glossary.setting(name)
        return self.glossary.column(name, table)

    def label(self, name: str) -> str:
        return self.quantity(name).label

    @cached_property
    def swept(self) -> list[str]:
        return list(dict.fromkeys(name for s in self._scenarios.values() for name in s.swept))

    @property
    def files(self) -> list[str]:
        """The user's own."""
        files = {file for step in self._steps for file in step.files}
        return sorted(file for file in files if not file.startswith(str(RESOURCES)))

    @property
    def credits(self) -> list[str]:
        credits = {f"{file.credit} (licence: {file.licence})" for file in self._datasets()}
        for network in (s.settings["network"] for s in self._steps if s.name == "network"):
            if network.builtin:
                credits.add(BUILTIN_CREDITS[network.builtin])
            if network.osm or network.place or network.bbox:
                credits.add("OpenStreetMap contributors (licence: ODbL)")
        return sorted(credits)

    def _datasets(self) -> list[DataFile]:
        return [registry()[file] for step in self._steps for file in step.datasets]

    def provenance(self) -> dict[str, Any]:
        """What its Parquet files say of their origin. A data frame has no checksum."""
        sums = {k: v for step in self._steps for k, v in step.recipe["checksums"].items()}
        return {
            "run": self.name,
            "study": self.study,
            "checksums": {
                file: checksum for file, checksum in sums.items() if isinstance(checksum, str)
            }
            | {file.file: file.sha256 for file in self._datasets()},
            "credits": self.credits,
            "settings": {
                name: scenario.values_by_any_name for name, scenario in self._scenarios.items()
            },
        }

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
        keys = [str([self.given(s, name) for name in others]) for s in rows["scenario"]]
        return [group for _, group in rows.groupby(np.array(keys), sort=False)]

    def plane(self, x: str, y: str) -> pd.DataFrame | None:
        """The largest of those groups in which both settings vary."""
        full = (rows for rows in self.planes(x, y) if rows[[x, y]].nunique().min() > 1)
        return max(full, key=len, default=None)

    def row(self, scenario: str) -> pd.Series:
        return self.summary.iloc[self.summary["scenario"].tolist().index(scenario)]

    def table(self, name: str, scenario: str) -> pd.DataFrame:
        table = self.tables[name]
        return table[table["scenario"] == scenario]

    def capital(self, scenario: str, sites: pd.Series) -> pd.Series:
        """What the plan spends at each."""
        spent = self.table("costs", scenario).groupby("site")["capital"].sum()
        return sites.astype("str").map(spent).fillna(0)

    def settings(self, scenario: str) -> dict[str, Any]:
        return dict(self._scenarios[scenario].values)

    def public_settings(self, scenario: str) -> dict[str, Any]:
        """The settings, with the network under its public name, or under none if it has none."""
        chosen = self._scenarios[scenario]
        key, step = (
            "network" if "network" in chosen.values else "travel",
            chosen.inputs.get("network"),
        )
        return chosen.values | ({key: public_name(step)} if step else {})

    @property
    def synthetic(self) -> bool:
        solves = (step.settings.get("scenarios", {}) for step in self._steps)
        given = [s.values for s in self._scenarios.values()] + [
            v for each in solves for v in each.values()
        ]
        roads = [step.settings["network"].builtin for step in self._steps if step.name == "network"]
        return "synthetic_country" in roads or any(map(_is_synthetic, given))

    def swept_values(self, scenario: str) -> dict[str, Any]:
        return dict(self._scenarios[scenario].swept)

    def case(self, scenario: str, *apart_from: str) -> str:
        """Its swept settings in words, such as "range 300 km, detour limit 20%"."""
        swept = self._scenarios[scenario].swept
        named = {name: swept[name] for name in swept if name not in apart_from}
        return self.units.describe(named)

    def given(self, scenario: str, name: str) -> Any:
        """A setting as the sweep wrote it, or else as the run has it."""
        chosen = self._scenarios[scenario]
        return chosen.swept.get(name, chosen.values_by_any_name[name])

    def stage(self, scenario: str, name: str) -> Tables:
        """The tables of a stage that the scenario read."""
        return self._store.tables(self._scenarios[scenario].inputs[name])

    def network(self, scenario: str) -> Network | None:
        return self._store.inputs(self._scenarios[scenario].inputs).get("network")

    def base_map(self, box: Box, places: Floats) -> BaseMap | None:
        return base_map(box, places, self._store.data) if self.display.base_map else None

    def place_names(self, names: Sequence[str], places: Floats, in_degrees: bool) -> list[str]:
        towns = all_towns(self._store.data) if in_degrees and self.display.base_map else None
        return list(names) if towns is None else by_towns(names, places, towns)

    def node_names(
        self, scenario: str, nodes: pd.Series, names: pd.Series | None = None
    ) -> list[str]:
        """For a reader. `names` are those that a table gives the nodes."""
        network = self.network(scenario)
        assert network is not None
        rows = station_columns(network.nodes.iloc[network.positions(nodes)])
        given, places = rows["name"] if names is None else names, rows[network.axes].to_numpy()
        return list(
            map(self.units.name, self.place_names(list(given), places, "lat" in network.axes))
        )

    def site_names(self, scenario: str, sites: Sequence[str]) -> list[str]:
        """For a reader, who knows them from the run that gave their load."""
        steps = self._scenarios[scenario].inputs.values()
        earlier = (self._store.tables(s.inputs["load"]) for s in steps if "load" in s.inputs)
        stations = next((tables["stations"] for tables in earlier if "stations" in tables), None)
        if stations is None or not {"name", "lon", "lat"} <= set(stations):
            return list(sites)
        names = list(stations["name"].astype("str"))
        known = dict(zip(names, self.place_names(names, stations[["lon", "lat"]].to_numpy(), True)))
        return [known.get(site, site) for site in sites]

    def account(self, scenario: str) -> Account:
        steps = self._scenarios[scenario].inputs
        if (key := tuple(step.key for step in steps.values())) not in self._accounts:
            self._accounts[key] = Account({n: self._store.tables(s) for n, s in steps.items()})
        return self._accounts[key]

    def remark(self, scenario: str) -> str:
        """The summary's `reason` without the losses, which the answer tells."""
        return (
            self.row(scenario)["reason"]
            .removesuffix(" ".join(self.account(scenario).losses))
            .strip()
        )

    @cached_property
    def _all_accounts(self) -> list[Account]:
        return list(dict.fromkeys(map(self.account, self._scenarios)))

    @cached_property
    def notices(self) -> list[str]:
        """On the settings, and on how the input was read, where the user might expect otherwise."""
        said = [text for kind, text, _ in self._notes if kind == "notice"]
        named = [text for kind, text, _ in self._notes if kind == "currency"]
        named += [text for account in self._all_accounts for text in account.texts("currency")]
        said += on_currencies(named, self.display.currency)
        said += [text for account in self._all_accounts for text in account.notices]
        return list(dict.fromkeys(said))


def _is_synthetic(settings: dict[str, Any]) -> bool:
    marks = "synthetic", "random", "builtin", "resample"
    nested = (value for value in settings.values() if isinstance(value, dict))
    return any(map(settings.get, marks)) or any(map(_is_synthetic, nested))
