"""What an hour of a blocked charger costs, estimated from the requests at the flat price."""

import math

import numpy as np
import pandas as pd

from chargeplan.core.arrays import Floats
from chargeplan.core.clock import Clock
from chargeplan.solver.outcome import in_time
from chargeplan.studies.pricing.methods.flat import MARKUP
from chargeplan.studies.pricing.problem import LEAST_TOP_PRICE, USUAL_PENALTY
from chargeplan.studies.pricing.settings import Settings
from chargeplan.studies.pricing.simulation.days import Day


def estimate_blocked_cost(days: list[Day], settings: Settings, clock: Clock) -> float:
    """The margin lost to cars turned away. In Erlang's loss system with load a, one more stay
    turns away a (B(c − 1) − B(c)) cars. The load is taken at each request's time of day."""
    cars = pd.concat(day.requests for day in days)
    arrivals = cars["arrival_hour"].to_numpy()
    charging = cars["energy_kwh"] / (settings.efficiency * settings.charger_kw)
    holding = (charging + cars["usual_overstay_hours"]).to_numpy()
    came, went = (
        np.sort(at).searchsorted(arrivals, "right") for at in (arrivals, arrivals + holding)
    )
    load = (came - went) / len(days)
    lost = load * (_loss(settings.chargers - 1, load) - _loss(settings.chargers, load))
    margin = np.mean([_margins(day, settings) for day in in_time(days, clock)])
    return float(lost.mean() / holding.mean() * margin)


def _margins(day: Day, settings: Settings) -> list[float]:
    step_hours, margins = settings.step_minutes / 60, []
    for car in day.requests.itertuples():
        kwh = car.energy_kwh / settings.efficiency
        stay = day.energy_prices[car.step :][: math.ceil(car.stay_hours / step_hours)]
        charge = stay[: math.ceil(kwh / settings.charger_kw / step_hours)]
        penalties = USUAL_PENALTY * car.usual_overstay_hours
        margins.append(
            kwh * (MARKUP * max(stay.max(), LEAST_TOP_PRICE) - charge.mean()) + penalties
        )
    return margins


def _loss(chargers: int, load: Floats) -> Floats:
    """The share of arrivals that find every charger taken, Erlang's B."""
    share = np.ones(len(load))
    for count in range(1, chargers + 1):
        share = load * share / (count + load * share)
    return share
