"""One quote: against the dissertation's formulas written out, and on cases solved by hand."""

import math
from datetime import UTC, datetime, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as examples
from hypothesis import strategies as st
from scipy.optimize import linprog, minimize
from scipy.special import logsumexp, softmax

from chargeplan.charging.audit import Lookup
from chargeplan.charging.tariff_files import tariff_tables
from chargeplan.errors import InputError
from chargeplan.studies.pricing import ParkedCar, Request, Settings, quote
from chargeplan.studies.pricing.methods import bcd, search
from chargeplan.studies.pricing.methods.menu import Menu
from chargeplan.studies.pricing.settings import Coefficients
from chargeplan.studies.pricing.study import STUDY

NOON = datetime(2019, 6, 12, 12)
MENUS = ["auto", "bcd", "single_charger"]
PGE = Lookup(tariff_tables("pge_a10"))


def tariff(price=0.2, **more):
    return {"seasons": [{"price": price, **more}]}


def ask(energy=7.2, stay=2, parked=(), peak=0, now=NOON, overstay=1, **changes):
    terms = {"blocked_cost_per_hour": 1, "efficiency": 1, "step_minutes": 60} | changes
    request = Request(energy_kwh=energy, stay_hours=stay, usual_overstay_hours=overstay, soc=0.3)
    cars = [ParkedCar(energy_kwh=kwh, hours_left=hours) for kwh, hours in parked]
    return quote(Settings(**terms), now, request, cars, peak)


def random_state(seed):
    """Half-hour steps, whole steps for the deadlines, and drivers who may mind the price."""
    random = np.random.default_rng(seed)
    weights = Coefficients().model_dump()
    if seed % 3:
        weights = {name: value * random.uniform(0.3, 4) for name, value in weights.items()}
        weights |= {"leave_prices": random.normal(0, 1), "leave_penalty": random.normal(0.4, 0.6)}
    settings = Settings(
        choice=weights,
        step_minutes=30,
        price_bounds=(1, random.choice([2, 6])),
        blocked_cost_per_hour=random.choice([0, 0.3, 2]),
        station_kw=random.choice([None, 22]),
    )
    hours = random.integers(1, 13, random.integers(1, 5)) / 2
    kwh = hours * 7.2 * 0.92 * random.uniform(0.2, 0.95, len(hours))
    request = Request(
        energy_kwh=kwh[0], stay_hours=hours[0], usual_overstay_hours=random.random(), soc=0.4
    )
    parked = [
        ParkedCar(energy_kwh=energy, hours_left=left * (random.random() < 0.6))
        for energy, left in zip(kwh[1:], hours[1:])
    ]
    now = NOON + timedelta(hours=int(random.integers(-6, 8)))
    return settings, now, request, parked, random.uniform(0, 20)


def full_power(car):
    return np.diff(np.minimum(7.2 * np.arange(13), car.energy_kwh / 0.92 / 0.5))


def station_cost(settings, tariffs, cars, margins, peak):
    """(3.24) to (3.27) for cars that have agreed on their prices, or None if they do not fit."""
    fixed = [not car.hours_left for car in cars]
    bounds = [
        (kw, kw) if asap else (0, 7.2 * (step < 2 * car.hours_left))
        for car, asap in zip(cars, fixed)
        for step, kw in enumerate(full_power(car))
    ]
    solved = linprog(
        [*np.ravel([(tariffs - price) * 0.5 for price in margins]), 19.99 / 30],
        np.c_[np.tile(np.eye(12), len(cars)), -np.ones(12)],
        np.zeros(12),
        np.c_[np.kron(np.eye(len(cars)), np.full(12, 0.5 * 0.92)), np.zeros(len(cars))],
        [car.energy_kwh for car in cars],
        [*bounds, (peak, settings.station_kw)],
    )
    return solved.fun if solved.success else None


def expected_cost_of(settings, now, request, parked, peak, margins):
    """(3.17) as a function of the three prices, each option less the station without the car."""
    tariffs = np.array([PGE.price(now + timedelta(hours=k / 2)) for k in range(12)])
    energy, stay, beta = request.energy_kwh, request.stay_hours, settings.choice
    without = station_cost(settings, tariffs, parked, margins, peak)
    totals = [
        station_cost(settings, tariffs, [*parked, car], [*margins, 0], peak)
        for car in (ParkedCar(energy_kwh=energy, hours_left=hours) for hours in (stay, 0))
    ]

    def expected(flex, asap, penalty):
        overstay = request.usual_overstay_hours / penalty
        utilities = [
            beta.flex_bill * energy * flex + beta.flex_constant + beta.flex_stay * stay,
            beta.asap_bill * energy * asap + beta.asap_constant + beta.asap_stay * stay,
        ]
        leave = np.exp(beta.leave_prices * (flex + asap) + beta.leave_penalty * penalty)
        weights, total = leave, leave * 0.5 * tariffs @ full_power(request)[:, None]
        spare = stay - energy / 0.92 / 7.2
        for utility, cost, price, idle in zip(utilities, totals, (flex, asap), (spare, 0)):
            if cost is not None:
                weight = np.exp(utility + beta.arrival_soc * request.soc)
                cost += settings.blocked_cost_per_hour * (idle + overstay) - without
                total = total + weight * (cost - price * energy / 0.92 - penalty * overstay)
                weights = weights + weight
        return total / weights

    return lambda *prices: expected(*(np.asarray(p, float)[..., None] for p in prices))[
        ..., 0
    ], totals


@pytest.mark.parametrize("seed", range(45))
def test_auto_is_as_good_as_a_dense_grid_and_as_bcd(seed):
    settings, *state = random_state(seed)
    best = quote(settings, *state)
    expected, totals = expected_cost_of(settings, *state, [0] * len(state[2]))
    assert best.offered == tuple(n for n, c in zip(("flex", "asap"), totals) if c is not None)
    assert best.expected_cost == pytest.approx(
        expected(best.flex_price, best.asap_price, best.penalty), abs=1e-6
    )
    now, stay = state[0], state[1].stay_hours
    top = max(PGE.price(now + timedelta(hours=k / 2)) for k in range(int(2 * stay)))
    prices = top * np.linspace(*settings.price_bounds, 41)
    grid = np.meshgrid(
        prices, prices[-1:] if totals[1] is None else prices, top * np.linspace(1, 10, 41)
    )
    least = expected(*grid)[grid[0] <= grid[1]].min()
    descent = quote(settings.model_copy(update={"method": "bcd"}), *state)
    assert best.bound <= min(least, descent.expected_cost, best.expected_cost) + 1e-9
    assert best.expected_cost - best.bound < 1e-5
    assert top - 1e-12 <= best.flex_price <= best.asap_price <= prices[-1] + 1e-12
    assert descent.bound is None


@examples(max_examples=20)
@given(st.integers(0, 10**6), st.lists(st.floats(0, 5), min_size=3, max_size=3))
def test_the_margins_of_parked_cars_do_not_move_a_quote(seed, margins):
    settings, *state = random_state(seed)
    best = quote(settings, *state)
    expected, _ = expected_cost_of(settings, *state, margins[: len(state[2])])
    at_quote = expected(best.flex_price, best.asap_price, best.penalty)
    assert at_quote == pytest.approx(best.expected_cost, abs=1e-6)


@examples(max_examples=20)
@given(st.integers(0, 10**6))
def test_without_a_demand_charge_a_busy_station_quotes_as_an_empty_one(seed):
    settings, now, request, parked, _ = random_state(seed)
    peak_hours = tariff(periods=[{"hours": "12:00-15:00", "price": 0.3}])
    settings = Settings(**settings.model_dump() | {"tariff": peak_hours, "station_kw": None})
    busy, empty = quote(settings, now, request, parked), quote(settings, now, request)
    assert busy.expected_cost == pytest.approx(empty.expected_cost, abs=1e-6)
    assert busy.probabilities == pytest.approx(empty.probabilities, abs=1e-3)


def random_menu(random, steepness):
    """Slopes of any sign, so that there may be several local minima."""
    return Menu(
        random.normal(0, 2, 3),
        random.normal(0, steepness, (3, 3)) * (random.random((3, 3)) < 0.7),
        random.normal(3, 3, 3),
        random.uniform(1, 20),
        random.choice([0, 1]),
        np.array([0.2, 0.2, 0.2]),
        np.array([1.0, 1.0, 2.0]),
    )


@pytest.mark.parametrize("steepness", [0, 1, 10, 100])
def test_the_bound_holds_for_any_drivers(steepness):
    random = np.random.default_rng(steepness)
    for _ in range(15):
        menu = random_menu(random, steepness)
        prices, bound = search.best_prices(menu)
        tried = np.r_[
            random.uniform(menu.lower, menu.upper, (4000, 3)),
            random.normal(prices, 0.003, (2000, 3)),
        ].clip(menu.lower, menu.upper)
        tried[:, :2].sort()
        assert bound <= menu.expected_cost(tried).min()
        assert menu.expected_cost(prices) - bound < 1e-5
        assert prices[0] <= prices[1]


def test_the_last_open_box_may_only_touch_the_prices_that_are_allowed():
    menu = Menu(
        np.array([5.2836592697621185, 6.714117047539894, 0]),
        np.diag([-13.468867184028365, -13.468867184028365, 0]),
        np.array([-0.13110879279936682, -0.7728533290571264, 2.168068]),
        14.239130434782608,
        0.5788618063478341,
        np.full(3, 0.1771),
        np.full(3, 1.7710000000000001),
    )
    prices, bound = search.best_prices(menu)
    flex, asap = np.sort(np.random.default_rng(0).uniform(0.2, 1, (2, 20_000)), axis=0)
    assert bound <= menu.expected_cost(np.c_[flex, asap, np.full_like(flex, 1.771)]).min()
    assert menu.expected_cost(prices) - bound < 1e-5


def test_a_search_that_gives_up_keeps_a_true_bound(monkeypatch):
    menu = random_menu(np.random.default_rng(1), 10)
    best, _ = search.best_prices(menu)
    monkeypatch.setattr(search, "_MOST_BOXES", 0)
    assert search.best_prices(menu)[1] < menu.expected_cost(best) - 1e-3


def test_the_price_block_of_bcd_is_solved_to_its_minimum():
    random = np.random.default_rng(0)
    for _ in range(8):
        menu = random_menu(random, 2)
        start = (menu.lower + menu.upper) / 2
        beliefs = softmax(menu.base_utilities + menu.slopes @ start + random.normal(0, 0.1, 3))

        def line_3(prices, menu=menu, beliefs=beliefs):
            utilities = menu.base_utilities + menu.slopes @ prices
            return beliefs @ menu.costs(prices) / 1e4 + logsumexp(utilities) - utilities @ beliefs

        rows = menu.base_utilities, *menu.slopes
        costs = bcd._triple(menu.base_costs), menu.metered_kwh, float(menu.blocking)
        points = map(bcd._triple, (beliefs, start, menu.lower, menu.upper))
        ours = bcd._price_block(tuple(map(bcd._triple, rows)), costs, *points)
        order = {"type": "ineq", "fun": lambda prices: prices[1] - prices[0]}
        limits = list(zip(menu.lower, menu.upper))
        theirs = minimize(line_3, start, bounds=limits, constraints=order, tol=1e-13)
        assert line_3(np.array(ours)) <= theirs.fun + 1e-7


def test_the_published_coefficients_give_these_probabilities():
    offer = ask(10, 3, tariff=tariff(), price_bounds=(2, 2), penalty_bounds=(5, 5))
    utilities = [
        -0.1881 * 10 * 0.4 + 2 + 0.401 * 3 - 1.8531 * 0.3,
        -0.1835 * 10 * 0.4 + 1 + 0.865 * 3 - 1.8531 * 0.3,
        -0.01 * 0.8 + 0.005 * 1,
    ]
    assert list(offer.probabilities.values()) == pytest.approx(softmax(utilities))


def test_flex_waits_for_the_cheap_hours_and_then_charges_early():
    dear = tariff(periods=[{"hours": "12:00-13:00", "price": 0.5}])
    schedules = ask(9, 4, tariff=dear).schedules
    assert list(schedules["flex"]["new"]) == pytest.approx([0, 7.2, 1.8, 0])
    assert list(schedules["asap"]["new"]) == pytest.approx([7.2, 1.8, 0, 0])


def test_a_parked_flex_car_makes_way_unless_each_car_is_planned_alone():
    terms = {"parked": [(7.2, 2)], "peak": 7.2, "tariff": tariff(demand_charge=30)}
    assert ask(**terms).schedules["asap"].to_numpy() == pytest.approx(
        np.array([[0, 7.2], [7.2, 0]])
    )
    assert ask(**terms, method="single_charger").schedules["asap"].sum(axis=1).max() == 14.4


def test_with_no_cost_of_blocking_the_penalty_falls_to_its_floor():
    terms = {"tariff": tariff(), "overstay": 2}
    free, dear = ask(**terms, blocked_cost_per_hour=0), ask(**terms, blocked_cost_per_hour=1)
    assert (free.flex_price, free.asap_price, free.penalty) == pytest.approx((0.4, 0.4, 0.2))
    assert dear.penalty == pytest.approx(2)


@pytest.mark.parametrize("method", STUDY.methods)
@pytest.mark.parametrize(
    ("state", "reason"),
    [
        ({"energy": 20}, "20 kWh take 2.778 h at full power. A stay of 2 h allows 14.4 kWh."),
        ({"stay": 0}, "allows 0 kWh"),
        ({"station_kw": 3}, "limit of 3 kW leaves no room"),
        ({"station_kw": 10, "parked": [(14.4, 0)]}, "limit of 10 kW leaves no room"),
        ({"station_kw": 3, "parked": [(14, 3)]}, "parked cars alone need more"),
        ({"chargers": 1, "parked": [(0, 0)]}, "Every charger is taken"),
    ],
)
def test_a_request_that_cannot_be_met_says_so(method, state, reason):
    offer = ask(**state, method=method)
    assert offer.offered == ()
    assert reason in offer.reason
    assert offer.probabilities == {"flex": 0, "asap": 0, "leave": 1}
    assert np.isfinite(
        [offer.flex_price, offer.asap_price, offer.penalty, offer.expected_cost]
    ).all()


@pytest.mark.parametrize("method", MENUS)
def test_under_a_tight_limit_only_flex_is_offered(method):
    offer = ask(station_kw=5, method=method)
    assert (offer.offered, offer.probabilities["asap"]) == (("flex",), 0)
    assert "Only FLEX" in offer.reason
    assert list(offer.schedules["flex"]["new"]) in (
        [5, pytest.approx(2.2)],
        pytest.approx([3.6, 3.6]),
    )


@pytest.mark.parametrize("method", MENUS)
@pytest.mark.parametrize(
    "state",
    [
        {"tariff": tariff(0)},
        {"tariff": tariff(3000, demand_charge=1e5), "energy": 70, "stay": 12},
        {"energy": 1e-9},
        {"stay": 700},
        {"overstay": 0},
        {"choice": {"flex_constant": 1e6, "asap_bill": -1e6}},
    ],
)
def test_no_price_or_probability_is_nan(method, state):
    offer = ask(**state, method=method)
    assert np.isfinite(
        [offer.flex_price, offer.asap_price, offer.penalty, offer.expected_cost]
    ).all()
    assert math.fsum(offer.probabilities.values()) == pytest.approx(1)
    assert method != "auto" or offer.expected_cost - offer.bound < 1e-6 * max(1, abs(offer.bound))


def test_a_time_with_an_offset_is_read_in_the_stations_zone():
    offer = ask(now=datetime(2019, 6, 12, 19, tzinfo=UTC), timezone="America/Los_Angeles")
    assert offer.asap_price == ask().asap_price == pytest.approx(2 * 0.23223)


@pytest.mark.parametrize(
    ("state", "remedy"),
    [
        ({"blocked_cost_per_hour": None}, "from a run's summary"),
        ({"choice": "choices.csv"}, "fit_choices"),
        ({"peak": math.nan}, "peak so far"),
        ({"now": datetime(2019, 6, 12, tzinfo=UTC), "timezone": "Oslo"}, "Europe/Oslo"),
    ],
)
def test_what_a_live_quote_lacks_is_named(state, remedy):
    with pytest.raises(InputError, match=remedy):
        ask(**state)
