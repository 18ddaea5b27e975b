"""The figures of Kınay (2022), chapter 2, with the corrections of docs/corridor.md."""

import pytest

from chargeplan.network import read_network
from chargeplan.studies.corridor import Settings, solve
from tests.support import staged

pytestmark = pytest.mark.slow

FEWEST = {10: 8, 12: 7, 15: 5}
RECHARGE = {
    (10, "both_ends"): [1.9246, 1.7209, 1.5379, 1.4327, 1.3488, 1.2896],
    (12, "both_ends"): [1.5511, 1.3683, 1.2818, 1.2242, 1.1630, 1.1004],
    (15, "both_ends"): [1.8195, 1.2937, 1.1897, 1.0907, 1.0238, 0.9637],
    (10, "origin"): [1.6071, 1.4242, 1.2427, 1.1825, 1.1171, 1.0616],
    (12, "origin"): [1.2169, 1.0396, 0.9558, 0.9052, 0.8573, 0.8131],
    (15, "origin"): [1.4820, 0.9817, 0.8649, 0.7892, 0.7223, 0.6622],
}
DETOURS = [0, 0.2, 0.5, 1.0]
UNCOVERED = {10: [100, 76, 37, 7], 12: [79, 40, 10, 0], 15: [69, 46, 27, 12]}
COVER = {10: [17, 17, 13, 10], 12: [15, 12, 8, 7], 15: [12, 9, 7, 6]}


@pytest.fixture(scope="module")
def n25():
    return read_network(builtin="n25")


def sizes(network, km):
    expanded = staged("corridor", Settings(range=km), network)["expanded"]
    return len(expanded["trips"]), len(expanded["arcs"])


def test_n25_trips_and_arcs(n25):
    assert [sizes(n25, km) for km in FEWEST] == [(211, 373), (181, 466), (133, 585)]


@pytest.mark.parametrize(("km", "credit"), RECHARGE)
def test_n25_recharge(n25, km, credit):
    for more, expected in enumerate(RECHARGE[km, credit]):
        stations = FEWEST[km] + more if more else None  # with no limit, the fewest
        result = solve(Settings(range=km, stations=stations, recharge_credit=credit), n25)
        assert result.status == "optimal"
        assert result.measures["stations_built"] == FEWEST[km] + more
        assert result.measures["mean_recharge"] == pytest.approx(expected, abs=5.1e-5)


@pytest.mark.parametrize("km", FEWEST)
def test_n25_under_detour_limits(n25, km):
    for detour, uncovered, cover in zip(DETOURS, UNCOVERED[km], COVER[km]):
        most = solve(Settings(range=km, detour=detour, model="max_cover", stations=FEWEST[km]), n25)
        assert (most.status, most.measures["trips"] - most.objective) == ("optimal", uncovered)
        least = solve(Settings(range=km, detour=detour, model="set_cover"), n25)
        assert (least.status, least.objective) == ("optimal", cover)


def test_ca339(mirror):
    network = read_network(dataset="ca339")
    assert [sizes(network, km) for km in (100, 150, 200)] == [
        (806, 24358),
        (542, 44524),
        (335, 63325),
    ]
    for km, stations, expected in [(100, 8, 2.5519), (150, 5, 1.9184), (200, 7, 1.1149)]:
        result = solve(Settings(range=km, stations=stations), network)
        assert result.status == "optimal"
        assert result.measures["mean_recharge"] == pytest.approx(expected, abs=5.1e-5)
