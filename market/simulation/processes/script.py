"""A scenario's scheduled events: checked against the world up front, then played in order."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import simpy
from numpy.typing import NDArray

from market.auction.mechanisms import supports_regions
from market.errors import InputError, suggestion
from market.scenario.events import Crowd, Event, Incumbent, PolicyChange, Reform, SellerChange, SiteChange
from market.scenario.scenario import Scenario
from market.scenario.timetable import Moment, policies, timetable
from market.scenario.units import DAY
from market.simulation.conduct.faults import review_faults
from market.simulation.instants import At, Process, Stage
from market.simulation.market import Market
from market.simulation.policy import Policy, load_policy
from market.simulation.processes.incumbents import Claim, claimed_channels
from market.simulation.processes.triggers import congestion_moved
from market.simulation.trading.auctions import present_bidders
from market.simulation.trading.leases import revoke_channel, revoke_sales, revoke_site
from market.simulation.world.places import sites_inside
from market.simulation.world.world import World

_OFF = ("site_down", "seller_leaves")
_MOST_CROWDING = 1e12


@dataclass(frozen=True)
class Cue:
    """An event's beginning, or its end."""

    moment: Moment
    targets: NDArray[np.int64]
    """The sites, seller or participants that it acts on."""
    on: bool
    """Whether it leaves a site in service, a seller in the market, or the careless careful."""
    policy: Policy
    """The policy in force after it."""

    @property
    def event(self) -> Event:
        return self.moment.event


class Script:
    def __init__(self, scenario: Scenario, world: World) -> None:
        self.incumbents = [
            Claim(event, _targets(event, world, f"events.{n}"), claimed_channels(event, world, f"events.{n}"))
            for n, event in enumerate(scenario.events)
            if isinstance(event, Incumbent)
        ]
        self.first_policy = policy = self._load(scenario.model_copy(update={"events": ()}), world)
        self.cues: list[Cue] = []
        later, begun = policies(scenario), dict[int, Cue]()
        for moment in timetable(scenario):
            if isinstance(event := moment.event, PolicyChange):
                policy = self._load(next(later)[1], world)
            if not moment.begins:
                self.cues.append(_ending(moment, begun.pop(moment.number), [*begun.values()], policy))
            elif not isinstance(event, Incumbent):
                targets = np.array(_targets(event, world, moment.key), dtype=np.int64)
                begun[moment.number] = Cue(moment, targets, event.kind not in _OFF, policy)
                self.cues.append(begun[moment.number])
        _check_crowding(self.cues, world.sites)

    def _load(self, settings: Scenario, world: World) -> Policy:
        policy = load_policy(settings, world)
        if self.incumbents and not world.supply.by_site and not supports_regions(policy.mechanism):
            raise InputError(
                f"auction.mechanism: {settings.auction.mechanism} cannot keep a channel out of an area, "
                "as an incumbent needs. Use da2, or give the mechanism supports_regions"
            )
        return policy

    def policy_after(self, events: int) -> Policy:
        return self.cues[events - 1].policy if events else self.first_policy

    def play(self, env: simpy.Environment, market: Market, replan: Callable[[], None]) -> Process:
        state = market.state
        for cue in self.cues[state.events_done :]:
            now = cue.moment.time
            yield At(env, now, Stage.SCRIPT)
            market.settle(now)
            _apply(cue, market)
            state.events_done += 1
            details = cue.event.model_dump(mode="json", exclude_none=True, exclude={"at", "kind"})
            market.journal.log.info(cue.event.kind + "_ends" * (not cue.moment.begins), time=now, **details)
            review_faults(env, market)
            replan()

    def gather_crowds(self, market: Market) -> None:
        """Put the crowds that have arrived into a freshly drawn day."""
        for cue in self.cues[: market.state.events_done]:
            if isinstance(cue.event, Crowd):
                _crowd(market, cue.event, cue.targets)


def _check_crowding(cues: list[Cue], sites: int) -> None:
    """Crowds that overlap multiply, and enough of them would make a load infinite."""
    changes = [
        (time, sign * math.log(crowd.factor), cue)
        for cue in cues
        if isinstance(crowd := cue.event, Crowd) and crowd.factor > 1
        for time, sign in ((crowd.at, 1), (crowd.at + crowd.duration, -1))
    ]
    crowding = np.zeros(sites)
    for _, change, cue in sorted(changes, key=lambda each: each[:2]):
        crowding[cue.targets] += change
        if crowding.max() > math.log(_MOST_CROWDING) + 1e-6:
            raise InputError(
                f"{cue.moment.key}: with the crowds that it overlaps, it multiplies a site's load by more "
                f"than {_MOST_CROWDING:.0e}, which is the limit. Lower factor, or give fewer crowds"
            )


def _ending(moment: Moment, beginning: Cue, lasting: list[Cue], policy: Policy) -> Cue:
    """Where other events still last, the one that began last has its way."""
    alike, targets = [cue for cue in lasting if type(cue.event) is type(moment.event)], beginning.targets
    if isinstance(moment.event, Reform):
        for cue in alike:
            targets = np.setdiff1d(targets, cue.targets)
        return Cue(moment, targets, False, policy)
    on = next((cue.on for cue in reversed(alike) if cue.targets.tolist() == targets.tolist()), True)
    return Cue(moment, targets, on, policy)


def _targets(event: Event, world: World, key: str) -> list[int]:
    sites, providers = world.network.sites, world.provider_names
    match event:
        case Incumbent(centre=None, position=None, sites=None):
            return list(range(world.sites))
        case Crowd(sites=None) | Incumbent(sites=None):
            return np.flatnonzero(sites_inside(event, world.network, key)).tolist()
        case Crowd(sites=names) | Incumbent(sites=names):
            return sorted({_number(name, sites, f"{key}.sites", "site") for name in names or ()})
        case SiteChange():
            return [_number(event.site, sites, f"{key}.site", "site")]
        case SellerChange():
            seller = _number(event.provider, providers[: world.sellers], f"{key}.provider", "seller")
            if not world.providers[seller].settings.takes_part:
                raise InputError(
                    f"{key}.provider: {event.provider} stays out of the market (takes_part = false)"
                )
            return [seller]
        case Reform(site=None, provider=None):
            return list(range(world.sites + world.sellers))
        case Reform():
            targets = [_number(event.site, sites, f"{key}.site", "site")] if event.site else []
            if event.provider:
                provider = _number(event.provider, providers, f"{key}.provider", "provider")
                targets += np.flatnonzero(world.participants_of(provider)).tolist()
            return targets
    return []


def _number(name: str, names: list[str], key: str, noun: str) -> int:
    if name not in names:
        raise InputError(f"{key}: there is no {noun} {name!r}. {suggestion(name, names)}")
    return names.index(name)


def _apply(cue: Cue, market: Market) -> None:
    match event := cue.event:
        case Crowd():
            _crowd(market, event, cue.targets)
        case SiteChange():
            _change_site(market, int(cue.targets[0]), cue.on)
        case SellerChange():
            _change_seller(market, int(cue.targets[0]), cue.on, cue.moment.time)
        case Reform():
            market.state.careless[cue.targets] = market.state.ever_careless[cue.targets] & (not cue.on)
        case PolicyChange():
            _change_policy(market, cue.policy, cue.moment.time)


def _crowd(market: Market, crowd: Crowd, sites: NDArray[np.int64]) -> None:
    start, step = market.state.day * DAY, market.world.scenario.demand.step
    first, last = (max(math.ceil((time - start) / step), 0) for time in (crowd.at, crowd.at + crowd.duration))
    market.today.loads[first:last, sites] *= crowd.factor


def _change_site(market: Market, number: int, up: bool) -> None:
    state = market.state
    if state.sites["up"][number] == up:
        return
    state.sites["up"][number] = up
    revoke_site(state, number)
    present = present_bidders(state)
    for auction in market.auctions.values():
        auction.round.present = present
    state.network_changed = True


def _change_seller(market: Market, number: int, returns: bool, now: int) -> None:
    state, seller = market.state, market.state.providers[number]
    if seller["can_sell"] == returns:
        return
    seller["can_sell"] = returns
    load, terms, everywhere = market.load_at(now), market.policy.terms, np.ones(len(state.sites), np.bool_)
    supply = market.world.supply
    for channel in np.flatnonzero(supply.owner == number).tolist():
        revoke_channel(state, channel, everywhere, load, terms)
        its_lots = supply.lots["channel"] == channel
        revoke_sales(state, supply, its_lots, its_lots, load, terms)
    state.network_changed = True


def _change_policy(market: Market, policy: Policy, now: int) -> None:
    state, old, new = market.state, market.policy.settings, policy.settings
    market.policy = policy
    kept = {"enabled", "rule", "options"}
    if new.reputation.model_dump(include=kept) != old.reputation.model_dump(include=kept):
        # One rule's evidence means nothing to another.
        state.evidence = np.array(policy.rule.start(len(state.scores)), dtype=np.float64)
        state.scores[:] = 1.0
    if old.auction.trigger in ("periodic", "never") and new.auction.trigger != old.auction.trigger:
        congestion_moved(market, now, remember=True)
    market.auctions.clear()
    market.auction = market.main_auction()
    kept = {"mechanism", "options", "partition", "subgraph_size", "grouping", "prior", "prior_error"}
    if new.auction.model_dump(include=kept) != old.auction.model_dump(include=kept):
        market.partition()
