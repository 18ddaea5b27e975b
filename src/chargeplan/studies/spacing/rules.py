"""The spacing rules of the EU and the United States."""

from typing import NamedTuple

from chargeplan.core.units import MILE

AFIR = "Regulation (EU) 2023/1804, Article"
NEVI = "23 CFR 680.106(b) to (d), and FHWA's guidance until 2025"
AFIR_EXIT_KM = 3  # Article 2(3)(a)


class Terms(NamedTuple):
    max_km: float
    total_kw: float = 0  # of a site
    plugs: int = 1  # that have at least `plug_kw`
    plug_kw: float = 0
    exit_km: float | None = None
    min_share: float = 1  # of the km
    source: str = ""
    connectors: tuple[str, ...] = ()  # a plug needs one of them
    end_km: float | None = None
    between_pools: bool = False  # only the sections between two pools count


RULES = {
    "afir_cars_2025": Terms(60, 400, 1, 150, AFIR_EXIT_KM, 1, f"{AFIR} 3(4)(a)(i)"),
    "afir_cars_2027": Terms(60, 600, 2, 150, AFIR_EXIT_KM, 1, f"{AFIR} 3(4)(a)(ii)"),
    "afir_cars_comprehensive_2027": Terms(60, 300, 1, 150, AFIR_EXIT_KM, 0.5, f"{AFIR} 3(4)(b)(i)"),
    "afir_cars_comprehensive_2030": Terms(60, 300, 1, 150, AFIR_EXIT_KM, 1, f"{AFIR} 3(4)(b)(ii)"),
    "afir_cars_comprehensive_2035": Terms(60, 600, 2, 150, AFIR_EXIT_KM, 1, f"{AFIR} 3(4)(b)(iii)"),
    # Where a share of the km is due, the trucks' distance is that of Article 4(2)(b).
    "afir_trucks_2025": Terms(120, 1400, 1, 350, AFIR_EXIT_KM, 0.15, f"{AFIR} 4(1)(a)"),
    "afir_trucks_2027": Terms(120, 2800, 2, 350, AFIR_EXIT_KM, 0.5, f"{AFIR} 4(1)(b)(i)"),
    "afir_trucks_2030": Terms(60, 3600, 2, 350, AFIR_EXIT_KM, 1, f"{AFIR} 4(1)(c)"),
    "afir_trucks_comprehensive_2027": Terms(
        120, 1400, 1, 350, AFIR_EXIT_KM, 0.5, f"{AFIR} 4(1)(b)(ii)"
    ),
    "afir_trucks_comprehensive_2030": Terms(100, 1500, 1, 350, AFIR_EXIT_KM, 1, f"{AFIR} 4(1)(d)"),
    "nevi": Terms(50 * MILE, 600, 4, 150, MILE, 1, NEVI, ("ccs",)),
}
# Articles 3(5)(b) and 4(2)(b) say how a share of the km is counted.
RULES |= {name: t._replace(between_pools=True) for name, t in RULES.items() if t.min_share < 1}
