"""How a study speaks of its results."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import pandas as pd

from chargeplan.core.quantity import Quantity
from chargeplan.io.account import Account, percent
from chargeplan.network.trips import NOT_AMONG
from chargeplan.report.labels import in_a_sentence, in_percent
from chargeplan.report.layers import Layers
from chargeplan.report.units import in_round_sums
from chargeplan.report.view import RunView

Given = Mapping[str, Any]  # a scenario's settings
ROUNDING_GAP = 1e-4  # the smallest gap that the report can show
CLOSE_GAP, WIDE_GAP = 0.01, 0.05


@dataclass(frozen=True)
class Listing:
    """A table of the plan that a planner should see."""

    title: str
    table: str
    columns: tuple[str, ...]
    query: str = ""
    whole_by: str = ""  # a column by which all its rows are shown at once
    worst: str = ""  # the column whose largest values come first
    kinds: str = ""  # the column by which its rows are counted
    kind_of: Callable[[str], str] = (
        str  # a cell of that column, without what is particular to its row
    )


@dataclass(frozen=True)
class Wording:
    question: str
    answer: Callable[[pd.Series, Given], str]  # from a summary row
    objective: Callable[[Given], Quantity | str]
    key_numbers: tuple[str, ...]  # the measures that stand below the answer, or `objective`
    layers: Callable[[RunView, str], Layers] | None = None  # of a scenario's map
    scope: Callable[[Given], str] = lambda _: ""  # what its proofs are limited to
    _: KW_ONLY
    best: Callable[[Given], str] = lambda _: ""  # what makes a plan the best, and among which
    more_numbers: Callable[[Given], tuple[str, ...]] = lambda _: ()  # key ones, for some settings
    proven: str = "The plan"  # what the check and the proof speak of
    labels: Mapping[str, str] = field(default_factory=dict)  # of key numbers, in place of the usual
    assumptions: tuple[str, ...] = ()  # the settings that a reader should know
    in_force: Callable[[Given], Given] = lambda settings: settings  # with what they imply
    leaves_out: str = ""
    currency: str = "USD"  # of its default prices
    listings: tuple[Listing, ...] = ()
    side_by_side: tuple[
        str, ...
    ] = ()  # figures that are drawn once, with the scenarios side by side

    def quantity(
        self, run: RunView, name: str, table: str = "summary", scenario: str = ""
    ) -> Quantity:
        """Of a column. The objective's is that of this scenario, or else the one that all share."""
        if table != "summary" or name not in ("objective", "bound"):
            return run.quantity(name, table)
        names = [scenario] if scenario else run.summary["scenario"]
        first, *others = {self.objective(run.settings(each)) for each in names}
        objective = first if isinstance(first, Quantity) else Quantity(first, "number")
        objective = Quantity("Objective", "number") if others else objective
        return objective.called("Bound") if name == "bound" else objective

    def decision(self, run: RunView, scenario: str, rounded: bool = False) -> str:
        row = run.row(scenario).copy()
        row["reason"] = run.remark(scenario)
        text, settings = row["reason"], run.settings(scenario)
        if pd.notna(row["objective"]):
            text = with_its_trips(self.answer(row, settings), settings, run.account(scenario))
        return run.units.text(in_round_sums(text) if rounded else text)

    def sentence(self, run: RunView, scenario: str) -> str:
        """The decision, and the losses of input that bear on it."""
        losses = map(run.units.text, run.account(scenario).losses)
        return " ".join([self.decision(run, scenario), *losses])

    def maps(self, run: RunView, scenarios: list[str]) -> dict[str, Layers]:
        return {s: _named(run, self.layers(run, s)) for s in scenarios} if self.layers else {}


def with_its_trips(answer: str, settings: Given, account: Account) -> str:
    """Where the plan is not for the real trips, or not for all of them."""
    if "counts" in (settings.get("demand") or {}):
        answer = f"Going by trips that are estimated from traffic counts, {in_a_sentence(answer)}"
    top = settings.get("top_trips")
    if top and (share := account.share_kept(NOT_AMONG.format(top))) < 1:
        trips = "The largest flow is" if top == 1 else f"The {top:,} largest flows are"
        answer += f" {trips} {percent(share)} of the flow on all long trips."
    return answer


def without_flat_price(settings: Given) -> Given:
    """A tariff takes its place."""
    return {**settings, "energy_price": None} if settings["tariff"] else settings


def if_priced(settings: Given) -> Given:
    """Without the `station_cost` where it only counts the stations, or none may be built."""
    unused = settings["station_cost"] == 1 or settings.get("plan")
    return {**settings, "station_cost": None} if unused else settings


def _named(run: RunView, layers: Layers) -> Layers:
    details, name = layers.details, layers.details.columns[0]
    known = run.place_names(list(details[name].astype("str")), layers.places, layers.in_degrees)
    if "node" in details:  # so that the site can be found in the tables
        details = details.assign(
            node=details["node"].fillna(details[name].where(details[name] != known))
        )
    return replace(layers, details=details.assign(**{name: pd.array(known, "str")}))


def certainty(row: pd.Series, plan: str = "The plan") -> str:
    if row["status"] == "infeasible":
        return "It is proven that no plan meets these settings."
    if row["status"] == "unknown":
        return "No plan was found, and none is ruled out."
    if pd.isna(row["bound"]):
        return f"{plan} passed an independent check. How far it is from the best is not known."
    if is_best(row["status"], row["gap"]):
        return f"{plan} passed an independent check, and is proven to be the best."
    gap = in_percent(max(row["gap"], ROUNDING_GAP))
    return f"{plan} passed an independent check, and no plan can beat it by more than {gap}."


def is_best(status: str, gap: float) -> bool:
    return status == "optimal" and gap <= ROUNDING_GAP


def shade(row: pd.Series) -> str:
    """How sure a plan is. That goes by its gap, and not by the gap that was asked for."""
    gap = row["gap"]
    return "sure" if gap <= CLOSE_GAP else "unsure" if gap > WIDE_GAP else "fair"
