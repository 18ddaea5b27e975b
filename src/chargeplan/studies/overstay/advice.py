"""The replays' part of a plan: how its chargers fare, and how many to install instead."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Flags
from chargeplan.io.store import Tables
from chargeplan.solver.outcome import OutOfTime
from chargeplan.solver.settings import Limits
from chargeplan.studies.overstay.problem import Problem
from chargeplan.studies.overstay.replay import Replay
from chargeplan.studies.overstay.replay.choice import Trials
from chargeplan.studies.overstay.replay.costs import Accountant
from chargeplan.studies.overstay.replay.hindsight import hindsight_cost
from chargeplan.studies.overstay.settings import Settings
from chargeplan.studies.result import Plan

_CHOICES = [
    f"{choice}_{part}"
    for choice in ("recommended", "holdout")
    for part in ("chargers", "success_rate", "cost")
]


def with_replays(plan: Plan, problem: Problem, demand: Tables, limits: Limits) -> Plan:
    settings, chargers = problem.settings, int(plan.measures["chargers"])
    replay = Replay.build(demand, problem.rates, problem.unmet_price, settings)
    books = Accountant(problem, demand)
    trials = Trials(replay, books, int(plan.tables["days"]["peak_cars"].max()), limits)
    try:
        models_ledger = trials.ledger(chargers)
    except OutOfTime:
        slow = (
            "Use `controller: auto`"
            if settings.controller == "milp"
            else "Raise `solver.max_seconds`"
        )
        return replace(plan, remark=f"The replay ran out of time. {slow}, or shorten the `period`.")
    tables, held_out = replay.tables(trials.parks[chargers]), _held_out(books.months)
    searched = settings.controller == "auto" and _search(trials, held_out)
    enough = [count for count in trials.ledgers if trials.enough(count)]
    chosen, supporting = _choices(trials, held_out) if searched else ({}, [])
    measures = dict.fromkeys(_CHOICES, math.nan) | chosen
    measures |= {
        "recommended_capital": measures["recommended_chargers"] * problem.charger.cost,
        "success_rate": models_ledger.success_rate(),
        "replay_cost": models_ledger.cost(),
        "kwh_served": float(tables["cars"]["delivered_kwh"].sum()),
        "interchanges_per_day": int(tables["cars"]["interchanges"].sum())
        / len(plan.tables["days"]),
        "replay_chargers": min(enough) if enough and searched else math.nan,
        "replay_peak_kw": float((tables["load"]["power_kw"] + demand["base"]["base_kw"]).max()),
        "hindsight_cost": hindsight_cost(problem, demand["cars"], books, limits.clock)
        if searched
        else math.nan,
    }
    rows = [(n, each.success_rate(), each.cost()) for n, each in sorted(trials.ledgers.items())]
    tables["success"] = pd.DataFrame(rows, columns=["chargers", "success_rate", "replay_cost"])
    remarks = [] if chargers in enough else [_too_few(measures, settings)]
    if settings.controller == "auto" and not searched:
        remarks += [
            "There was no time to recommend a number of chargers. Raise `solver.max_seconds`."
        ]
    return replace(
        plan,
        measures=plan.measures | measures,
        tables=plan.tables | tables,
        remark=" ".join(remarks),
        supporting=(*plan.supporting, *((settings, each) for each in supporting)),
    )


def _held_out(months: pd.DataFrame) -> Flags:
    """Every second month that has records, so that both halves have all seasons."""
    recorded = months["days"].to_numpy() > 0
    return np.asarray(recorded & (recorded.cumsum() % 2 == 0))


def _search(trials: Trials, held_out: Flags) -> bool:
    try:
        trials.survey()
        if held_out.any():
            trials.close_in(~held_out)
        trials.close_in()
    except OutOfTime:
        return False
    return True


def _choices(trials: Trials, held_out: Flags) -> tuple[dict[str, float], list[Plan]]:
    """Their measures, and their replays for the check."""
    choices = {"recommended": (trials.cheapest(), np.ones(len(held_out), bool))}
    choices |= {"holdout": (trials.cheapest(~held_out), held_out)} if held_out.any() else {}
    measures: dict[str, float] = {}
    replays = []
    for name, (chargers, among) in choices.items():
        if chargers is not None:
            ledger = trials.ledger(chargers)
            figures = {
                "chargers": chargers,
                "success_rate": ledger.success_rate(among),
                "cost": ledger.cost(among),
            }
            figures = {f"{name}_{part}": value for part, value in figures.items()}
            replays.append(Plan(math.nan, figures, trials.replay.tables(trials.parks[chargers])))
            measures |= figures
    return measures, replays


def _too_few(measures: dict[str, float], settings: Settings) -> str:
    rate, enough = measures["success_rate"], measures["replay_chargers"]
    remedy = (
        "" if math.isnan(enough) else f" {enough:g} chargers would serve {1 - settings.risk:.0%}."
    )
    if not remedy and settings.max_kw:
        remedy = " Try a larger `max_kw`."
    return f"In the replay the model's plan fully charges only {rate:.1%} of the cars.{remedy}"
