"""Feasible schedules for all blocks, within given numbers of buses and chargers.

Rip-up and reroute, after McMurchie and Ebeling (1995): each block in turn takes its cheapest schedule,
and the penalties on overbooked minutes rise with each round until the whole is feasible.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Floats, Ints
from chargeplan.core.clock import Clock
from chargeplan.studies.buses.methods.auto.labelling import POOL, hold
from chargeplan.studies.buses.methods.auto.pricing import Pricer, Prices, Schedule
from chargeplan.studies.buses.problem import DAY

# For a minute that is overbooked, in minutes' costs of the resource: one penalty for each round.
PENALTIES = np.geomspace(0.2, 30, 30)
FINAL_PENALTIES = 60, 120, 250, 500, 1000  # the last rounds, which leave no trace in the prices
MEMORY = 0.1  # the share of the penalty that stays on a minute's price


class Draft(NamedTuple):
    cost: float  # an estimate, since the depots' charges are not yet scheduled
    schedules: list[Schedule]
    taken: Ints  # the most of each resource at once
    minute: Floats  # the prices that led to it


class Rerouter:
    def __init__(
        self, pricer: Pricer, blocks: list[int], kwh: Floats, margin: float, seed: int
    ) -> None:
        self.pricer, self.blocks, self.kwh, self.margin = pricer, blocks, kwh, margin
        self.random, p = np.random.default_rng(seed), pricer.problem
        self.terminals = p.terminals
        costs = np.r_[p.charger_costs[: p.terminals], np.full(POOL * len(p.depots), p.bus_cost)]
        self.scale = np.maximum(costs, 0.05 * max(costs.max(), 1)) / DAY

    def drafts(
        self, room: Ints, minute: Floats, clock: Clock, start: Draft | None = None
    ) -> Iterator[Draft]:
        """One for each round. It ends early if a block has no schedule, or when nothing is overbooked."""
        allowed, history = room[: self.terminals] > 0, minute.copy()
        usage, price = np.zeros(minute.shape, np.int64), minute.copy()
        chosen = {schedule.block: schedule for schedule in start.schedules} if start else {}
        for old in chosen.values():
            hold(old.spans, 1, usage, room, history, self.scale, price)
        for weight in (*PENALTIES, *FINAL_PENALTIES):
            penalty = weight * self.scale
            over = usage - room[:, None]
            if chosen and weight < FINAL_PENALTIES[0]:
                history += MEMORY * penalty[:, None] * over.clip(-0.2)
                history = history.clip(0)
            price = history + penalty[:, None] * (over + 1).clip(0)
            books = usage, room, history, penalty, price
            for block in self.random.permutation(self.blocks).tolist():
                if block in chosen:
                    hold(chosen[block].spans, -1, *books)
                schedule = self.pricer.feasible(
                    block, Prices(price, self.kwh), allowed, self.margin
                )
                if schedule is None:
                    return
                chosen[block] = schedule
                hold(schedule.spans, 1, *books)
            draft = self._draft(list(chosen.values()), usage, history)
            yield draft
            if clock.expired or (draft.taken <= room).all():
                return

    def tidied(self, draft: Draft, least: Ints, clock: Clock) -> Draft:
        """Each block takes its cheapest schedule among the minutes that the others leave free."""
        room, history = np.maximum(draft.taken, least), np.zeros_like(draft.minute)
        room[self.terminals :] = room[self.terminals :].reshape(-1, POOL).max(axis=1).repeat(POOL)
        usage = np.zeros(history.shape, np.int64)
        price = history.copy()
        penalty = 10 * DAY * self.scale
        price += penalty[:, None] * (room[:, None] == 0)
        books, allowed = (usage, room, history, penalty, price), room[: self.terminals] > 0
        schedules, best = list(draft.schedules), draft
        for old in schedules:
            hold(old.spans, 1, *books)
        for _ in range(0 if clock.expired else 2):
            for at in self.random.permutation(len(schedules)).tolist():
                hold(schedules[at].spans, -1, *books)
                schedule = self.pricer.feasible(
                    schedules[at].block, Prices(price, self.kwh), allowed, self.margin
                )
                hold(schedule.spans if schedule else schedules[at].spans, 1, *books)
                if (
                    schedule and (usage.max(axis=1) > room).any()
                ):  # the labelling lost the old schedule
                    hold(schedule.spans, -1, *books)
                    hold(schedules[at].spans, 1, *books)
                elif schedule:
                    schedules[at] = schedule
            best = min(
                self._draft(list(schedules), usage, draft.minute), best, key=lambda each: each.cost
            )
        return best

    def _draft(self, schedules: list[Schedule], usage: Ints, minute: Floats) -> Draft:
        p, taken = self.pricer.problem, usage.max(axis=1)
        chargers, buses = taken[: p.terminals], taken[p.terminals :].reshape(-1, POOL).max(axis=1)
        cost = sum(
            schedule.cost + sum(self.kwh[d, at] * kwh for d, at, kwh in schedule.lacks)
            for schedule in schedules
        )
        cost += buses.sum() * p.bus_cost + chargers @ p.charger_costs[: p.terminals]
        return Draft(
            float(cost + np.count_nonzero(chargers) * p.site_cost), schedules, taken, minute.copy()
        )
