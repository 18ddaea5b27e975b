"""Any form of tariff as the same tables.

- `windows` says when each `period` of a `charge` is in force. Of two rows, the later holds. A charge
  is for `energy`, for the month's peak (`flat`), or for its peak within the period (`timed`).
- `tiers` has each period's `rate`, up to a `limit` in some `unit`, and to that of its `block`. A demand
  charge in `kw daily` is paid for each day of the month.
- `ratchets`: in a `month`, the peak is billed at no less than a `share` of an `earlier` month's.
  It has rows only for those who ask for them, and the others are told that they are left out.
- `prices` has the price of energy from a `time` and `until` another, where no window has.
- `terms` has the charges that do not depend on the load.
"""

from typing import Any

import pandas as pd

from chargeplan.charging.settings import PGE_A10, PriceTable, Season, Tariff, UrdbTariff
from chargeplan.charging.tariff_files.form import MONTHS, Draft
from chargeplan.io.store import Tables


def read_tariff(settings: Any, records: Tables | None = None) -> Tables:
    zone = settings.timezone or (records and records["about"]["timezone"][0]) or None
    return tariff_tables(settings.tariff, zone, settings.step_minutes, settings.ratchets)


def tariff_tables(
    tariff: Any, timezone: str | None = None, step_minutes: int = 1, ratchets: bool = False
) -> Tables:
    if isinstance(tariff, UrdbTariff):
        from chargeplan.charging.tariff_files.urdb import read_urdb

        return read_urdb(tariff.urdb, ratchets).tables()
    if isinstance(tariff, PriceTable):
        from chargeplan.charging.tariff_files.prices import read_prices

        draft = read_prices(tariff.prices, timezone, step_minutes)
        assert draft.prices is not None
        draft.prices["price"] += tariff.surcharge
        draft.add_period("flat", MONTHS, tariff.demand_charge)
        return draft.tables()
    draft = Draft("the tariff")
    for season in (tariff if isinstance(tariff, Tariff) else PGE_A10).seasons:
        _add_season(draft, season)
    return draft.tables()


def _add_season(draft: Draft, season: Season) -> None:
    draft.add_period("flat", season.months, season.demand_charge)
    draft.add_period("energy", season.months, season.price)
    for period in season.periods:
        start, end = (60 * int(at[:2]) + int(at[3:]) for at in period.hours.split("-"))
        weekends = {"all": (False, True), "weekdays": (False,), "weekends": (True,)}[period.days]
        draft.add_period("energy", season.months, period.price, weekends, (start, end))


def seasons(tariff: Tables) -> pd.Series:
    """For each month, a number that it shares with the months that have the same periods."""
    windows = tariff["windows"]
    by_month = windows.groupby("month", sort=False)[list(windows.drop(columns="month"))]
    alike = by_month.apply(lambda rows: str(rows.to_numpy().tolist()))
    return pd.Series(pd.factorize(alike)[0], alike.index)
