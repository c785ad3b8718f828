"""Faults: a buyer spills power onto its channel's nearby users, or a seller delivers a poor channel."""

import math

import numpy as np
import simpy

from market.auction.graph import Floats, Indices
from market.auction.round import NO_CHANNEL
from market.kernels import kernel
from market.scenario.units import DAY
from market.simulation.conduct import verdicts
from market.simulation.instants import At, Process, Stage
from market.simulation.market import Market
from market.simulation.state import NOBODY, Anomaly, Fault
from market.simulation.streams import stream
from market.simulation.trading.accounts import count_fault

# When, who, whether it is only imagined, until when, and the dice for its report and verdict.
WouldBe = tuple[int, int, bool, int, Floats]


def cause_faults(env: simpy.Environment, market: Market) -> Process:
    now = int(env.now)
    while True:
        day = now // DAY
        for time, who, imagined, end, dice in would_be_faults(market, day):
            if time < now:
                continue
            yield At(env, time, Stage.FAULTS)
            if _leased_channel(market, who) == NO_CHANNEL:
                continue
            market.state.faults_begun += 1
            if imagined:
                _imagine(env, market, who, dice.tolist())
            else:
                _begin(env, market, Fault(market.state.faults_begun, who, end, dice.tolist()))
        now = (day + 1) * DAY
        yield At(env, now, Stage.FAULTS)


def would_be_faults(market: Market, day: int) -> list[WouldBe]:
    """A day's faults and false reports, in order. Each happens only if its participant then has a lease."""
    settings, world = market.policy.settings.faults, market.world
    rates = np.where(market.state.careless, settings.careless_rate, settings.careful_rate)
    real = _draw(stream(world.scenario.seed, "faults", day), rates)
    rates = np.full(world.sites, settings.false_report_rate)
    imagined = _draw(stream(world.scenario.seed, "false reports", day), rates)
    who, dice = np.concatenate([real[0], imagined[0]]), np.concatenate([real[1], imagined[1]])
    order = np.argsort(dice[:, 0], kind="stable")
    times = day * DAY + (dice[order, 0] * DAY).astype(np.int64)
    ends = times + 1 + (-np.log1p(-dice[order, 1]) * settings.length).astype(np.int64)
    columns = (times, who[order], order >= len(real[0]), ends)
    return list(zip(*(column.tolist() for column in columns), dice[order, 2:], strict=True))


def _draw(draws: np.random.Generator, rates: Floats) -> tuple[Indices, Floats]:
    """Who has each event of a day, at these daily rates, and its dice.

    Candidates come in order of the rate that they need. So a higher rate only adds events, and changing one
    participant's leaves the others' alone, which keeps comparisons paired.
    """
    expected = rates.max() * len(rates)
    dice = draws.random((int(expected + 8 * math.sqrt(expected)) + 16, 4 + verdicts.DICE))
    who = (dice[:, 0] * len(rates)).astype(np.int32)
    kept = np.cumsum(-np.log1p(-dice[:, 1])) / len(rates) < rates[who]
    return who[kept], dice[kept, 2:]


def follow_fault(env: simpy.Environment, market: Market, fault: Fault) -> Process:
    yield At(env, fault.end, Stage.FAULT_ENDS + fault.number)
    if fault in market.state.faults:
        _end(market, fault, fault.end)


def review_faults(env: simpy.Environment, market: Market) -> None:
    """After leases change, a fault has other victims, or is over if its culprit's lease is."""
    for fault in market.state.faults.copy():
        if _leased_channel(market, fault.culprit) == NO_CHANNEL:
            _end(market, fault, int(env.now))
        else:
            _find_victims(env, market, fault)


def _leased_channel(market: Market, participant: int) -> int:
    seller = participant - market.world.sites
    if seller < 0:
        return market.state.channel.item(participant)
    return seller if market.state.providers["sold"][seller] else NO_CHANNEL


def _begin(env: simpy.Environment, market: Market, fault: Fault) -> None:
    market.state.faults.append(fault)
    env.process(follow_fault(env, market, fault))
    _find_victims(env, market, fault)


def _end(market: Market, fault: Fault, now: int) -> None:
    _count(market, fault.victims, -1, now)
    market.state.faults.remove(fault)


def _find_victims(env: simpy.Environment, market: Market, fault: Fault) -> None:
    channel, now = _leased_channel(market, fault.culprit), int(env.now)
    if fault.culprit < market.world.sites:
        victims = _sharing_nearby(market, fault.culprit)
    else:
        victims = np.flatnonzero(market.state.channel == channel).tolist()
    if victims == fault.victims:
        return
    _count(market, fault.victims, -1, now)
    _count(market, victims, +1, now)
    fault.victims = victims
    if victims and not fault.noticed:
        fault.noticed = True
        anomaly = Anomaly(fault.number, now, fault.culprit, channel, len(victims), fault.dice)
        _report(env, market, anomaly, verdicts.choose_reporter(market, victims, fault.dice))


def _imagine(env: simpy.Environment, market: Market, site: int, dice: list[float]) -> None:
    number, channel = market.state.faults_begun, _leased_channel(market, site)
    _report(env, market, Anomaly(number, int(env.now), NOBODY, channel, 0, dice), site)


def _report(env: simpy.Environment, market: Market, anomaly: Anomaly, reporter: int) -> None:
    """The suspects are whoever could have caused an anomaly there, from places and channels alone."""
    if reporter != NOBODY:
        anomaly.reporter = reporter
        anomaly.suspects = [*_sharing_nearby(market, reporter), market.world.sites + anomaly.channel]
    verdicts.notice(env, market, anomaly)


def _sharing_nearby(market: Market, site: int) -> list[int]:
    nearby = market.world.nearby(market.policy.settings.faults.reach)
    return _sharing(nearby.indptr, nearby.indices, market.state.channel, site)


@kernel
def _sharing(indptr: Indices, indices: Indices, channel: Indices, site: int) -> list[int]:
    return [other for other in indices[indptr[site] : indptr[site + 1]] if channel[other] == channel[site]]


def _count(market: Market, victims: list[int], change: int, now: int) -> None:
    if victims:
        state, sites = market.state, np.array(victims, dtype=np.int32)
        count_fault(state.sites, sites, change, market.today.loads, now, state.hour, market.policy.terms)
