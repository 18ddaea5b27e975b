"""A depot that is run without foresight, by least laxity first.

It knows the charge of the vehicles that are in, and when each is to leave. It knows neither how far
they will go nor who comes next, so it fills every battery.
"""

from typing import NamedTuple

import numpy as np

from chargeplan.core.arrays import Flags, Floats, Ints
from chargeplan.core.compiled import jit, leaf
from chargeplan.core.sorting import argsort
from chargeplan.scheduling.stays import DAY, Stays, intake
from chargeplan.scheduling.yard import Yard

TOLERATED = 0.01  # the kWh that a departure may lack


class Plugs(NamedTuple):
    kind: Ints  # [stay]: of the charger that it needs
    counts: Ints  # [kind]
    movable: Flags  # [minute of the day]
    minutes: float  # to plug in


class _State(NamedTuple):
    """Of each vehicle."""

    stay: Ints
    held: Floats
    flows: Floats  # the minute from which it has power; infinite without a charger
    free: Ints  # [kind]


def replay(yard: Yard, stays: Stays, plugs: Plugs, limit_kw: float) -> tuple[Floats, Floats]:
    """The kWh that are missing at the end of each stay, which here starts with the arrival; and the
    chargers' kW by the step. The vehicles begin full, and the time does not repeat."""
    room = (limit_kw - yard.base_kw).clip(0) / yard.kw_per_kwh
    missing, gained = _run(stays, stays.firsts, plugs, room, yard.step)
    return np.where(missing > TOLERATED, missing, 0), gained * yard.kw_per_kwh


@jit
def _run(s: Stays, firsts: Ints, plugs: Plugs, room: Floats, step: int) -> tuple[Floats, Floats]:
    at, lasts = firsts[:-1].copy(), firsts[1:] - 1
    held = np.maximum(s.high[at], s.low[lasts]) - s.used[at]
    state = _State(at, held, np.full(len(at), np.inf), plugs.counts.copy())
    missing, (wanted, laxity) = np.zeros(len(s.low)), np.empty((2, len(at)))
    missing[lasts] = s.low[lasts] - s.high[lasts]  # for the first shift
    gained = np.zeros(len(room))
    for now in range(0, len(room) * step, step):
        for v in range(len(at)):
            while at[v] < lasts[v] and s.end[at[v]] <= now:
                missing[at[v]] = s.low[at[v]] - held[v]
                _unplug(state, plugs, v)
                held[v] = max(held[v], s.low[at[v]]) - s.used[at[v] + 1]
                at[v] += 1
            laxity[v] = s.end[at[v]] - 60 * (s.high[at[v]] - held[v]) / s.kw[at[v]]
        _plug_in(s, state, plugs, laxity, now, step)
        for v in range(len(at)):
            hours = max(min(s.end[at[v]], now + step) - max(state.flows[v], now), 0.0) / 60
            wanted[v] = max(min(intake(s, at[v], held[v], hours), s.high[at[v]] - held[v]), 0.0)
        left = room[now // step]
        for v in argsort(laxity) if wanted.sum() > left else np.arange(len(at)):
            given = min(wanted[v], left)
            held[v], left = held[v] + given, left - given
            gained[now // step] += given
    for v in range(len(at)):
        if at[v] < lasts[v]:
            missing[at[v]] = s.low[at[v]] - held[v]
    return missing, gained


@leaf
def _unplug(state: _State, plugs: Plugs, v: int) -> None:
    state.free[plugs.kind[state.stay[v]]] += state.flows[v] < np.inf
    state.flows[v] = np.inf


@jit
def _plug_in(s: Stays, state: _State, plugs: Plugs, laxity: Floats, now: int, step: int) -> None:
    """A driver takes a free charger on arrival. Staff take full vehicles off, and put others on."""
    staffed, waiting, count = plugs.movable[now % DAY], np.empty(len(laxity), np.int64), 0
    for v, at in enumerate(state.stay):
        full = state.held[v] >= s.high[at] - 1e-9
        if staffed and full:
            _unplug(state, plugs, v)
        can_plug = s.start[at] < now + step and (staffed or s.start[at] >= now - step)
        if can_plug and not full and state.flows[v] == np.inf:
            waiting[count], count = v, count + 1
    for at in argsort(laxity[waiting[:count]]):
        v = waiting[at]
        if state.free[plugs.kind[state.stay[v]]]:
            state.free[plugs.kind[state.stay[v]]] -= 1
            state.flows[v] = max(s.start[state.stay[v]], now) + plugs.minutes
