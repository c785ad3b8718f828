"""Faults: a buyer spills power onto nearby users of its channels, a site that has sold a lot fails to vacate
it, or an owner delivers a poor channel."""

import math
from collections import defaultdict

import numpy as np
import simpy

from market.auction.graph import Floats, Indices
from market.auction.round import NO_CHANNEL
from market.kernels import bare_kernel, kernel
from market.scenario.units import DAY
from market.simulation.conduct import verdicts
from market.simulation.instants import At, Process, Stage
from market.simulation.market import Market
from market.simulation.state import NOBODY, Anomaly, Fault, Records
from market.simulation.streams import stream
from market.simulation.trading.accounts import count_fault
from market.simulation.trading.capacity import sold_channels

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
            if not (_leases(market, who) or (not imagined and _has_sold(market, who))):
                continue
            market.state.faults_begun += 1
            if imagined:
                _imagine(env, market, who, dice.tolist())
            else:
                _begin(env, market, Fault(market.state.faults_begun, who, end, dice.tolist()))
        now = (day + 1) * DAY
        yield At(env, now, Stage.FAULTS)


def would_be_faults(market: Market, day: int) -> list[WouldBe]:
    """A day's faults and false reports, in order. Each happens only if its participant then trades."""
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
        _listen(env, market, fault.culprit)


def review_faults(env: simpy.Environment, market: Market) -> None:
    """After leases change, a fault has other victims, or is over if its culprit no longer trades."""
    for fault in market.state.faults.copy():
        if not (_leases(market, fault.culprit) or _has_sold(market, fault.culprit)):
            _end(market, fault, int(env.now))
        elif not market.air:
            _find_victims(env, market, fault)
    if market.air:
        market.air.tune(market.state)
        _listen(env, market, NOBODY)


def _leases(market: Market, participant: int) -> bool:
    return participant < market.world.sites and market.state.sites["leased"].item(participant) > 0


def _has_sold(market: Market, participant: int) -> bool:
    state, seller = market.state, participant - market.world.sites
    if seller >= 0:
        return bool(state.providers["lots_sold"][seller])
    return market.world.supply.by_site and _site_has_sold(state.sites, participant)


@bare_kernel
def _site_has_sold(sites: Records, i: int) -> bool:
    return sites[i].is_keeper and sites[i].up and sold_channels(sites[i]) > 0


def _begin(env: simpy.Environment, market: Market, fault: Fault) -> None:
    market.state.faults.append(fault)
    env.process(follow_fault(env, market, fault))
    if market.air:
        market.air.scene.at_fault[fault.culprit] += 1
        _listen(env, market, fault.culprit)
    else:
        _find_victims(env, market, fault)


def _end(market: Market, fault: Fault, now: int) -> None:
    _count(market, fault.victims, -1, now)
    market.state.faults.remove(fault)
    if market.air:
        market.air.scene.at_fault[fault.culprit] -= 1


def _listen(env: simpy.Environment, market: Market, near: int) -> None:
    """Under physics all faults act together, so one that comes or goes may give another its first victim."""
    state, victims = market.state, defaultdict(list)
    if market.air:
        for culprit, lease in market.air.listen(
            state, market.today.loads, int(env.now), market.policy.terms, near
        ):
            victims[culprit].append(lease)
    for fault in state.faults if victims else ():
        if not fault.noticed and fault.culprit in victims:
            _notice(env, market, fault, victims[fault.culprit])


def _find_victims(env: simpy.Environment, market: Market, fault: Fault) -> None:
    """A site that both leases and sells does both kinds of harm."""
    now, culprit = int(env.now), fault.culprit
    victims = _sharing_nearby(market, culprit) if _leases(market, culprit) else []
    if _has_sold(market, culprit):
        victims += _relying_on(market, culprit)
    if victims == fault.victims:
        return
    _count(market, fault.victims, -1, now)
    _count(market, victims, +1, now)
    fault.victims = victims
    if victims and not fault.noticed:
        _notice(env, market, fault, victims)


def _notice(env: simpy.Environment, market: Market, fault: Fault, victims: list[int]) -> None:
    fault.noticed, culprit, world = True, fault.culprit, market.world
    # A site reports once, however many of its leases are harmed.
    harmed = list({lease // world.slots: lease for lease in victims}.values())
    reporting = verdicts.choose_reporter(market, harmed, fault.dice)
    lease = harmed[0] if reporting == NOBODY else reporting
    anomaly = Anomaly(
        fault.number, int(env.now), culprit, market.state.channel.item(lease), len(harmed), fault.dice
    )
    anomaly.by_keeper = not _leases(market, culprit) or (
        _has_sold(market, culprit)
        and world.supply.owner.item(anomaly.channel) == world.provider.item(culprit)
    )
    if market.air and culprit >= world.sites:
        anomaly.on_air = not market.air.scene.poor[culprit - world.sites, lease // world.slots]
    _report(env, market, anomaly, reporting)


def _imagine(env: simpy.Environment, market: Market, site: int, dice: list[float]) -> None:
    state, lease = market.state, site * market.world.slots
    _report(
        env,
        market,
        Anomaly(state.faults_begun, int(env.now), NOBODY, state.channel.item(lease), 0, dice),
        lease,
    )


def _report(env: simpy.Environment, market: Market, anomaly: Anomaly, lease: int) -> None:
    """The suspects are whoever could have caused an anomaly there, from places and channels alone."""
    if lease != NOBODY and market.air:
        anomaly.reporter, severity = lease // market.world.slots, market.policy.settings.faults.severity
        heard = market.air.suspects(market.state, anomaly.reporter, anomaly.channel, severity)
        anomaly.suspects, anomaly.weights = list(heard), list(heard.values())
    elif lease != NOBODY:
        slots, channel = market.world.slots, market.state.channel
        anomaly.reporter = lease // slots
        sharing = [
            k // slots for k in _sharing_nearby(market, anomaly.reporter) if channel[k] == anomaly.channel
        ]
        anomaly.suspects = [*sharing, *_keepers(market, lease, anomaly.channel)]
    verdicts.notice(env, market, anomaly)


def _keepers(market: Market, lease: int, channel: int) -> list[int]:
    """Those who sold the lots that a lease rests on."""
    supply = market.world.supply
    return _keepers_of(supply.covers.indptr, supply.covers.indices, supply.lots, lease, channel)


@kernel
def _keepers_of(indptr: Indices, indices: Indices, lots: Records, lease: int, channel: int) -> list[int]:
    return [
        lots[lot].keeper for lot in indices[indptr[lease] : indptr[lease + 1]] if lots[lot].channel == channel
    ]


def _relying_on(market: Market, keeper: int) -> list[int]:
    """The leases that rest on a keeper's lots."""
    world, supply = market.world, market.world.supply
    if keeper < world.sites:
        owner, sites = world.provider.item(keeper), world.network.graph.neighbours(keeper)
    else:
        owner = keeper - world.sites
        sites = supply.kept_by_owner[owner].nonzero()[0].astype(np.int32)
    return _leased_from(owner, sites, market.state.leases, supply.owner, world.slots)


@kernel
def _leased_from(owner: int, sites: Indices, leases: Records, owners: Indices, slots: int) -> list[int]:
    found = []
    for site in sites:
        for lease in range(site * slots, (site + 1) * slots):
            if leases[lease].channel != NO_CHANNEL and owners[leases[lease].channel] == owner:
                found.append(lease)
    return found


def _sharing_nearby(market: Market, site: int) -> list[int]:
    nearby = market.world.nearby(market.policy.settings.faults.reach)
    return _sharing(nearby.indptr, nearby.indices, market.state.leases, site, market.world.slots)


@kernel
def _sharing(indptr: Indices, indices: Indices, leases: Records, site: int, slots: int) -> list[int]:
    """The leases of nearby sites that are on one of this site's channels."""
    shared = []
    for other in indices[indptr[site] : indptr[site + 1]]:
        for lease in range(other * slots, (other + 1) * slots):
            for own in range(site * slots, (site + 1) * slots):
                if leases[lease].channel == leases[own].channel != NO_CHANNEL:
                    shared.append(lease)
    return shared


def _count(market: Market, victims: list[int], change: int, now: int) -> None:
    if victims:
        state, leases, loads = market.state, np.array(victims, dtype=np.int32), market.today.loads
        count_fault(state.sites, state.faults_on, leases, change, loads, now, state.hour, market.policy.terms)
