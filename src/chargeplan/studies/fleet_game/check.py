"""The independent check of a fleet_game plan. It replays every truck, and does both players' sums."""

import itertools
import math
from collections import Counter, defaultdict
from collections.abc import Callable
from typing import Any

from chargeplan.core.checking import (
    require,
    require_columns,
    require_figures,
    require_places,
)
from chargeplan.equipment.audit import Invoice
from chargeplan.io.store import Tables
from chargeplan.network.audit import road_distances
from chargeplan.network.model import Network
from chargeplan.studies.fleet_game.settings import Settings
from chargeplan.studies.result import Plan

SLACK = 1e-5
Metric = Callable[[Any, Any], float]


def check(pten: Tables, roads: Network | None, settings: Settings, plan: Plan) -> None:
    """Raises `CheckError` unless the plan keeps every rule and its figures are true."""
    places = {place.place: place for place in pten["places"].itertuples()}
    vehicles = {vehicle.name: vehicle for vehicle in pten["vehicles"].itertuples()}
    routes = plan.tables["routes"]
    days = settings.days_per_year
    hours = pten["terms"]["step_hours"][0]
    customers = [name for name, place in places.items() if place.kind == "customer"]
    require(
        sorted(routes["place"][routes["action"] == "serve"]) == sorted(customers),
        "a customer is not served exactly once",
    )
    require_places(routes, pten["places"], "place", "routes")
    require(routes["vehicle"].isin(vehicles).all(), "a truck is of no known kind")
    numbers = list(routes["truck"].unique())
    require(numbers == list(range(1, len(numbers) + 1)), "its trucks are not numbered in order")
    metric = _metric(pten, roads)
    revenue = daily_km = yearly_kwh = 0.0
    invoice = Invoice(settings.discount_rate)
    for _, rows in routes.groupby("truck"):
        vehicle = vehicles[rows["vehicle"].iloc[0]]
        km = _replay(
            list(rows.itertuples()), vehicle, places, metric, pten["terms"].iloc[0], settings
        )
        invoice.bought("vehicle", "", 1, vehicle.cost, settings.vehicle_years)
        invoice.paid("driving", "", days * km * vehicle.cost_per_km, days * km)
        daily_km += km
    held = Counter(
        (row.place, round(row.start_hour / hours))
        for row in routes.itertuples()
        if row.action == "charge"
    )
    ports = Counter(dict(zip(plan.tables["stations"]["place"], plan.tables["stations"]["ports"])))
    for (name, step), trucks in held.items():
        require(trucks <= ports[name], f"{name} has too few ports in step {step}")
    for row in routes[routes["action"] == "charge"].itertuples():
        place, price, step = (
            places[row.place],
            settings.energy_price,
            round(row.start_hour / hours),
        )
        fee = plan.measures["fee_charged"] if math.isnan(place.fee) else place.fee
        kwh = days * row.kwh
        invoice.paid(
            "energy", row.place, kwh * (price[step] if isinstance(price, tuple) else price), kwh
        )
        revenue += kwh * fee
        yearly_kwh += kwh
    top = settings.max_fee if settings.fee == "best" else settings.fee
    require(
        plan.measures["fee_charged"] == top
        or (settings.fee == "best" and 0 <= plan.measures["fee_charged"] < top),
        "its fee is not allowed",
    )
    for name, place in places.items():
        if place.kind == "station":
            _enter_station(place, ports[name], settings, invoice)
    invoice.require(plan)
    investment = invoice.yearly("charger", "connection")
    fleet = invoice.yearly("vehicle", "driving", "energy") + revenue
    objective = (
        investment
        - revenue * (settings.planner != "central")
        + fleet * (settings.planner != "game")
    )
    claimed = {"provider_cost": investment - revenue, "fleet_cost": fleet, "objective": objective}
    claimed |= {"trucks": routes["truck"].nunique(), "ports": sum(ports.values())}
    claimed |= {"daily_km": daily_km, "daily_kwh": yearly_kwh / days}
    require_figures(plan.measures, claimed, plan.objective)
    _check_stations(pten, settings, plan)


def _replay(
    rows: list[Any],
    vehicle: Any,
    places: dict[str, Any],
    metric: Metric,
    terms: Any,
    settings: Settings,
) -> float:
    truck = f"truck {rows[0].truck}"
    kinds = [places[row.place].kind for row in rows]
    require(
        kinds[0] == kinds[-1] == "depot" and kinds.count("depot") == 2,
        f"{truck} makes no single round trip",
    )
    served = [places[row.place] for row in rows if places[row.place].kind == "customer"]
    require(
        len({place.operator for place in served}) == 1,
        f"{truck} serves no customer, or two operators'",
    )
    require(
        sum(place.demand for place in served) <= vehicle.capacity + SLACK, f"{truck} is overloaded"
    )
    _check_labels(rows, served, vehicle, places)
    depot = places[rows[0].place]
    clock, battery, driven = depot.earliest, vehicle.battery_kwh, 0.0
    for before, row in itertools.pairwise(rows):
        place = places[row.place]
        km = 0.0 if before.place == row.place else metric(places[before.place], place)
        battery, driven = battery - km * vehicle.kwh_per_km, driven + km
        arrival = clock + km / terms["speed_kmh"]
        require(row.start_hour >= arrival - SLACK, f"{truck} cannot be at {row.place} by then")
        ready = max(arrival, place.earliest if row.action == "serve" else 0)
        require(
            row.action == "charge" or row.start_hour <= ready + SLACK,
            f"{truck} idles before {row.place}",
        )
        require(battery >= -SLACK, f"{truck} runs empty before {row.place}")
        require(
            (row.action == "serve") == (place.kind == "customer"),
            f"{truck} passes {row.place} without serving it",
        )
        clock = row.start_hour
        if row.action == "serve":
            require(
                place.earliest - SLACK <= clock <= place.latest + SLACK,
                f"{truck} misses the window of {row.place}",
            )
            clock += place.service_hours
        elif row.action == "charge":
            steps = clock / terms["step_hours"]
            require(
                place.kind == "station" and abs(steps - round(steps)) < SLACK,
                f"{truck} charges outside a station's steps",
            )
            clock, battery = clock + terms["step_hours"], battery + row.kwh
            _check_step(row, place, terms["step_hours"], settings)
            require(battery <= vehicle.battery_kwh + SLACK, f"{truck} overfills at {row.place}")
        require(
            abs(battery - row.battery_kwh) < 1e-3,
            f"{truck} has another battery level at {row.place}",
        )
    require(clock <= min(terms["horizon_hours"], depot.latest) + SLACK, f"{truck} is back too late")
    return driven


def _check_step(row: Any, station: Any, hours: float, settings: Settings) -> None:
    truck, most = f"truck {row.truck}", station.power_kw * settings.power_factor * hours
    least = most if settings.whole_steps else 0
    require(least - SLACK <= row.kwh <= most + SLACK, f"{truck} takes what {row.place} cannot give")
    is_open = station.earliest - SLACK <= row.start_hour <= station.latest - hours + SLACK
    require(is_open, f"{truck} charges while {row.place} is closed")


def _check_labels(rows: list[Any], served: list[Any], vehicle: Any, places: dict[str, Any]) -> None:
    truck, load = f"truck {rows[0].truck}", sum(place.demand for place in served)
    require(
        {(row.vehicle, row.operator) for row in rows} == {(vehicle.name, served[0].operator)},
        f"{truck} changes its kind or its operator",
    )
    actions = [row.action for row in rows]
    known = (
        actions[0] == "leave"
        and actions[-1] == "return"
        and {*actions[1:-1]} <= {"serve", "charge", "pass"}
    )
    require(known, f"{truck} does not leave, work and return")
    require_figures(
        rows[0]._asdict(),
        {"start_hour": places[rows[0].place].earliest, "battery_kwh": vehicle.battery_kwh},
        math.nan,
    )
    for row in rows:
        load -= places[row.place].demand * (row.action == "serve")
        require_figures(row._asdict(), {"load": load}, math.nan)
        require(row.action == "charge" or row.kwh == 0, f"{truck} gains energy at {row.place}")


def _metric(pten: Tables, roads: Network | None) -> Metric:
    """The km between two places, from the links, roads or coordinates and not from the `legs`."""
    if len(pten["links"]):
        links: dict[tuple[str, str], float] = defaultdict(lambda: math.inf)
        for tail, head, km, oneway in pten["links"].itertuples(index=False):
            for way in [(tail, head), (head, tail)][: 2 - oneway]:
                links[way] = min(links[way], km)
        return lambda a, b: links[a.place, b.place]
    if roads:
        nodes = list(pten["places"]["node"].unique())
        table = road_distances(roads, nodes, nodes)
        return lambda a, b: table.at[a.node, b.node]
    return _chord if "lat" in pten["places"] else lambda a, b: math.hypot(a.x - b.x, a.y - b.y)


def _chord(a: Any, b: Any) -> float:
    north, east = math.radians(a.lat - b.lat), math.radians(a.lon - b.lon)
    across = math.cos(math.radians(a.lat)) * math.cos(math.radians(b.lat))
    return 2 * 6371.0088 * math.sqrt(math.sin(north / 2) ** 2 + across * math.sin(east / 2) ** 2)


def _check_stations(pten: Tables, settings: Settings, plan: Plan) -> None:
    stated, routes = plan.tables["stations"], plan.tables["routes"]
    given = pten["places"][pten["places"]["kind"] == "station"]
    require_columns(stated, given[["place"]], "stations")
    require_places(stated, given, "place", "stations")
    ports, kw = stated["ports"].to_numpy(), given["power_kw"].to_numpy() * settings.power_factor
    grid = [min(settings.grid_kw.get(each.place, [each.grid_kw])) for each in given.itertuples()]
    true = {
        "new_ports": ports - given["existing_ports"],
        "connection_kw": ports * kw.astype(float),
        "upgrade_kw": (ports * kw - grid).clip(0),
        "daily_kwh": [sum(routes["kwh"][routes["place"] == name]) for name in given["place"]],
    }
    require_columns(stated, true, "stations")


def _enter_station(station: Any, ports: int, settings: Settings, invoice: Invoice) -> None:
    allowed = (
        ports == station.existing_ports
        or max(station.existing_ports, station.min_ports) <= ports <= station.max_ports
    )
    require(allowed and ports == int(ports), f"{station.place} may not have {ports} ports")
    grid = min(settings.grid_kw.get(station.place, [station.grid_kw]))
    new, kw = (
        ports - station.existing_ports,
        max(0, ports * station.power_kw * settings.power_factor - grid),
    )
    invoice.bought("charger", station.place, new, new * station.port_cost, settings.life_years)
    invoice.bought(
        "connection", station.place, kw, kw * station.upgrade_cost_per_kw, settings.life_years
    )
