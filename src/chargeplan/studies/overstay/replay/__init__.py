"""The records replayed car by car: the test of a plan that was made from their sums."""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from chargeplan.charging.tariff import Rates
from chargeplan.core.arrays import Floats
from chargeplan.io.store import Tables
from chargeplan.solver.settings import Limits
from chargeplan.studies.overstay.inputs.bounds import covered
from chargeplan.studies.overstay.replay import car_park, controller, rolling_milp
from chargeplan.studies.overstay.replay.car_park import Park, Site
from chargeplan.studies.overstay.settings import SERVED_KWH, Settings


@dataclass(frozen=True, eq=False)
class Replay:
    settings: Settings
    unmet_price: float
    cars: pd.DataFrame
    times: pd.DatetimeIndex
    site: Site

    @classmethod
    def build(
        cls, demand: Tables, rates: Rates, unmet_price: float, settings: Settings
    ) -> "Replay":
        step, base = settings.step_minutes / 60, demand["base"]
        horizon = math.ceil(settings.horizon_hours / step)
        times = pd.date_range(
            base["time"][0],
            periods=len(base) + horizon + 1,
            freq=pd.Timedelta(minutes=settings.step_minutes),
        )
        timed = rates.timed_rates(times)
        site = Site(
            step,
            horizon,
            0,
            np.inf if settings.interchange_price is None else settings.interchange_minutes / 60,
            _interchange_cost(demand["cars"], settings)
            / max(unmet_price * settings.charger_kw, 1e-9),
            rates.energy_prices(times) + _by_kwh(timed, times, step),
            np.pad(base["base_kw"].to_numpy(), (0, horizon + 1)) / settings.charger_kw,
            (settings.max_kw or np.inf) / settings.charger_kw,
            rates.demand_rates(times) + timed.sum(axis=0),
            np.array(times.month, np.int64),
        )
        return cls(
            settings,
            unmet_price,
            demand["cars"],
            times,
            site._replace(interchange_energy=max(site.interchange_energy, 1e-6)),
        )

    @property
    def kwh_per_hour(self) -> float:
        return self.settings.charger_kw * self.settings.efficiency

    def run(self, chargers: int, limits: Limits) -> Park:
        start, end, need = (np.array(self.cars[name], float) for name in ("start", "end", "hours"))
        count, site = len(start), self.site._replace(chargers=int(chargers))
        state = np.full(count, -1.0), np.zeros(count), np.zeros(count, np.int64)
        park = Park(
            start, end, need, *state, np.zeros(4, np.int64), np.zeros(3), np.empty((8 * count, 4))
        )
        while park.counts[0] < count or park.counts[1]:
            if self.settings.controller == "auto":
                controller.run(park, site, limits.clock.overtime().left)
            while car_park.running(park):
                car_park.advance(park, site, self._solved_rates(park, site, limits))
            park = park._replace(log=np.r_[park.log, np.empty_like(park.log)])
        return park._replace(log=park.log[: park.counts[3]])

    def _solved_rates(self, park: Park, site: Site, limits: Limits) -> Floats:
        view = car_park.look(park)
        if not view.need.any():
            return np.where(view.plugged, 0.0, -1.0)
        return rolling_milp.decide(view, site, self.unmet_price, limits)

    def tables(self, park: Park) -> dict[str, pd.DataFrame]:
        log = park.log[np.lexsort((park.log[:, 1], park.log[:, 0]))]
        car, (start, end, rate) = log[:, 0].astype(int), log[:, 1:].T
        goes_on = np.r_[(car[1:] == car[:-1]) & (start[1:] == end[:-1]), False][: len(car)]
        unplugged = ~goes_on & (end < park.end[car])
        need = self.cars["hours"].to_numpy() * self.kwh_per_hour
        cars = {
            "session": self.cars["session"],
            "arrival": self._clock(park.start),
            "departure": self._clock(park.end),
            "need_kwh": need,
            "delivered_kwh": need - park.need * self.kwh_per_hour,
            "interchanges": np.bincount(car[unplugged], minlength=len(need)),
            "served": park.need * self.kwh_per_hour <= SERVED_KWH,
        }
        plugs = {
            "session": self.cars["session"].to_numpy()[car],
            "start": self._clock(start),
            "end": self._clock(end),
            "power_kw": rate * self.settings.charger_kw,
        }
        step, steps = self.site.step, len(self.times) - self.site.horizon - 1
        load = {
            "time": self.times[:steps],
            "cars_present": covered(park.start / step, park.end / step, steps),
            "cars_plugged": covered(start / step, end / step, steps),
            "power_kw": covered(start / step, end / step, steps, plugs["power_kw"]),
        }
        return {
            "cars": pd.DataFrame(cars),
            "plugs": pd.DataFrame(plugs),
            "load": pd.DataFrame(load).round(dict.fromkeys(list(load)[1:], 6)),
        }

    def _clock(self, hours: Floats) -> pd.DatetimeIndex:
        return self.times[0] + pd.to_timedelta((hours * 3.6e9).round().astype(np.int64), "us")


def _by_kwh(timed: Floats, times: pd.DatetimeIndex, step: float) -> Floats:
    """Time-of-use demand charges spread over their hours in a month, so that cars avoid those."""
    shares = pd.DataFrame(timed.T > 0).groupby(times.to_period("M")).transform("mean").to_numpy().T
    return np.asarray((timed / np.maximum(730 * shares, step)).sum(axis=0))


def _interchange_cost(cars: pd.DataFrame, settings: Settings) -> float:
    """Of one event. By default it is the price of what one frees, as in (B.2): the mean over the
    cars that overstay by more than the delay."""
    if settings.cost_per_interchange is not None:
        return settings.cost_per_interchange
    spare = cars["end"] - cars["start"] - cars["hours"] - settings.interchange_minutes / 60
    hours = float(spare[spare > 0].mean()) if (spare > 0).any() else 0.0
    return hours * settings.charger_kw * (settings.interchange_price or 0)
