"""A tariff looked up moment by moment, for the checks. It shares no logic with `tariff`."""

from datetime import datetime

from chargeplan.charging.settings import Season, Tariff, seasons_of


def price_at(tariff: Tariff | str, moment: datetime) -> float:
    season, clock = _season(tariff, moment), f"{moment.hour:02}:{moment.minute:02}"
    day = "weekdays" if moment.weekday() < 5 else "weekends"
    for period in reversed(season.periods):
        start, end = period.hours.split("-")
        inside = start <= clock < end if start < end else not end <= clock < start
        if inside and period.days in ("all", day):
            return period.price
    return season.price


def demand_rate_at(tariff: Tariff | str, moment: datetime) -> float:
    return _season(tariff, moment).demand_charge


def _season(tariff: Tariff | str, moment: datetime) -> Season:
    return next(season for season in seasons_of(tariff) if moment.month in season.months)
