"""Joining a depot's pieces into the days of as few buses as can be."""

from dataclasses import dataclass, field
from math import inf

import numpy as np

from chargeplan.studies.buses.problem import DAY, EPS, Battery, Piece, Problem, down, up

SPARE_NIGHT = 480  # minutes beyond its charge that leave a bus easy to fit onto a charger


class Outing:
    """A piece, with its times and its battery."""

    def __init__(self, problem: Problem, piece: Piece) -> None:
        self.piece, self.legs, self._battery = piece, problem.legs_of(piece), problem.batteries[0]
        self.leaves, self.back = problem.times_of(piece.trips[0], piece.trips[-1], piece.depot)

    def returns_with(self, kwh: float) -> float:
        for used, minutes in self.legs:
            if kwh - used < -10 * EPS:
                return -inf
            kwh = self._battery.after(kwh - used, minutes)
        return kwh

    def untapered(self) -> float:
        """The most with which it can leave, and still charge at full power at every terminal."""
        most, net = inf, 0.0
        for used, minutes in self.legs[:-1]:
            net += used - minutes * self._battery.fast
            most = min(most, self._battery.knee + net)
        return most

    def needs(self, kwh: float) -> float:
        """The least with which to leave, so as to return with this much."""
        for used, minutes in reversed(self.legs):
            kwh = max(self._battery.after(kwh, -minutes), 0) + used
        return kwh


@dataclass
class _Bus:
    due: int  # when it must be full again
    kwh: float = 0.0
    outings: list[Outing] = field(default_factory=list)


def fewest_buses(problem: Problem, pieces: list[Piece], rested: bool = False) -> list[list[Outing]]:
    """Of several rules, the one with the fewest buses, and then with the fewest changes of bus."""
    buses: list[list[Outing]] = []
    for depot, place in enumerate(problem.depots):
        outings = [Outing(problem, piece) for piece in pieces if piece.depot == depot]
        outings.sort(key=lambda outing: (outing.leaves, outing.back, outing.piece.trips))
        rules = ((loyal, strict, rested) for loyal in (True, False) for strict in (False, True))
        plug = problem.settings.plug_minutes
        packings = [_best_fit(outings, problem.batteries[place], plug, *rule) for rule in rules]
        buses.extend(min(packings, key=lambda days: len(days)))
    return sorted(buses, key=lambda day: day[0].leaves)


def _best_fit(
    outings: list[Outing], battery: Battery, plug: int, loyal: bool, strict: bool, rested: bool
) -> list[list[Outing]]:
    """In order of leaving, each goes to the emptiest bus that has the charge that it was planned with.

    A `loyal` rule prefers the bus that drove the same block before. A `strict` one takes a new bus
    before one that has less than was planned. A `rested` one takes the bus that has been back longest,
    which then needs less power.
    """
    buses: list[_Bus] = []
    backs = np.full(len(outings), inf)
    for outing in outings:
        options = []
        for at in np.flatnonzero(backs <= outing.leaves + EPS).tolist():
            bus = buses[at]
            kwh = battery.after(bus.kwh, max(down(outing.leaves) - up(backs[at]) - plug, 0))
            short, left = max(outing.piece.kwh - kwh - 1e-6, 0), outing.returns_with(kwh)
            if left == -inf or (strict and short):
                continue
            if (spare := bus.due - up(outing.back) - plug - up(battery.minutes_to_full(left))) >= 0:
                same = loyal and bus.outings[-1].piece.block == outing.piece.block
                order = backs[at] if rested else round(kwh, 3)
                options.append((not same, short, order, abs(spare - SPARE_NIGHT), at, left))
        if options:
            *_, at, left = min(options)
        else:
            at, left = len(buses), outing.returns_with(battery.full)
            buses.append(_Bus(down(outing.leaves) + DAY))
        buses[at].outings.append(outing)
        buses[at].kwh, backs[at] = left, outing.back
    return [bus.outings for bus in buses]
