"""What a plan assumes that its reader might not expect."""

from collections.abc import Iterator

from chargeplan.core.marks import counted, number
from chargeplan.io.header import fold
from chargeplan.studies.depot.problem import Design, Problem
from chargeplan.studies.depot.settings import Settings
from chargeplan.studies.depot.terms import Terms

MARGINS = "reserve", "winter_factor", "delay_minutes"


def remarks(problem: Problem, designs: list[Design]) -> Iterator[str]:
    terms, s = problem.terms, problem.terms.settings
    yield from _on_the_year(terms)
    yield from _on_defaults(s)
    for design in designs:
        found = design.depot.yard.connection(design.kw)
        if found and found[0].per_kw.added_kw(found[1]) and not found[0].asset(found[1]).cost:
            yield "The kW that the connection gains cost nothing, since `connection` gives them no price."
            break
    yield from _on_classes(terms)
    yield from _on_the_shifts(problem)
    yield from filter(None, [problem.depots[0].yard.meter.caveat])


def _on_classes(terms: Terms) -> Iterator[str]:
    s = terms.settings
    named = [name for name in terms.classes if name]
    if (
        named
        and (free := [m.name for m in s.models if set(terms.classes_of(m)) >= set(named)])
        and named[1:]
    ):
        yield f"Any class of vehicle may become the model {free[0]}, since it has no `classes`."
    known = set(map(fold, named))
    strays = [name for m in s.models for name in m.classes or () if fold(name) not in known]
    if named and strays:
        yield f"No vehicle has the class '{strays[0]}' that a model lists, only {', '.join(named)}."


def _on_the_shifts(problem: Problem) -> Iterator[str]:
    s, depots = problem.terms.settings, problem.depots
    if any(depot.shifts["kwh"].notna().any() for depot in depots) and len(s.models) > 1:
        yield "A shift that gives its kWh uses them in every model."
    if any(depot.shifts["km"].isna().any() for depot in depots):
        yield (
            "A shift with no km goes as far as its kWh take the first model for its class, and"
            " diesel's cost and CO₂ rest on that."
        )
    overrun = sum(
        int((depot.shifts["return"] + s.delay_minutes > depot.windows[:, 1]).sum())
        for depot in depots
    )
    if overrun:
        yield (
            f"`delay_minutes` outlasts {counted(overrun, 'stay')}. The next shift is then taken to"
            " leave on time, with no charge in between."
        )


def _on_the_year(terms: Terms) -> Iterator[str]:
    s, days = terms.settings, len(terms.dates)
    if not terms.is_log:
        yield f"The day is driven {number(s.days_per_year)} times a year (`days_per_year`)."
    elif not terms.has_seasons:
        peak = ", and every month pays for their highest peak" * bool(s.tariff)
        yield f"The log's {days:,} days stand for the whole year{peak}."
    if 1 < days < 7:
        yield "It is under a week, so it repeats with no weekend. Give whole weeks if the fleet has days off."
    if terms.is_log and _is_given(s, "days_per_year"):
        yield "`days_per_year` has no effect, since a log has its own days off."
    if s.winter_factor > 1 and not terms.has_seasons:
        yield "The schedule and the peak are a winter's, and the energy is the year's mean."
    if s.winter_factor > 1 and not _is_given(s, "winter_months"):
        yield "Winter is December to February (`winter_months`)."
    if s.move_hours and not terms.movable.any():
        yield "No step ends within the `move_hours`, so no vehicle is moved."


def _on_defaults(s: Settings) -> Iterator[str]:
    lacking = [f"`{key}`" for key in MARGINS if not _is_given(s, key)]
    if len(lacking) == len(MARGINS):
        yield "It has no margin: set `reserve`, `winter_factor` and `delay_minutes`."
    elif lacking:
        yield f"The plan has no margin for {' or '.join(lacking)}."
    if s.efficiency == 1:
        yield "Charging loses nothing, since `efficiency` is 1."
    if not s.tariff and not _is_given(s, "energy_price"):
        yield f"With no `tariff`, a kWh costs {s.energy_price:g}, and a peak costs nothing."
    if not _is_given(s, "diesel_cost_per_km"):
        yield "Diesel's running cost is that of a van, so give your own `diesel_cost_per_km`."
    if not _is_given(s, "diesel_co2_g_per_km"):
        yield f"Diesel's CO₂ is a van's, {s.diesel_co2_g_per_km:g} g a km (`diesel_co2_g_per_km`)."
    if not s.diesel_vehicle_cost:
        yield "A diesel vehicle costs nothing to own, since there is no `diesel_vehicle_cost`."


def _is_given(settings: Settings, key: str) -> bool:
    return bool(getattr(settings, key) != Settings.model_fields[key].default)
