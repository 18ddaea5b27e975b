"""The report: one HTML file that opens with no network."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd

from chargeplan import __version__
from chargeplan.core.display import Display
from chargeplan.core.quantity import Quantity
from chargeplan.io.account import percent
from chargeplan.io.atomic import replacing
from chargeplan.report.assumed import assumptions, in_words
from chargeplan.report.base_map import CREDIT
from chargeplan.report.pictures import read_pictures
from chargeplan.report.reader import for_the_reader, prose
from chargeplan.report.sites import KEPT, SAFE, chosen_share, free_to_build, site_list
from chargeplan.report.story import stories
from chargeplan.report.svg_map import HEIGHT, WIDTH, Atlas
from chargeplan.report.tables import listing, paper_tables, scenario_table, tally_of, text_table
from chargeplan.report.timing import timing_tables
from chargeplan.report.view import RunView
from chargeplan.report.wording import Wording, certainty, shade

MAX_CHOICES = 100  # scenarios that have an answer and a map of their own
MAX_ROWS = 10_000  # of one list, over all of those
WARNING_LETTERS = 300


@dataclass(frozen=True)
class Section:
    run: RunView
    wording: Wording
    audits: bool = False  # a scenario without a plan still has a map
    pictures: Sequence[Path] = ()


def write_report(
    sections: list[Section],
    failures: dict[str, str],
    comparison: pd.DataFrame,
    path: Path,
    jobs: pd.DataFrame | None = None,
) -> None:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("chargeplan.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["prose"] = prose
    runs = [_content(section) | {"id": f"run-{at}"} for at, section in enumerate(sections, 1)]
    page = environment.get_template("report.html").render(
        runs=runs,
        stories=stories([each.run for each in sections if not each.run.for_researchers]),
        display=sections[0].run.display if sections else Display(),
        failures=failures,
        papers=paper_tables(comparison),
        timing=None if jobs is None else timing_tables(jobs),
        version=__version__,
        canvas=f"0 0 {WIDTH} {HEIGHT}",
    )
    with replacing(path) as draft:
        draft.write_text(page, encoding="utf-8")


def _content(section: Section) -> dict[str, Any]:
    run, wording, atlas = section.run, section.wording, Atlas(section.run)
    planned = run.sample(MAX_CHOICES)
    others = [name for name in run.summary["scenario"] if name not in set(run.solved["scenario"])]
    scenarios = (planned + others)[:MAX_CHOICES]
    mapped = [
        s
        for s in scenarios
        if s in planned or (section.audits and run.row(s)["status"] == "infeasible")
    ]
    maps = wording.maps(run, mapped)
    lists = {scenario: site_list(layers) for scenario, layers in maps.items()}
    voting = free_to_build(run, {s: lists[s] for s in planned if s in lists})
    shares = chosen_share(voting) if len(voting) > 1 else None
    choices = [
        _choice(run, wording, scenario, MAX_ROWS // len(scenarios)) for scenario in scenarios
    ]
    pictures = read_pictures(section.pictures)
    for choice, scenario in zip(choices, scenarios):
        choice["figures"] = [each for each in pictures if each.scenario == scenario]
        if scenario in maps:
            choice["map"] = atlas.drawing(maps[scenario], lists[scenario])
            choice["sites"] = _sites(run, lists[scenario], shares)
            built = (row["at"] for row in choice["sites"]["rows"] if not row["kept"])
            choice["numbered"] = {at: number for number, at in enumerate(built, 1)}
    aside = (
        run.tables["set_aside"]
        .value_counts(["source", "reason", "asked"], sort=False)
        .reset_index(name="rows")
    )
    return {
        "name": run.name,
        "question": wording.question,
        "for_researchers": run.for_researchers,
        "statuses": tally_of(wording.proven, run.summary),
        "choices": choices,
        "planned": len(planned),
        "voting": len(voting),
        "scenario_count": len(run.summary),
        "safe": _safe(run, lists, shares),
        "paths": list(atlas.paths),
        "figures": [each for each in pictures if not each.scenario],
        "figures_follow": any(each.scenario for each in pictures),
        "scenarios": scenario_table(run, wording),
        "set_aside": text_table(
            aside.assign(reason=aside["reason"].map(run.units.text)),
            run.units,
            partial(run.quantity, table="set_aside"),
        ),
        "notices": list(map(run.units.text, run.notices)),
        "leaves_out": wording.leaves_out,
        "settings": in_words(
            run,
            run.settings(scenarios[0]),
            [n for n in run.settings(scenarios[0]) if n not in run.swept],
        ),
        "notes": run.own_notes,
        "files": run.files,
        "file_names": [Path(file).name for file in run.files],
        "credits": run.credits + [CREDIT] * atlas.has_base,
        "synthetic": run.synthetic,
    }


def _choice(run: RunView, wording: Wording, scenario: str, rows: int) -> dict[str, Any]:
    row, settings, advice = run.row(scenario), run.settings(scenario), list[str]()

    def say(text: str) -> str:
        plain, changed = for_the_reader(run, run.units.text(text))
        advice.extend(changed)
        return plain

    planned = pd.notna(row["objective"])
    proof = [
        certainty(row, wording.proven),
        *([wording.best(settings), wording.scope(settings)] * planned),
    ]
    answer = say(wording.decision(run, scenario, rounded=True))
    losses = [text for text in map(say, run.account(scenario).losses) if text]
    listings = (listing(run, scenario, wanted, rows) for wanted in wording.listings)
    return {
        "name": run.case(scenario),
        "answer": answer,
        "lead": (lead := re.split(r"(?<=\.) (?=[A-Z])", answer, maxsplit=1)[0]),
        "rest": answer[len(lead) :],
        "losses": losses,
        "warning": _warning(losses),
        "numbers": _numbers(run, wording, scenario) if planned else [],
        "shade": shade(row),
        "certainty": say(" ".join(filter(None, proof))),
        "remark": say(run.remark(scenario)) if planned else "",
        "advice": list(dict.fromkeys(advice)),
        **assumptions(run, wording, scenario),
        "listings": [each for each in listings if each["rows"]],
        "map": None,
        "sites": None,
    }


def _warning(losses: list[str]) -> str:
    """What stands beside the answer. The loss of the main table comes first."""
    if len(text := " ".join(losses)) <= WARNING_LETTERS:
        return text
    return losses[0] + " More limits of the input are given below." * (len(losses) > 1)


def _numbers(run: RunView, wording: Wording, scenario: str) -> list[dict[str, Any]]:
    """The page compares scenarios by each `value`, which is in the reader's unit."""
    row, settings, numbers = run.row(scenario), run.settings(scenario), {}
    for name in (*wording.key_numbers, *wording.more_numbers(settings)):
        value = row.get(f"{name}_planned", row.get(name))
        planned = f"{name}_planned" if name in run.swept else name
        quantity = wording.quantity(run, planned, scenario=scenario)
        label = wording.labels.get(name, quantity.label)
        if pd.notna(value) and not (name == "cost" and value == row.get("stations_built")):
            numbers[label] = {
                "name": label,
                "unit": run.units.words(quantity),
                "text": _rounded(run, quantity, value),
                "value": float(run.units.converted(quantity, value))
                * (100 if quantity.is_share else 1),
                "share": quantity.is_share,
                "sign": run.units.value(quantity, 0)[:-1] * quantity.is_money,
            }
    return list(numbers.values())


def _rounded(run: RunView, quantity: Quantity, value: float) -> str:
    if quantity.is_share and value >= 0:
        return percent(value)
    if quantity.is_money and abs(value) >= 10_000:
        return run.units.round_money(run.units.converted(quantity, value))
    if quantity.unit == "km":  # a gap of 60.03 km must not look like the limit of 60
        value = round(value, 1 if round(value, 1) % 1 else 2)
    elif abs(value) >= 100:
        value = round(value)
    elif abs(value) >= 1 and not quantity.is_money:
        value = round(value, 1)
    return run.units.value(quantity, value)


def _sites(run: RunView, sites: pd.DataFrame, shares: pd.Series | None) -> dict[str, Any]:
    """What is to be built comes first, by year. Each cell has a value to be sorted by."""
    place = sites.filter(["lat", "lon", "x", "y"]).columns  # last, since a phone shows few columns
    sites = sites[[*sites.columns.drop([*place, "node"], errors="ignore"), *place]]
    if shares is not None:
        sites = sites.assign(scenario_share=shares.reindex(sites.index).to_numpy())
    ranks = sites.filter(["year"]).assign(kept=sites["work"] == KEPT).reset_index(drop=True)
    order = ranks.sort_values(list(ranks)[::-1], kind="stable").index
    sites = sites.iloc[order].dropna(axis=1, how="all") if len(sites) else sites
    kept = (sites["work"] == KEPT).tolist()
    table = text_table(
        sites, run.units, run.glossary.of_sites, always=["name"] if len(sites) else []
    )
    values = sites.astype(object).where(sites.notna(), "").to_numpy().tolist()
    about = zip(order, sites.index, kept, table["rows"], values)
    rows = [
        {"at": at, "key": key, "kept": old, "cells": list(zip(*cells))}
        for at, key, old, *cells in about
    ]
    idle = "flow" in sites and (sites["flow"][sites["work"] == "New"] == 0).any()
    return table | {"rows": rows, "kept": sum(kept), "idle": idle}


def _safe(
    run: RunView, lists: dict[str, pd.DataFrame], shares: pd.Series | None
) -> list[str] | None:
    """The sites that nearly every scenario chooses."""
    if shares is None or shares.empty:
        return None
    names = pd.concat(lists.values())["name"].groupby(level=0).first()
    return [run.units.name(name) for name in names[shares.index[shares >= SAFE - 1e-9]]]
