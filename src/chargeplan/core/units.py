"""The one parser of units and quantities, for settings, headers and cells.

It is not Pint, whose registry takes longer to load than most jobs take to run, and which knows
neither cents nor `kw`, `a year` and `ct_kwh`.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from unicodedata import normalize

MILE = 1.609344
_MONEY = "money"
CURRENCY_SIGNS = {"EUR": "€", "USD": "$", "GBP": "£"}
_CODES = "eur usd gbp chf sek nok dkk pln czk huf ron cad aud nzd jpy cny inr krw brl mxn zar"
_CURRENCIES = {code: code.upper() for code in _CODES.split()} | {"us$": "USD", "$": "$", "¥": "¥"}
_CURRENCIES |= dict.fromkeys(("€", "euro", "euros"), "EUR") | {"£": "GBP", "dollars": "$"}
_SCALES = {"k": 1e3, "thousand": 1e3, "m": 1e6, "mn": 1e6, "mio": 1e6, "million": 1e6}
_SCALES |= {"millions": 1e6, "thousands": 1e3, "bn": 1e9, "billion": 1e9}
# Each dimension's spellings, by their size. Energy is a dimension of its own, so that a price for a
# kWh cannot pass for one for a kW and a month.
_SPELLINGS: dict[str, dict[str, float]] = {
    "length": {
        "km kms kilometre kilometres kilometer kilometers": 1,
        "m metre metres meter meters": 0.001,
        "mi mile miles": MILE,
        "ft foot feet": 0.0003048,
    },
    "time": {
        "s sec secs second seconds sekunden": 1,
        "min mins minute minutes minuten m": 60,
        "h hr hrs hour hours std stunden hourly": 3600,
        "d day days daily": 86_400,
        "week weeks weekly": 7 * 86_400,
        "month months mo monthly": 365 * 7200,
        "year years yr yrs y a yearly annum": 365 * 86_400,
    },
    "power": {
        "w watt watts": 0.001,
        "kw kilowatt kilowatts kva kwp": 1,
        "mw megawatt megawatts mva mwp": 1000,
        "gw": 1e6,
    },
    "energy": {"wh": 0.001, "kwh": 1, "mwh": 1000, "gwh": 1e6},
    "mass": {
        "mg": 1e-6,
        "g gram grams": 0.001,
        "kg": 1,
        "t tonne tonnes": 1000,
        "lb lbs": 0.45359237,
    },
    _MONEY: {
        f"{_MONEY} kr {' '.join(_CURRENCIES)}": 1,
        "c ct cts cent cents ¢ p pence øre ore öre rp c€ €c €ct €cent €cents eurocent eurocents": 0.01,
    },
    "": {"share ratio": 1, "% percent pct": 0.01, "ppm": 1e-6},
}
_PHRASES = {
    r"\bkph\b|\bkmh\b": "km/h",
    r"\bmph\b": "mi/h",
    r"per cent\b": "%",
    r"\bp\.a\.": "/year",
    r"\beuro[ -]?cents?\b": "ct",
    r"(?:^|(?<=\s))(?:per|an?|pro|par|for each)\s+(?=\S)": "/",
}
_NUMERAL = r"[+\-−]?(?:\d[\d.,'’ \xa0\u202f\u2009]*\d|\d|\.\d+)(?:[eE][+-]?\d+)?"
_QUANTITY = re.compile(rf"([$€£¥]|[A-Z]{{3}}(?=[ \d]))?\s*({_NUMERAL})\s*(.*)", re.DOTALL)
_BETWEEN_WORDS = re.compile(
    r"(?i:[\s_]in[\s_])|[\s_,/.]+|(?<=[a-z][a-z])(?<!k)(?=[A-Z])|(?<=[a-z])(?=kW)"
)


@dataclass(frozen=True)
class Unit:
    size: float = 1.0
    powers: tuple[tuple[str, int], ...] = ()  # of its dimensions
    currency: str = ""

    def per(self, other: "Unit") -> "Unit":
        powers = Counter(dict(self.powers))
        powers.subtract(dict(other.powers))
        kept = tuple(sorted((name, power) for name, power in powers.items() if power))
        return Unit(self.size / other.size, kept, self.currency)

    def power_of(self, dimension: str) -> int:
        return dict(self.powers).get(dimension, 0)


@cache
def _words() -> dict[str, list[Unit]]:
    words: dict[str, list[Unit]] = {}
    for dimension, sizes in _SPELLINGS.items():
        powers = ((dimension, 1),) * bool(dimension)
        for spellings, size in sizes.items():
            for word in spellings.split():
                words.setdefault(word, []).append(Unit(size, powers, _CURRENCIES.get(word, "")))
    for (scale, size), sign in product(_SCALES.items(), ["", "kr", *_CURRENCIES]):
        for word in {scale + sign, sign + scale}:
            words.setdefault(word, []).append(Unit(size, ((_MONEY, 1),), _CURRENCIES.get(sign, "")))
    return words


@cache
def readings(text: str) -> tuple[Unit, ...]:
    """Every unit that the text may stand for. `m` is a metre, a minute or a million."""
    text = re.sub(r"[_\s]+", " ", text.casefold()).strip()
    for phrase, plain in _PHRASES.items():
        text = re.sub(phrase, plain, text)
    first, *rest = (part.strip(" .") for part in text.split("/"))
    above = _numerator(first) if first or not rest else [Unit()]
    below = [_denominator(word) for part in rest for word in re.split(r"(?<!\d)[ -]", part)]
    found = []
    for unit, *others in product(above, *below):
        for other in others:
            unit = unit.per(other)
        found.append(unit)
    return tuple(found)


def _numerator(text: str) -> list[Unit]:
    """In a header such as `price_eur_mwh`, what follows the money is what it pays for."""
    if known := _words().get(text.replace(" ", "")):
        return known
    money, _, rest = text.rpartition(" ")
    prices = (unit for unit in _words().get(money.replace(" ", ""), ()) if unit.power_of(_MONEY))
    return [price.per(each) for price in prices for each in _denominator(rest)]


def _denominator(text: str) -> list[Unit]:
    """Such as `100 km`."""
    count, word = re.fullmatch(r"([1-9]\d*)? ?(.*)", text, re.DOTALL).groups()  # type: ignore[union-attr]
    units = (unit for unit in _words().get(word, ()) if unit.powers and not unit.power_of(_MONEY))
    return [Unit(unit.size * int(count or 1), unit.powers) for unit in units]


def factor(stated: str, wanted: str) -> float | None:
    """What turns a number in one unit into one in the other, if anything does. A price may leave out
    its money, as in `per MWh`, or what it is paid for, as in `cents`; and a rate its period."""
    for ours, theirs in _pairs(stated, wanted):
        if theirs.powers == ours.powers:
            return _tidy(theirs.size / ours.size)
    if "/" not in wanted:
        return None
    if (shorter := factor(stated, wanted.rpartition("/")[0])) is not None:
        return shorter
    for ours, theirs in _pairs(stated, wanted) if wanted.startswith(_MONEY) else ():
        rate = theirs.per(Unit(1, ((_MONEY, -1),)))
        for price in (rate, readings(_MONEY)[0].per(theirs)):
            if price.powers == ours.powers:
                return _tidy(price.size / ours.size)
    return None


def _pairs(stated: str, wanted: str) -> Iterator[tuple[Unit, Unit]]:
    return product(readings(wanted)[:1], readings(stated))


def _tidy(number: float) -> float:
    """So that 20% is the 0.2 that a user would have written."""
    return float(f"{number:.15g}")


def convert(number: float, stated: str, wanted: str) -> float | None:
    if (by := factor(stated, wanted)) is not None:
        return _tidy(number * by)
    if wanted == "kWh/km" and number and (by := factor(stated, "km/kWh")) is not None:
        return _tidy(1 / (number * by))
    return None


def currency_of(stated: str) -> str:
    return next((unit.currency for unit in readings(stated) if unit.currency), "")


def split_quantity(text: str) -> tuple[str, str] | None:
    """The numeral and the unit of such as `$1.2 million`. There may be no unit, but no unknown one."""
    if not (found := _QUANTITY.fullmatch(text.strip())):
        return None
    sign, numeral, unit = found.groups("")
    scale, rest = re.fullmatch(r"([A-Za-z]*)(.*)", unit, re.DOTALL).groups()  # type: ignore[union-attr]
    if sign:
        unit = f"{sign}{scale} {rest}" if scale.casefold() in _SCALES else f"{sign} {unit}"
    return (numeral, unit.strip()) if not unit or readings(unit) else None


def values_of(numeral: str) -> list[float]:
    """What a numeral may mean. `1.200` has two meanings, of which the decimal one is first."""
    digits = re.sub(r"(?<=\d)['’ \xa0\u202f\u2009](?=\d{3}(?!\d))", "", numeral.replace("−", "-"))
    found = []
    for mark, group in sorted([(".", ","), (",", ".")], key=lambda marks: marks[0] not in digits):
        whole = rf"\d*|[1-9]\d{{0,2}}(?:[{group}]\d{{3}})+"
        if re.fullmatch(rf"[+-]?(?:{whole})(?:[{mark}]\d+)?(?:[eE][+-]?\d+)?", digits):
            found.append(float(digits.replace(group, "").replace(mark, ".")))
    return list(dict.fromkeys(found))


def split_header(label: str) -> list[tuple[str, str]]:
    """The ways to read a header as a name and a unit, as in `Power (W)`, `power_w`, `Power in W`,
    `powerKW` and `Power / W`. The longest unit comes first."""
    label = normalize("NFKC", label)  # brackets may be of full width
    if brackets := list(re.finditer(r"\s*[(\[]\s*(?:[Ii]n )?([^()\[\]]*?)\s*[)\]]", label)):
        return [
            (label[: each.start()], each[1])
            for each in brackets[::-1]
            if each[1] and readings(each[1])
        ]
    cuts = [(0, 0), *(each.span() for each in _BETWEEN_WORDS.finditer(label))]
    parts = ((label[:end], label[start:]) for end, start in cuts)
    return [(name, unit) for name, unit in parts if unit and readings(unit)]


def stated_unit(label: str, wanted: str) -> str | None:
    """The unit in a header, if it is one that the wanted unit can be had from."""
    return next((u for _, u in split_header(label) if convert(1, u, wanted) is not None), None)
