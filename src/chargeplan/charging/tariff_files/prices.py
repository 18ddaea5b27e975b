"""A table of market prices."""

import numpy as np
import pandas as pd

from chargeplan.charging.tariff_files.form import Draft
from chargeplan.core.errors import InputError
from chargeplan.core.quantity import USUAL
from chargeplan.io.account import notice
from chargeplan.io.source import TableSource
from chargeplan.io.table import Column, Table, read_table

_TIMES = (
    "timestamp",
    "datetime",
    "start",
    "time_start",
    "start_time",
    "valid_from",
    "datum_von",
    "date",
)
_PRICES = ("spot_price", "day_ahead_price", "price_per_kwh", "price_per_mwh", "price_eur_mwh")
COLUMNS = [
    Column("time", "time", aliases=_TIMES, blanks=True, lenient=True),
    Column("price", "number", aliases=_PRICES, blanks=True, lenient=True, unit="money/kWh"),
]
DAY, HOUR = pd.Timedelta(days=1), pd.Timedelta(hours=1)


def read_prices(source: TableSource, timezone: str | None, step_minutes: int) -> Draft:
    table = read_table(source, COLUMNS, timezone)
    draft = Draft(table.name, account=[notice(said) for said in table.notices])
    rows = table.frame.dropna().sort_values("time", kind="stable")
    if rows.empty:
        raise InputError(f"{table.name} has no row with a `time` and a `price`. Add some.")
    if unread := len(table.frame) - len(rows):
        draft.say(f"rows with no time or no price that can be read are passed over ({unread:,}).")
    clock = rows["time"].dt.tz_localize(None)
    _refuse_rivals(table, rows, clock)
    prices = rows["price"].groupby(clock).mean()
    if not (typical := prices.median()) <= USUAL["money/kWh"][1]:
        draft.say(
            f"a typical price is {typical:,.4g} a kWh. If the prices are in cents or for a MWh, say so"
            " in the header, as in `price (ct/kWh)`."
        )
    draft.prices = _with_ends(_by_step(prices, step_minutes, draft), draft)
    return draft


def _refuse_rivals(table: Table, rows: pd.DataFrame, clock: pd.Series) -> None:
    """The hour that autumn repeats has two prices, of which we take the mean."""
    rival = clock.duplicated() & ~rows.assign(time=clock).duplicated()
    autumn = clock.dt.month.isin([4, 10, 11]) & (clock.dt.day_of_week == 6) & (clock.dt.hour < 4)
    table.refuse(
        (rival & ~autumn).reindex(table.frame.index, fill_value=False),
        "time",
        "has two prices. Keep the rows of one market area.",
    )


def _by_step(prices: pd.Series, step_minutes: int, draft: Draft) -> pd.Series:
    step = pd.Timedelta(minutes=step_minutes)
    if not prices.index.to_series().diff().median() < step:
        return prices
    draft.say(f"each step of {step_minutes} minutes pays the mean of its prices.")
    return prices.groupby(pd.DatetimeIndex(prices.index).floor(step)).mean()


def _with_ends(prices: pd.Series, draft: Draft) -> pd.DataFrame:
    """A price holds until the next, unless more than a day of prices is missing."""
    time = prices.index.to_series()
    waits = time.shift(-1) - time
    usual = waits.median() if len(time) > 1 else DAY
    regular = (waits == usual).sum() >= 0.8 * (len(time) - 1) and usual < DAY
    # A list of the changes alone holds to the end of its last day, or month.
    own_end = time + usual if regular else time.dt.normalize() + max(DAY, (1.04 * usual).floor("D"))
    until = time.shift(-1).where(waits <= max(DAY + usual, 1.5 * usual), own_end)
    spring = (waits == usual + HOUR) & (time.dt.day_of_week == 6) & (time.dt.hour < 3)
    if regular and (holes := (until - time > usual) & ~spring).any():
        draft.say(
            f"where prices are missing, the last one holds on. That happens {holes.sum():,} times,"
            f" first after {holes.idxmax():%Y-%m-%d %H:%M}."
        )
    return pd.DataFrame({"time": time.array, "until": until.array, "price": np.array(prices)})
